"""What a technician sets up for the operator: what the Operate screen offers, and outputs' stop states.

Every change is refused in Operate mode. An axis's "move only while" is one of its `AxisSetup` settings.
"""

from collections.abc import Sequence
from pathlib import Path

from ...base.errors import InputError
from ...base.names import named
from ..axis import Axis
from ..machine import Machine
from ..points import NamedPoint
from .config import StopState
from .renames import path_from, path_text


def shown_axes(machine: Machine) -> list[Axis]:
    return [axis for axis in machine.axes if not named(machine.config.operate.hidden_axes, axis.name, str)]


def shown_outputs(machine: Machine) -> list[NamedPoint]:
    hidden = machine.config.operate.hidden_outputs
    return [output for output in machine.named_outputs if not named(hidden, output.name, str)]


def offered_jobs(machine: Machine) -> list[Path]:
    """Whether the files are there or not."""
    return [path_from(machine.folder, job) for job in machine.config.operate.jobs]


def show_axis(machine: Machine, axis: Axis, shown: bool) -> None:
    _set_listed(machine, machine.config.operate.hidden_axes, axis.name, not shown)


def show_output(machine: Machine, output: NamedPoint, shown: bool) -> None:
    _set_listed(machine, machine.config.operate.hidden_outputs, output.name, not shown)


def offer_jobs(machine: Machine, paths: Sequence[Path]) -> None:
    """The whole list, in the order in which it is shown."""
    machine.require_setup_mode()
    machine.config.operate.jobs = list(dict.fromkeys(path_text(path, machine.folder) for path in paths))
    machine.note_change()


def set_stop_state(machine: Machine, output: NamedPoint, state: StopState) -> None:
    machine.require_setup_mode()
    config = output.axis.config
    if output.key not in config.io_names:
        raise InputError(f"{output.name} has no name of its own.", "Name it first.")
    if not output.is_output:
        raise InputError(f"{output.name} is not an output.")
    config.stop_states.pop(output.key, None)
    if state != StopState.OFF:
        config.stop_states[output.key] = StopState(state)
    machine.note_change()


def _set_listed(machine: Machine, names: list[str], name: str, is_listed: bool) -> None:
    machine.require_setup_mode()
    same = named(names, name, str)
    names[:] = [each for each in names if each not in same]
    if is_listed:
        names.append(name)
    machine.note_change()
