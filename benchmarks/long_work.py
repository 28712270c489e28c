"""How long the event loop, on which Stop and Halt travel, is kept waiting by what is done with a job.

An axis that the job does not use runs all the while.
"""

import random
from collections.abc import Callable
from functools import partial
from pathlib import Path

from PySide6.QtCore import Qt
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QApplication, QWidget

from benchmarks.gaps import HELD_S, Gaps, hold_files
from benchmarks.harness import Figure, Peer, in_window, set_running, workspace
from stepdeck.base.folders import data_folder
from stepdeck.jobs.running.run import RunState
from stepdeck.machine.position import work_zeros
from stepdeck.views.shell.window import MainWindow

_MOST_MS = 50
_AXES = "".join(f"[devices.axes.{name}]\nname = '{name.upper()}'\nunit = 'mm'\n" for name in "xy")
_CONTROL = Qt.KeyboardModifier.ControlModifier


def _holes_file(rows: int) -> Path:
    draw, path = random.Random(rows), data_folder() / "Holes.toml"
    holes = (
        f'[[rows]]\nlabel = "H{n}"\nat = {{ X = {draw.uniform(0, 1):.3f}, Y = {draw.uniform(0, 1):.3f} }}\n'
        for n in range(rows)
    )
    path.write_text('format = 1\nunit = "mm"\nnext = "auto"\n' + "".join(holes), encoding="utf-8")
    return path


async def _run(window: MainWindow, gaps: Gaps, path: Path, rows: int) -> None:
    jobs, machine = window.jobs, window.machine

    def is_ready() -> bool:
        return jobs.run is not None and not jobs.run.obstacle("start")

    await gaps.of("open", partial(jobs.open, path), is_ready)
    await gaps.of("dry run", jobs.switch_dry_run, is_ready)
    await gaps.of("dry run", jobs.switch_dry_run, is_ready)
    await gaps.of("new zero", lambda: machine.start(work_zeros.preset(machine.axis("X"), 1)), is_ready)
    run = jobs.run
    assert run
    await gaps.of("from row", partial(run.go_to_row, rows - 50), is_ready)
    await gaps.of("start", run.start, lambda: run.done > 1)
    await gaps.of("stop", run.stop, lambda: run.state is RunState.STOPPED and is_ready())
    await gaps.of("close", jobs.close, lambda: True)


async def _edit(window: MainWindow, gaps: Gaps, path: Path, rows: int) -> None:
    operate_view = window.show_operate()
    assert operate_view.editor
    editor, document, table = (
        operate_view.editor,
        operate_view.editor.document,
        operate_view.editor.rows.table,
    )

    def has(count: int) -> Callable[[], bool]:
        return lambda: (
            document.review.draft is document.shown and len(document.review.built.job.rows) == count
        )

    def press(key: Qt.Key, modifier: Qt.KeyboardModifier = _CONTROL, on: QWidget = table) -> None:
        on.setFocus()
        QTest.keyClick(on, key, modifier)

    def change(**fields: str) -> None:
        document.change(document.draft.with_fields(**fields))

    await gaps.of("edit", partial(operate_view.edit, path), has(rows))
    await gaps.of("type", partial(table.lines.set_cell, 0, 1, "0.5"), has(rows))
    await gaps.of("select all", partial(press, Qt.Key.Key_A), has(rows))
    await gaps.of("copy", partial(press, Qt.Key.Key_C), lambda: QApplication.clipboard().text())
    await gaps.of("delete", partial(press, Qt.Key.Key_Delete, Qt.KeyboardModifier.NoModifier), has(0))
    await gaps.of("undo", document.history.undo, has(rows))
    await gaps.of("redo", document.history.redo, has(0))
    await gaps.of("paste", partial(press, Qt.Key.Key_V), has(rows))
    await gaps.of("paste", editor.importing.take, has(rows))
    await gaps.of("sort", partial(change, nearest="yes"), has(rows))
    await gaps.of("save", editor.save, has(rows))
    await gaps.of("new job", partial(operate_view.edit, "holes"), has(4))
    await gaps.of("pattern", partial(change, columns="100", rows=str(rows // 100)), has(rows))
    as_list = partial(editor.pattern._change, "shape", "list")
    await gaps.of("as a list", as_list, lambda: document.draft.has_table and has(rows)())
    await gaps.of("new job", partial(operate_view.edit, "cuts"), has(0))
    await gaps.of("unfinished", editor._unfinished.button.click, has(rows))


def _figures(title: str, rows: int, before: Callable[[], None] = lambda: None) -> list[Figure]:
    async def work(window: MainWindow) -> dict[str, float]:
        gaps = Gaps()
        # The screens are built when they are first shown, which has nothing to do with a job's size.
        operate_view = window.show_operate()
        await gaps.of("", partial(operate_view.edit, "holes"), lambda: True)
        await gaps.of("", partial(window.jobs.open, _holes_file(1)), lambda: True)
        path = _holes_file(rows)
        await set_running(window, window.machine.axes[-1:])
        before()
        await _run(window, gaps, path, rows)
        await _edit(window, gaps, path, rows)
        assert window.machine.axes[-1].is_moving
        return gaps.longest_ms

    with Peer("genstepper") as table, Peer("ssc1u") as other:
        longest_ms = in_window(workspace([table, other], [_AXES, ""]), work)
    each = ", ".join(f"{action} {gap_ms:.0f}" for action, gap_ms in longest_ms.items())
    worst_ms = max(longest_ms.values())
    measure = f"Longest gap of the event loop: {title}"
    return [Figure(measure, f"≤ {_MOST_MS} ms", f"{worst_ms:.0f} ms ({each})", worst_ms <= _MOST_MS)]


def rows_10_000() -> list[Figure]:
    return _figures("a job of 10,000 rows", 10_000)


def rows_100_000() -> list[Figure]:
    return _figures("a job of 100,000 rows", 100_000)


def held_files() -> list[Figure]:
    return _figures(f"a job of 100 rows, each file operation held for {HELD_S} s", 100, hold_files)
