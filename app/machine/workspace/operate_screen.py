"""What the Operate screen offers, as the technician has chosen it."""

from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path

from ...base.names import named
from ..axis import Axis
from ..machine import Machine
from ..points import NamedPoint
from .change import Change, Changed
from .renames import path_from, path_text


def shown_axes(machine: Machine) -> list[Axis]:
    return [axis for axis in machine.axes if not named(machine.config.operate.hidden_axes, axis.name, str)]


def shown_outputs(machine: Machine) -> list[NamedPoint]:
    hidden = machine.config.operate.hidden_outputs
    return [output for output in machine.named_outputs if not named(hidden, output.name, str)]


def offered_jobs(machine: Machine) -> list[Path]:
    """Whether the files are there or not."""
    return [path_from(machine.workspace.folder, job) for job in machine.config.operate.jobs]


def choose(
    machine: Machine, axes: Mapping[Axis, bool], outputs: Mapping[NamedPoint, bool], jobs: Iterable[Path]
) -> None:
    """Whether each of these axes and outputs is shown, and the whole list of jobs, in its order."""
    operate, folder = machine.config.operate, machine.workspace.folder
    lists = {
        "hidden_axes": _hidden(operate.hidden_axes, {each.name: axes[each] for each in axes}),
        "hidden_outputs": _hidden(operate.hidden_outputs, {each.name: outputs[each] for each in outputs}),
        "jobs": list(dict.fromkeys(path_text(path, folder) for path in jobs)),
    }
    change = Change(Changed.OPERATE_SCREEN, "What Operate shows", lambda config: config.with_operate(**lists))
    machine.workspace.apply(change)


def _hidden(before: Sequence[str], is_shown: Mapping[str, bool]) -> list[str]:
    others = [name for name in before if not named(list(is_shown), name, str)]
    return others + [name for name, shown in is_shown.items() if not shown]
