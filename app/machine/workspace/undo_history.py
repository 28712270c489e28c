"""Set-up changes, by whatever route they were made, taken back one at a time. That never moves anything."""

import inspect
from collections.abc import Callable, Iterator
from fractions import Fraction
from functools import partial
from typing import Any, NamedTuple

from msgspec.structs import asdict

from ...base.errors import InputError
from ...base.log import DONE, log
from ...devices.settings import Field, differences
from ..axis import Axis
from ..device import Device
from ..machine import Machine, Undo
from ..position import units
from ..safety.gate import Needs
from . import editing, rescaling
from .axis_setup import HOMING, UNITS, AxisSetup
from .config import DeviceConfig

_MOST_STEPS = 100
_MOST_TITLES = 2


class _Key(NamedTuple):
    """One part of the set-up. A device that is removed and brought back keeps only its configuration."""

    part: str
    config_id: int
    axis: str = ""


class _Step(NamedTuple):
    text: str
    restorers: list[Callable[[], object]]
    keys: frozenset[_Key] = frozenset()
    offered: Undo | None = None


class UndoHistory:
    """It compares the set-up with what it was at each announcement, and keeps what the Machine offers."""

    def __init__(self, machine: Machine) -> None:
        self._machine = machine
        self._steps: list[_Step] = []
        self._config, self._offered = machine.config, machine.undo
        self._devices = list(machine.config.devices)
        self._parts = self._read()
        self._being_restored: frozenset[_Key] = frozenset()
        machine.events.setup_changed.subscribe(self._note)

    @property
    def text(self) -> str:
        """What would be undone next."""
        return self._steps[-1].text if self._steps else ""

    def obstacle(self) -> str:
        return self._machine.obstacle(self._needs())

    async def undo(self) -> None:
        self._machine.gate.require(self._needs())
        step = self._steps.pop()
        if step.offered and step.offered is self._machine.undo:
            self._machine.undo = self._offered = None
        self._being_restored = step.keys
        try:
            for restore in step.restorers:
                if inspect.isawaitable(result := restore()):
                    await result
        finally:
            self._being_restored = frozenset()
        log.log(DONE, "Undone: %s.", step.text)

    def _needs(self) -> Needs:
        def check() -> None:
            if not self._steps:
                raise InputError("There is nothing to undo.")
            self._machine.require_idle()

        # An operator may take back the zero or saved position that was changed last, and no more.
        is_operators = bool(
            self._steps and self._machine.undo and self._steps[-1].offered is self._machine.undo
        )
        return Needs(setup_mode=not is_operators, check=check)

    # Noticing changes

    def _read(self) -> dict[_Key, Any]:
        parts: dict[_Key, Any] = {}
        for config in self._machine.config.devices:
            parts[_Key("name", id(config))] = config.name
            parts[_Key("port", id(config))] = config.port, config.usb_serial
            parts[_Key("settings", id(config))] = config.settings
            for axis, each in config.axes.items():
                parts[_Key("lamps", id(config), axis)] = dict(each.io_names), dict(each.stop_states)
                parts[_Key("settings", id(config), axis)] = each.settings
                parts[_Key("setup", id(config), axis)] = each.setup
        return parts

    def _note(self) -> None:
        machine, before, devices = self._machine, self._parts, self._devices
        self._parts, self._devices = self._read(), list(machine.config.devices)
        if machine.config is not self._config:
            self._config, self._offered, self._steps = machine.config, None, []
            return
        self._note_offer()
        for place, config in enumerate(devices):
            if not any(each is config for each in self._devices):
                restore = partial(editing.add_device, machine, config, place)
                self._steps.append(_Step(f"Removed {config.name}", [restore]))
        if changes := list(self._changes(before)):
            keys, texts, restorers = zip(*changes, strict=True)
            self._steps.append(_Step(texts[0], list(restorers), frozenset(keys)))
        del self._steps[:-_MOST_STEPS]

    def _note_offer(self) -> None:
        before, now = self._offered, self._machine.undo
        self._offered = now
        if now and now is not before:
            self._steps.append(_Step(now.text, [now.restore], offered=now))
        elif before and not now:  # the Machine has undone it
            self._steps = [step for step in self._steps if step.offered is not before]

    def _changes(self, before: dict[_Key, Any]) -> Iterator[tuple[_Key, str, Callable[[], object]]]:
        configs = {id(config): config for config in self._devices}
        for key, new in sorted(self._parts.items(), key=lambda item: item[0].part == "setup"):
            old, config = before.get(key, new), configs[key.config_id]
            if old == new or key in self._being_restored:
                continue
            owner = config.axis_name(key.axis) if key.axis else config.name
            if key.part == "setup":
                if altered := _set_by_hand(old, new):
                    microsteps = self._device(config).microsteps(key.axis)
                    restore = partial(self._restore_setup, config, key.axis, old, new, microsteps)
                    yield key, f"{_titles(altered)} of {owner}", restore
            else:
                words = {"name": "Name", "port": "Port", "lamps": "Inputs and outputs"}.get(key.part)
                text = f"{words or _titles(differences(old, new))} of {owner}"
                yield key, text, partial(self._restore, config, key, old)

    # Taking them back

    def _device(self, config: DeviceConfig) -> Device:
        return next(device for device in self._machine.devices if device.config is config)

    def _restore(self, config: DeviceConfig, key: _Key, old: Any) -> object:
        machine, device = self._machine, self._device(config)
        if key.part == "settings":
            subject: Device | Axis = machine.axis_at(device, key.axis) if key.axis else device
            return machine.start(editing.configure(subject, asdict(old)))
        if key.part == "port":
            return machine.start(editing.change_port(machine, device, *old))
        if key.part == "name":
            editing.rename_device(machine, device, old)
        else:
            config.axes[key.axis].io_names, config.axes[key.axis].stop_states = map(dict, old)
            machine.note_change()
        return None

    def _restore_setup(
        self, config: DeviceConfig, axis_id: str, old: AxisSetup, new: AxisSetup, microsteps: Fraction
    ) -> None:
        """As one more change, so that saved positions and zeros are converted and stay where they are."""
        axis = self._machine.axis_at(self._device(config), axis_id)
        values = asdict(_recounted(old, axis.microsteps / microsteps))
        del values["step_basis"]
        if axis.setup.speed != new.speed:  # the Speed box has been changed since
            del values["speed"]
        editing.change_axis(self._machine, axis, values)


def _recounted(setup: AxisSetup, factor: Fraction) -> AxisSetup:
    """In a step mode that is `factor` times as fine."""
    return rescaling.rescaled(setup, factor) if setup.unit == "steps" and factor != 1 else setup


def _set_by_hand(old: AxisSetup, new: AxisSetup) -> list[Field]:
    """Neither the Speed box, nor the recounting that follows a change of step mode."""
    if old.step_basis and new.step_basis:
        old = _recounted(old, units.exact(new.step_basis) / units.exact(old.step_basis))
    altered = [field for field in differences(old, new) if field.name not in ("speed", "step_basis")]
    if altered and altered[0].group != UNITS:  # another home shifts the limits, which are listed before it
        altered.sort(key=lambda field: field.group != HOMING)
    return [field for field in altered if field.group == altered[0].group]


def _titles(altered: list[Field]) -> str:
    first, *rest = (field.title for field in altered)
    return first if not rest else f"{first} and {'more' if len(altered) > _MOST_TITLES else rest[0].lower()}"
