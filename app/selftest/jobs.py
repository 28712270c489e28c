"""Runs a job from the Operate screen and looks at the simulated shaft, and opens jobs in the editor."""

import asyncio
from fractions import Fraction
from pathlib import Path

from ..base.errors import DeviceError, FileError
from ..base.folders import RESOURCES
from ..base.numbers import Amount
from ..jobs.format import job_file
from ..jobs.format.job import Job, Row
from ..jobs.running import run_log
from ..jobs.running.run import RunState
from ..views.shell.window import MainWindow

_PATIENCE_S = 30
_AXIS = "Pusher"
_TRAVEL_STEPS = 40


async def run_job(window: MainWindow, folder: Path) -> None:
    axis = window.machine.axis(_AXIS)
    simulator = axis.device.simulator
    assert simulator
    shaft, path = simulator.shafts[axis.id], folder / "Job.toml"
    expected_steps = shaft.position_steps + _TRAVEL_STEPS
    place = Amount(Fraction(axis.state.position_steps + _TRAVEL_STEPS), "")
    job_file.save(Job(unit="steps", next="auto", rows=(Row(at={_AXIS: place}),)), path)
    await window.open_file(path)
    run = window.jobs.run
    assert run
    window.press_next()
    state = await asyncio.wait_for(run.wait(), _PATIENCE_S)
    simulator.sync()
    if state is not RunState.FINISHED or shaft.position_steps != expected_steps:
        raise DeviceError(f"{run.text} The shaft is at {shaft.position_steps} steps, not {expected_steps}.")
    if path.name not in await asyncio.to_thread(run_log.csv_text):
        raise FileError("The run is not in the log.")
    _draw(window)
    window.jobs.close()
    window.show_bench()


async def edit_jobs(window: MainWindow, _folder: Path) -> None:
    if not (samples := sorted((RESOURCES / "jobs").glob("*.toml"))):
        raise FileError("The sample jobs are missing.")
    operate_view = window.show_operate()
    for path in samples:  # between them, they have each kind of picture
        await operate_view.edit(path)
        assert operate_view.editor
        if operate_view.editor.document.path != path:
            raise FileError(f"{path.name} did not open.")
        _draw(window)
    assert operate_view.editor
    operate_view.editor.closed.emit()
    window.show_bench()


def _draw(window: MainWindow) -> None:
    """It is drawn now, since the screen changes again before Qt would get round to it."""
    window.refresh(everything=True)
    window.grab()
