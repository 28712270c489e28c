"""What goes with an axis's count, and ends with it: at a new connection, or when the axis is referenced."""

import os
from dataclasses import dataclass, field

from ..controller_record import LastPlace
from .units import Place


@dataclass
class CountState:
    wanted: Place | None = None
    """The last target before rounding. Small moves add to this, so that rounding never adds up."""
    passing_zero: Place | None = None
    """A work zero set while the axis was not referenced. It is stored once the axis is."""
    inc_zero: Place | None = None
    shows_inc: bool = False
    has_lost_zero: bool = False
    """Its passing zero could not be carried over, so the work zero is not the one that was set last."""
    datum: str = ""
    """The definition of home and scale under which it was referenced."""
    is_kept: bool = False
    """The reference was given for later commands, so it is remembered whatever the set-up says."""
    last_place: LastPlace | None = None
    count_id: str = field(default_factory=lambda: os.urandom(8).hex(), compare=False)
    """The same for as long as the count is, so that a job can tell whether its places still hold."""

    def recounted(self, shift: Place | None) -> "CountState":
        """For a count that is `shift` higher at the same place. None where the old count was lost."""
        if shift is None:
            return CountState(has_lost_zero=self.has_lost_zero or self.passing_zero is not None)
        return CountState(
            passing_zero=None if self.passing_zero is None else self.passing_zero + shift,
            inc_zero=None if self.inc_zero is None else self.inc_zero + shift,
            shows_inc=self.shows_inc,
            has_lost_zero=self.has_lost_zero,
        )
