"""Dividing a turn or an arc. Each angle is worked out from the start, so no error adds up."""

import math
from fractions import Fraction

from ...base.errors import InputError
from ...base.numbers import Amount
from ..format.job import Job, MoveTo, Row, require_few_rows

FULL_TURN_DEG = Fraction(360)


def equal_angles_deg(divisions: int, start_deg: Fraction, arc_deg: Fraction) -> list[Fraction]:
    """A full turn has one place for each division. An arc has one more, since both its ends count."""
    if divisions < 1:
        raise InputError("There must be at least one division.")
    return stepped_angles_deg(abs(arc_deg) / divisions, start_deg, arc_deg)


def stepped_angles_deg(step_deg: Fraction, start_deg: Fraction, arc_deg: Fraction) -> list[Fraction]:
    """As many as fit. A negative arc goes the other way round."""
    if not 0 < abs(arc_deg) <= FULL_TURN_DEG:
        raise InputError("An arc is from -360° to 360°, and not zero.")
    if step_deg <= 0:
        raise InputError("The angle of a division must be above zero.", "A negative arc goes the other way.")
    steps = abs(arc_deg) / step_deg
    places = math.ceil(steps) if abs(arc_deg) == FULL_TURN_DEG else math.floor(steps) + 1
    require_few_rows(places)
    return [start_deg + index * (step_deg if arc_deg > 0 else -step_deg) for index in range(places)]


def divisions_job(
    angles_deg: list[Fraction], axis: str, run_up_deg: Fraction | None = None, name: str = ""
) -> Job:
    """Each place is reached from a run-up short of it, so that Back and Resume come from the same side.

    The run-up must be longer than the backlash; 0 leaves it out. It is 1°, or one division if that is less.
    """
    step_deg = angles_deg[1] - angles_deg[0] if len(angles_deg) > 1 else Fraction(1)
    if run_up_deg is None:
        run_up_deg = min(Fraction(1), abs(step_deg))
    if not 0 <= run_up_deg < 180:
        raise InputError("The run-up must be at least 0°, and less than 180°.")
    short_deg = run_up_deg if step_deg > 0 else -run_up_deg
    rows = (
        Row(
            f"{number} of {len(angles_deg)}",
            {axis: Amount(angle_deg, "deg")},
            before=(MoveTo({axis: Amount(angle_deg - short_deg, "deg")}),) if short_deg else (),
        )
        for number, angle_deg in enumerate(angles_deg, start=1)
    )
    return Job(name=name, unit="mm", next="operator", rows=tuple(rows))
