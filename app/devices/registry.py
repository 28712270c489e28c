"""The controller families. Each is a package here whose `kind` module holds `KIND`."""

import importlib

from ..base.errors import InputError
from .kind import DeviceKind

KIND_KEYS = ("ssc1u", "genstepper", "s100smc", "mstep5", "casa")
"""Also the order in which a scan probes, after those that must come first."""


def kind_of(key: str) -> DeviceKind:
    if key.lower() not in KIND_KEYS:
        raise InputError(f"There is no controller kind {key!r}.", f"The kinds are {', '.join(KIND_KEYS)}.")
    kind: DeviceKind = importlib.import_module(f"stepdeck.devices.{key.lower()}.kind").KIND
    return kind


def all_kinds() -> list[DeviceKind]:
    return [kind_of(key) for key in KIND_KEYS]
