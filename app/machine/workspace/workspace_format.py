"""The workspace format: a machine's whole set-up as readable TOML, and back."""

import math
import tomllib
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any, TypeVar

from ...base.errors import FileError, InputError
from ...base.files.textfiles import read_text
from ...base.files.toml_tables import require_format, require_known_keys, within
from ...base.names import checked_name, is_one_line
from ...base.numbers import parse_amount
from ...devices.registry import kind_of
from ...devices.settings import Settings, changed, fields, non_defaults
from ..position.units import Place, place_of, position_of, stored
from .axis_setup import AxisSetup
from .config import FIRST_WORK_ZERO, MOST_DEVICES, AxisConfig, DeviceConfig, MachineConfig, StopState
from .pin import is_pin_record

FORMAT = 2
_HEADER = "# Stepdeck workspace. Whatever is not listed has its default.\n"

_Value = TypeVar("_Value")
_Settings = TypeVar("_Settings", bound=Settings)
_TYPE_NAMES: dict[type, str] = {
    str: "text in quotes",
    bool: "true or false",
    dict: "a table",
    list: "a list of [[tables]]",
}


def load(path: Path) -> MachineConfig:
    return parse(read_text(path).content, path.name)


def parse(text: str, name: str) -> MachineConfig:
    try:
        return _workspace(tomllib.loads(text))
    except (ValueError, RecursionError) as error:
        raise FileError(f"{name} is not valid TOML: {error}.", "The file has not been changed.") from error
    except InputError as error:
        raise FileError(f"{name}: {error}", "The file has not been changed.") from error


def _workspace(table: dict[str, Any]) -> MachineConfig:
    require_format(table, FORMAT, "a workspace")
    require_known_keys(table, ("format", "operator_mode", "pin", "work_zero", "operate", "devices"))
    work_zero = checked_name(_get(table, "work_zero", FIRST_WORK_ZERO), "The key work_zero", 24)
    if (pin := _get(table, "pin", "")) and not is_pin_record(pin):
        raise InputError("The key pin is damaged.", "Delete that line to remove the PIN.")
    tables: list[Any] = _get(table, "devices", [])
    devices = []
    for number, device in enumerate(tables[: MOST_DEVICES + 1], start=1):
        with within(f"device {number}"):
            devices.append(_device(_get({"devices": device}, "devices", {})))
    operate = _operate(_get(table, "operate", {}))
    machine = MachineConfig(devices, _get(table, "operator_mode", False), pin, work_zero).with_operate(
        **operate
    )
    machine.require_valid()
    return machine


def _operate(table: dict[str, Any]) -> dict[str, Any]:
    with within("operate"):
        require_known_keys(table, vars(MachineConfig().operate))
        for key, texts in table.items():
            if not isinstance(texts, list) or not all(_is_text(each) for each in texts):
                raise InputError(f'The key {key} must be a list of names in quotes, as in ["A", "B"].')
    return table


def _is_text(value: Any) -> bool:
    return isinstance(value, str) and bool(value.strip()) and is_one_line(value, 1000)


def _device(table: dict[str, Any]) -> DeviceConfig:
    require_known_keys(table, ("name", "kind", "port", "usb_serial", "settings", "simulator", "axes"))
    for key in ("name", "kind", "port"):
        if not _get(table, key, ""):
            raise InputError(f"The key {key} is missing.")
    config = DeviceConfig.new(table["name"], kind_of(table["kind"]), table["port"])
    axes: dict[str, Any] = _get(table, "axes", {})
    with within("axes"):
        require_known_keys(axes, config.axes)
    filled = dict(config.axes)
    for axis in axes:
        with within(f"axes.{axis}"):
            filled[axis] = _axis(filled[axis].settings, _get(axes, axis, {}))
    return replace(
        config,
        usb_serial=_get(table, "usb_serial", ""),
        settings=_settings(config.settings, table, "settings"),
        simulator=_settings(config.simulator, table, "simulator"),
        axes=filled,
    )


