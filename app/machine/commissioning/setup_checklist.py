"""What is left of setting an axis up.

Most of it shows in the workspace. What only the technician saw is noted in the data folder.
"""

from collections import ChainMap
from collections.abc import Mapping
from enum import StrEnum
from functools import cache, partial
from pathlib import Path

import msgspec

from ...base.errors import DeviceError, FileError
from ...base.files import disk
from ...base.files.saving import write_atomically
from ...base.files.textfiles import read_json
from ...base.folders import data_path
from ...base.log import log
from ...devices.state import LIMIT_KEYS, Outcome
from ..axis import Axis
from ..controller_record import file_stem
from ..motion.targets import unreferenced
from ..position import saved_positions, units
from ..workspace.axis_setup import UNIT_LABELS

_BEGUN = "begun"


class SetupStep(StrEnum):
    MOTOR = "Motor check"
    UNITS = "Name and units"
    DIRECTION = "Direction"
    HOME = "Homing"
    LIMITS = "Limits"


def require_teachable(axis: Axis) -> None:
    """The place where it stands can serve as a soft limit."""
    if not axis.is_referenced:
        raise DeviceError(unreferenced(axis, ", and limits count from home"))
    saved_positions.require_savable(axis)
    if axis.state.outcome is Outcome.LIMIT or any(map(axis.state.is_on, LIMIT_KEYS.values())):
        raise DeviceError(f"{axis.name} is on its end switch.", "Step off it, and mark that place.")


@cache
def _notes_in(path: Path) -> ChainMap[str, str]:
    """One for all who look at the same axis. New notes lie over the stored ones, which come later."""
    stored: dict[str, str] = {}
    disk.later(lambda: stored.update(read_json(path, dict[str, str]) or {}))
    return ChainMap({}, stored)


def _write(path: Path, notes: Mapping[str, str], axis_name: str) -> None:
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        write_atomically(path, msgspec.json.encode(dict(notes)))
    except (FileError, OSError) as error:
        log.warning("The checklist of %s will not outlast a restart. %s", axis_name, error)


class SetupChecklist:
    def __init__(self, axis: Axis) -> None:
        self._axis = axis
        self._path = data_path("checklists", f"{file_stem(axis.device.config)}-{axis.id}.json")
        self._notes = _notes_in(self._path)

    @property
    def left(self) -> list[SetupStep]:
        return [step for step in SetupStep if not self.result(step)]

    @property
    def is_under_way(self) -> bool:
        """Its device was added in the window, and steps are left."""
        return _BEGUN in self._notes and bool(self.left)

    def result(self, step: SetupStep) -> str:
        """In a few words. Nothing while the step is still to do."""
        axis, setup = self._axis, self._axis.setup
        is_noted = self._notes.get(step.name) == self._grounds(step)
        # An axis that was given limits some other way needs no prompting.
        is_seen = is_noted or (setup.soft_limits and _BEGUN not in self._notes)
        match step:
            case SetupStep.MOTOR:
                return "It turns" if is_noted else "Not recorded" if is_seen else ""
            case SetupStep.UNITS:
                return UNIT_LABELS[setup.unit] if setup.name else ""
            case SetupStep.DIRECTION:
                return ("Reversed" if setup.reversed else "As wired") if is_seen else ""
            case SetupStep.HOME:
                found = f"Towards {setup.homing}" if axis.has_home_switch else "No switch"
                return found if is_seen or axis.is_referenced else ""
            case SetupStep.LIMITS:
                if soft := units.soft_range_steps(setup, axis.scale):
                    return axis.machine_readout.range_text(soft)
                return "None" if is_noted or setup.rotary else ""

    def begin(self) -> None:
        """Afresh: notes from an earlier use of the same port say nothing of this machine."""
        self._notes.maps = [{_BEGUN: ""}]
        self._save()

    def tick(self, step: SetupStep) -> None:
        self._notes[step.name] = self._grounds(step)
        self._save()

    def _grounds(self, step: SetupStep) -> str:
        """The settings that a note is true of. When they change, as by Undo, the step is open again."""
        setup = self._axis.setup
        if step is SetupStep.DIRECTION:
            return str(setup.reversed)
        if step is SetupStep.HOME and self._axis.has_home_switch:
            return f"{(setup.homing == 'plus') != setup.reversed} {setup.home_switch}"
        return ""

    def _save(self) -> None:
        disk.later(partial(_write, self._path, self._notes.copy(), self._axis.name))
