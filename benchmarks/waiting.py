"""How long each action that is not about a job keeps the event loop, and so Stop and Halt, waiting."""

import asyncio
import os
from collections.abc import Awaitable, Callable
from pathlib import Path

from PySide6.QtGui import QAction
from PySide6.QtWidgets import QApplication, QFileDialog, QLineEdit, QMenu, QWidget

from benchmarks.drawing import reading
from benchmarks.gaps import Gaps, hold_files
from benchmarks.harness import Figure, in_window
from stepdeck.base.folders import data_folder
from stepdeck.base.log import log
from stepdeck.machine.commissioning.setup_checklist import SetupChecklist
from stepdeck.machine.diagnostics.trace_history import TraceHistory
from stepdeck.views.casa.editor import ProgramEditor
from stepdeck.views.shell.window import MainWindow
from stepdeck.views.widgets.dialogs import open_dialogs
from stepdeck.views.widgets.tasks import run_reporting

_MOST_MS = 50
_LINES = 150_000
_Action = Callable[[], object]


class _Stopwatch:
    def __init__(self, window: MainWindow) -> None:
        self.window, self.folder, self.gaps = window, data_folder(), Gaps()
        hold_files()

    async def time(self, name: str, action: _Action, is_done: _Action = lambda: True) -> None:
        await self.gaps.of(name, lambda: run_reporting(action), is_done)

    async def time_saving(self, name: str, file_name: str) -> None:
        """The file dialog is opening."""
        path, dialog = self.folder / file_name, await _file_dialog()
        await self.time(name, lambda: _choose(dialog, path), path.exists)


def _pick(within: QWidget, text: str) -> None:
    next(each for each in within.findChildren(QAction) if each.text().replace("&", "") == text).trigger()


async def _file_dialog() -> QFileDialog:
    async with asyncio.timeout(60):
        while not (open_dialogs() and isinstance(dialog := open_dialogs()[-1], QFileDialog)):
            await asyncio.sleep(0.05)
    return dialog


def _choose(dialog: QFileDialog, path: Path) -> None:
    field = dialog.findChild(QLineEdit, "fileNameEdit")
    assert field
    field.setText(os.fspath(path))
    dialog.accept()


def _measure(devices: str, actions: Callable[[_Stopwatch], Awaitable[None]]) -> list[Figure]:
    async def script(window: MainWindow) -> list[Figure]:
        await actions(watch := _Stopwatch(window))
        gaps_ms = watch.gaps.longest_ms.items()
        return [Figure(name, f"≤ {_MOST_MS} ms", f"{ms:.0f} ms", ms <= _MOST_MS) for name, ms in gaps_ms]

    path = data_folder() / "bench.toml"
    path.write_text(f"format = 2\n{devices}", encoding="utf-8")
    return in_window(path, script)


def _device(name: str, kind: str, more: str = "") -> str:
    return f"[[devices]]\nname = '{name}'\nkind = '{kind}'\nport = 'sim'\n{more}\n"


def window() -> list[Figure]:
    async def actions(watch: _Stopwatch) -> None:
        window, axis = watch.window, watch.window.machine.axes[0]
        await watch.time("Nothing", lambda: None)
        await watch.time("A line in the log", lambda: log.info("A line"))
        await watch.time("Saving the preferences", window.preferences.save)
        await watch.time("Noting a step of the checklist", lambda: SetupChecklist(axis).begin())
        await watch.time("An axis's page, first shown", lambda: window.select(axis))
        await watch.time("A device's page, first shown", lambda: window.select(axis.device))
        await watch.time("Operate, first shown", window.show_operate)
        window.show_bench()
        await watch.time("Add device, first shown", window.devices.add, open_dialogs)
        open_dialogs()[-1].reject()
        await watch.time("The manual, first shown", window.show_manual, lambda: window.manual)
        manual = window.manual
        assert manual
        await watch.time("Its page on operating", lambda: manual.show_topic("operating"))
        manual.close()
        await watch.time("A file dialog", window.files.save_support, open_dialogs)
        await watch.time_saving("The support zip", "support.zip")
        await watch.time("Another theme", lambda: _pick(window.menuBar(), "Dark"))

    return _measure(_device("Mill", "mstep5"), actions)


def programs() -> list[Figure]:
    async def actions(watch: _Stopwatch) -> None:
        window, path = watch.window, watch.folder / "long.txt"
        text = "f 100\nb 100\n" * (_LINES // 2 - 1)
        path.write_text(text, encoding="utf-8")
        await watch.time("The program editor, first shown", window.show_editor)
        editor = window.findChild(ProgramEditor)
        assert editor
        code, bar, checks = editor.code, editor.find_bar, []
        editor.checked.connect(lambda: checks.append(True))

        async def time_edit(name: str, action: _Action) -> None:
            checks.clear()
            await watch.time(name, action, lambda: checks)

        def type_and_check() -> None:
            code.insertPlainText("w 1\n")
            _pick(editor, "Next problem")

        await time_edit(f"Opening a program of {_LINES:,} lines", lambda: editor.open_path(path))
        await time_edit("A key, and F8 before it is checked", type_and_check)
        await watch.time("Saving it", lambda: _pick(editor, "Save"), lambda: not editor.is_modified())
        menu = next(each for each in editor.findChildren(QMenu) if each.title() == "File")
        await watch.time("The editor's File menu", menu.aboutToShow.emit)
        await watch.time("Print, first shown", lambda: _pick(editor, "Print…"), open_dialogs)
        open_dialogs()[-1].done(1)
        await watch.time_saving("Printing it to a PDF file", "long.pdf")
        bar.wanted.setText("100")
        bar.replacement.setText("200")
        await watch.time("Finding in it", bar.step)
        await time_edit("Replacing in every line", bar.replace_all)
        await time_edit("Undoing that", lambda: _pick(editor, "Undo"))
        code.selectAll()
        await watch.time("Copying all of it", code.copy)
        await time_edit("Making comments of all of it", lambda: _pick(editor, "Comment on or off"))
        QApplication.clipboard().setText(text)
        code.selectAll()
        await time_edit("Pasting over all of it", code.paste)

    return _measure(_device("Mill", "mstep5"), actions)


def traces() -> list[Figure]:
    async def actions(watch: _Stopwatch) -> None:
        window, machine, panel = watch.window, watch.window.machine, watch.window.bottom.traces
        axes, now_s = list(machine.axes), machine.devices[0].clock.now_s()
        assert len(axes) == 160
        await machine.disconnect_all()
        window.traces.gather()
        history = TraceHistory()
        for tick in range(-3700 * 8, 0):
            history.add(reading(0, now_s + tick / 8))
        window.traces.histories = dict.fromkeys(axes, history)
        panel.span.choose(3600)
        panel.choose(axes)
        await watch.time("Drawing an hour's traces of 160 axes", lambda: None)
        await watch.time("Pausing them", panel.pause.click)
        _pick(panel, "As a table (CSV)…")
        await watch.time_saving("Exporting them as a table", "traces.csv")
        _pick(panel, "As a picture (PNG)…")
        await watch.time_saving("Exporting them as a picture", "traces.png")

    lines = (_device(f"L{number}", "ssc1u", "simulator = { nodes = '1-16' }") for number in range(10))
    return _measure("".join(lines), actions)
