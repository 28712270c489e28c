"""Which control does what, and how that is kept among the preferences."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

from ..base.errors import InputError
from .controls import PendantLayout, Role

DEAD_ZONES_PERCENT = (10, 15, 20, 25, 30, 40, 50)
_FIRST_DEAD_ZONE_PERCENT = 25


class Assignment(NamedTuple):
    role: Role
    axis: str = ""
    """The name of the one that a lever moves. Empty is whichever is chosen."""
    is_reversed: bool = False

    @property
    def text(self) -> str:
        words = [self.role.label, self.axis, "(reversed)" if self.is_reversed else ""]
        return " ".join(filter(None, words))


@dataclass
class PendantMapping:
    layout: PendantLayout
    duties: dict[str, Assignment]
    dead_zone_percent: int = _FIRST_DEAD_ZONE_PERCENT

    @classmethod
    def load(cls, layout: PendantLayout, stored: Mapping[str, str]) -> "PendantMapping":
        """What is not stored is as it was at first. What makes no sense is refused, never guessed."""
        duties = {}
        for key, control in layout.controls.items():
            name = f"{layout.key}.{key}"
            role, way = stored.get(name, control.first_role), stored.get(f"{name}.way", "")
            if role not in control.roles or way not in ("", "reversed"):
                raise InputError(f"{control.title} cannot be set to {f'{role} {way}'.strip()!r}.")
            duties[key] = Assignment(Role(role), stored.get(f"{name}.axis", ""), bool(way))
        percent = stored.get(f"{layout.key}.dead_zone", str(_FIRST_DEAD_ZONE_PERCENT))
        if percent not in map(str, DEAD_ZONES_PERCENT):
            raise InputError(f"The dead zone is {percent!r}, and must be one of {DEAD_ZONES_PERCENT}.")
        mapping = cls(layout, duties, int(percent))
        mapping.require_safe()
        return mapping

    def stored_in(self, stored: Mapping[str, str]) -> dict[str, str]:
        """A copy of `stored`, with this in place of what it had for this kind of pendant."""
        prefix = f"{self.layout.key}."
        own = {"dead_zone": str(self.dead_zone_percent)}
        for key, duty in self.duties.items():
            way = "reversed" if duty.is_reversed else ""
            own |= {key: duty.role.value, f"{key}.axis": duty.axis, f"{key}.way": way}
        others = {name: value for name, value in stored.items() if not name.startswith(prefix)}
        return others | {prefix + name: value for name, value in own.items() if value}

    def keys_for(self, *roles: Role) -> list[str]:
        return [key for key, duty in self.duties.items() if duty.role in roles]

    def require_safe(self) -> None:
        if len(self.keys_for(Role.DEAD_MAN)) != 1:
            raise InputError("Exactly one button must be the dead-man.")
        if not self.keys_for(Role.STOP):
            raise InputError("At least one button must be Stop.")
