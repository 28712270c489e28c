"""The technician's choice of the axes, outputs and jobs that the Operate screen shows."""

from PySide6.QtWidgets import QCheckBox, QVBoxLayout, QWidget

from ...machine.machine import Machine
from ...machine.workspace import operate_screen
from ...models.plain import caption
from ..shell.job_commands import JOB_FILES
from ..widgets.controls import STRETCH, button, checkbox, column, describe, holder, label, row
from ..widgets.dialogs import ask, choose_file


def _tick(name: str, is_shown: bool, into: QVBoxLayout) -> QCheckBox:
    tip = "Show it on the Operate screen"
    box = describe(checkbox(caption(name), tip, checked=is_shown), f"Show {name}", tip)
    into.addWidget(box)
    return box


async def choose_what_is_shown(window: QWidget, machine: Machine) -> None:
    machine.require_setup_mode()
    lists = [column(label(title, "strong")) for title in ("Axes", "Named outputs", "Jobs")]
    shown_axes, shown_outputs = operate_screen.shown_axes(machine), operate_screen.shown_outputs(machine)
    axes = {axis: _tick(axis.name, axis in shown_axes, lists[0]) for axis in machine.axes}
    outputs = {each: _tick(each.name, each in shown_outputs, lists[1]) for each in machine.named_outputs}
    jobs = {path: _tick(path.stem, True, lists[2]) for path in operate_screen.offered_jobs(machine)}

    async def add_job() -> None:
        if (path := await choose_file(window, "Offer a job", JOB_FILES)) and path not in jobs:
            jobs[path] = _tick(path.stem, True, lists[2])

    adding = button("Add a job…", "Offer a job file at one press", add_job, icon="plus")
    stacks = [column(each, STRETCH) for each in lists]
    stacks[2].insertLayout(1, row(adding, STRETCH))
    columns = row(*stacks, grow=dict.fromkeys(stacks, 1))
    text = "An axis that is not shown can still be used by a job."
    if await ask(window, "What the Operate screen shows", text, ["Apply"], holder(columns)):
        operate_screen.choose(
            machine,
            {axis: box.isChecked() for axis, box in axes.items()},
            {output: box.isChecked() for output, box in outputs.items()},
            [path for path, box in jobs.items() if box.isChecked()],
        )
