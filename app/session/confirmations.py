"""What must be agreed to before a run with no target, and before a motor is released."""

from ..base.messages import Code, Prompt
from ..machine.axis import Axis
from ..machine.motion import homing


class Confirm(Code):
    RUN = "{title}", "{axis} will run at {speed}, and stops only when told or at {end}. {advice}"
    SEEK = "{title}", "{axis} will run at {speed}, to the switch, for at most {bound}."
    DISABLE = (
        "Disable {axis}?",
        "The motor lets go, so a load can move it, and {axis} is then no longer referenced.",
    )


def of_run(axis: Axis, title: str, *, to_switch: bool) -> Prompt:
    known = {"title": title, "axis": axis.name, "speed": axis.obtained_speed_text()}
    if to_switch:
        bound = axis.readout.length_text(homing.search_steps(axis))
        return Prompt(Confirm.SEEK(**known, bound=bound), ("Run",))
    end = "its soft limit" if axis.setup.soft_limits else "a limit switch. It keeps running if this PC fails"
    return Prompt(Confirm.RUN(**known, end=end, advice=axis.device.kind.stop_advice), ("Run",))


def of_disabling(axis: Axis) -> Prompt | None:
    return Prompt(Confirm.DISABLE(axis=axis.name), ("Disable",)) if axis.is_referenced else None