def _axis(defaults: Settings, table: dict[str, Any]) -> AxisConfig:
    known = fields(AxisSetup)
    require_known_keys(table, (*known, "settings", "positions", "work_zeros", "io_names", "stop_states"))
    unit = known["unit"].check(table.get("unit", known["unit"].default))
    setup = changed(AxisSetup(), {key: known[key].read(table[key], unit) for key in table.keys() & known})
    names: dict[str, Any] = _get(table, "io_names", {})
    return AxisConfig(
        _settings(defaults, table, "settings"),
        setup,
        _places(_get(table, "positions", {}), setup, "saved position"),
        _places(_get(table, "work_zeros", {}), setup, "work zero"),
        {key: _get(names, key, "") for key in names},
        _stop_states(_get(table, "stop_states", {}), names),
    )


def _stop_states(table: dict[str, Any], io_names: dict[str, str]) -> dict[str, StopState]:
    """A mistyped label is refused, since the clamp that was meant would let go at a stop."""
    states = {}
    for key, given in table.items():
        if key not in io_names:
            raise InputError(
                f"The key stop_states lists {key[:60]!r}, which io_names does not.",
                'Use the label of a named output, as in stop_states = { O1 = "keep" }.',
            )
        word = ("off", "on")[given] if isinstance(given, bool) else str(given).strip().lower()
        if word not in list(StopState):
            raise InputError(f"The stop state of {key} must be off, on or keep, not {repr(given)[:60]}.")
        states[key] = StopState(word)
    return states


def _places(table: dict[str, Any], setup: AxisSetup, what: str) -> dict[str, Place]:
    places = {}
    for name, given in table.items():
        try:
            place = float(parse_amount(given, setup.unit)) if isinstance(given, str) else given
        except InputError as error:
            raise InputError(f"The {what} {name!r} must be a number.", str(error)) from None
        if type(place) not in (int, float) or abs(place) > 1e12 or math.isnan(place):
            raise InputError(f"The {what} {name!r} must be a number.")
        places[name] = place_of(setup, place)
    return places


def _settings(defaults: _Settings, table: dict[str, Any], key: str) -> _Settings:
    values: dict[str, Any] = _get(table, key, {})
    with within(key):
        require_known_keys(values, fields(type(defaults)))
        return changed(defaults, values)


def _get(table: dict[str, Any], key: str, default: _Value) -> _Value:
    value = table.get(key, default)
    if not isinstance(value, type(default)):
        raise InputError(f"The key {key} must be {_TYPE_NAMES[type(default)]}.")
    return value


def dump(machine: MachineConfig) -> str:
    import tomli_w

    table = _filled(
        format=FORMAT,
        operator_mode=machine.operator_mode,
        pin=machine.pin,
        work_zero="" if machine.work_zero == FIRST_WORK_ZERO else machine.work_zero,
        operate=_filled(**vars(machine.operate)),
        devices=[_device_table(each) for each in machine.devices],
    )
    return _HEADER + tomli_w.dumps(table)


def _device_table(config: DeviceConfig) -> dict[str, Any]:
    return _filled(
        name=config.name,
        kind=config.kind.key,
        port=config.port,
        usb_serial=config.usb_serial,
        settings=non_defaults(config.settings),
        simulator=non_defaults(config.simulator),
        axes=_filled(**{axis: _axis_table(each) for axis, each in config.axes.items()}),
    )


def _axis_table(config: AxisConfig) -> dict[str, Any]:
    def positions(places: Mapping[str, Place]) -> dict[str, float]:
        return {name: stored(position_of(config.setup, place)) for name, place in places.items()}

    tables = _filled(
        settings=non_defaults(config.settings),
        positions=positions(config.positions),
        work_zeros=positions(config.work_zeros),
        io_names=dict(config.io_names),
        stop_states={key: state.value for key, state in config.stop_states.items() if key in config.io_names},
    )
    return non_defaults(config.setup) | tables


def _filled(**values: Any) -> dict[str, Any]:
    return {key: value for key, value in values.items() if value}
