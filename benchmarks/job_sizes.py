"""Long jobs: from a file of holes to a checked job, and memory over many pieces."""

import asyncio
import gc
import random
import sys
import time

from msgspec.structs import replace

from benchmarks.harness import Figure
from stepdeck.base.folders import data_folder
from stepdeck.jobs.format.parsing import parse
from stepdeck.jobs.kinds.holes import holes_job
from stepdeck.jobs.readers.files import read_file
from stepdeck.jobs.readers.imported import Answers
from stepdeck.jobs.running.job_check import check
from stepdeck.jobs.running.run import Run, RunState
from stepdeck.machine.machine import Machine
from stepdeck.machine.workspace import workspace_format

_LIMITED = 'unit = "mm", soft_limits = true, soft_min = -50.0, soft_max = 5000.0, backlash = 0.1'
_WORKSPACE = f"""
format = 2
[[devices]]
name = "Table"
kind = "genstepper"
port = "sim"
axes.x = {{ name = "X", {_LIMITED} }}
axes.y = {{ name = "Y", {_LIMITED} }}
[[devices]]
name = "Head"
kind = "mstep5"
port = "sim"
axes.a = {{ name = "Z", unit = "mm" }}
"""
_HEAD = 'format = 1\nunit = "mm"\nnext = "auto"\n'
_DRILLING = "before = [{ move = { Z = 5 } }]\ncycle = [{ move = { Z = -2 } }, { move = { Z = 5 } }]"
_PIECES, _WARM_PIECES = 10_000, 2_000


def _machine() -> Machine:
    return Machine(workspace_format.parse(_WORKSPACE, "bench"))


def _prepare_s(count: int) -> tuple[float, float]:
    """Processor time for all of it, and for the check alone."""
    draw, path, machine = random.Random(count), data_folder() / "holes.csv", _machine()
    rows = (
        f"H{n},{draw.uniform(0, 5000):.3f},{draw.uniform(0, 5000):.3f},{n % 5 + 1}\n" for n in range(count)
    )
    path.write_text("Label,X,Y,Diameter\n" + "".join(rows), encoding="utf-8")
    drilling, began_s = parse(_HEAD + _DRILLING, "bench"), time.process_time()
    imported = read_file(path, Answers(holes=True, unit="mm"))
    job = replace(drilling, rows=holes_job(imported.holes, ("X", "Y"), "mm", by_nearest=True).rows)
    ordered_s = time.process_time()
    report = check(job, machine)
    assert (report.pieces, report.problems) == (count, [])
    return time.process_time() - began_s, time.process_time() - ordered_s


def holes() -> list[Figure]:
    (few_s, check_s), (many_s, _) = min(_prepare_s(10_000) for _ in range(3)), _prepare_s(100_000)
    return [
        Figure(
            "Importing, ordering and checking 10,000 holes",
            "< 2 s of CPU",
            f"{few_s:.2f} s (the check {check_s:.2f})",
            few_s < 2,
        ),
        Figure(
            "The same for 100,000, against 10,000",
            "≤ 15",
            f"{many_s / few_s:.1f} ({many_s:.1f} s)",
            many_s <= 15 * few_s,
        ),
    ]


async def _blocks_in_use() -> list[int]:
    machine, blocks = _machine(), []
    await machine.connect(head := machine.devices[1])
    cycle = f'cycle = [{{ by = {{ Z = "1 steps" }} }}]\nrows = [{{ count = {_PIECES} }}]'
    run = Run(machine, parse(_HEAD + cycle, "bench"))
    run.start()
    for pieces in (_WARM_PIECES, _PIECES):
        while run.is_active and run.done < pieces:
            await asyncio.sleep(0.05)
            list(head.take_samples())  # as the window does; left alone, they stop at 20,000
        gc.collect()
        blocks.append(sys.getallocatedblocks())
    assert await run.wait() is RunState.FINISHED, run.text
    await machine.disconnect_all()
    return blocks


def memory() -> list[Figure]:
    warm, last = asyncio.run(_blocks_in_use())
    each = (last - warm) / (_PIECES - _WARM_PIECES)
    result = f"{each:+.3f} ({warm:,} to {last:,})"
    return [Figure("Memory blocks gained a piece, from piece 2,000 to 10,000", "< 0.1", result, each < 0.1)]
