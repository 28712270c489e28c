"""Released settings whose default is now to leave the controller's own value alone."""

from stepdeck.devices.settings import Field

_NOW_LEFT = {
    "genstepper": {"microsteps", "auto_full_step", "step_mode", "idle_windings", "slope", "stop_rate"},
    "s100smc": {"hold"},
}


def keeps_default(kind: str, field: Field, released_default: object) -> bool:
    """Or, for those, takes the released default as a value that can be told from no value."""
    if field.name in _NOW_LEFT.get(kind, ()):
        return field.check(released_default) != field.default
    return field.default == released_default
