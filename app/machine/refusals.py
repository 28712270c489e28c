"""The machine's refusals that a client or a test tells apart. Those of a link are in `devices/state.py`."""

from ..base.messages import Code


class Obstacle(Code):
    """Why the gate, an interlock or an output lets nothing start."""

    OPERATE_MODE = "That cannot be done in Operate mode.", "Switch to Set-up first."
    NOT_CONNECTED = "{device} is not connected.", "{advice}"
    WRONG_PIN = "That is not the PIN."
    NOT_IDLE = "Something is still moving or uploading.", "Wait, or press Stop all first."
    HELD = "{who} is busy: {activity}.", "{advice}"
    UNSTOPPABLE = "{axis} is moving.", "{advice}"
    OTHER_AXIS_MOVES = "{device} starts nothing while {axis} moves.", "Wait for it."
    DISABLED = "{axis} is disabled.", "Enable it first."
    STRAY_AXIS = "{axis} is not part of this work, so a stop of it would go unnoticed."
    NO_JOG = "{axis} cannot be stopped from here, so it has no hold-to-jog."
    INTERLOCKED = "{axis} moves only while {input} is {level}."
    INTERLOCK_UNREAD = (
        "{axis} moves only while {input} is {level}, and that cannot be read now.",
        "Check that {device} is connected and answers.",
    )
    OUTPUT_OWED = "Nothing moves until {output} is {level}.", "Check that {device} is connected and answers."
    OUTPUT_NOT_NOTED = "{output} was not switched, as a crash would leave it so.", "{error}"


class PlaceRefusal(Code):
    """What is wrong with a reference, a target, a speed or homing."""

    NOT_REFERENCED = "{axis} is not {referenced}{why}.", "{way_out} first."
    POSITION_UNKNOWN = "The position of {axis} is unknown.", "{way_out}."
    UNSETTLED = "{axis} is not at rest at a known position."
    NO_LAST_PLACE = "{axis} has no last known place.", "Type where it stands."
    HAS_HOME_SWITCH = (
        "The machine position of {axis} comes from its home switch.",
        "Home it. To make the read-out show another number, use Preset.",
    )
    WOULD_SHIFT_PLACES = (
        "{action} would shift the limits and saved positions of {axis}.",
        "Use Zero, or say where it stands.",
    )
    BEYOND_SOFT_LIMITS = "{axis} cannot {verb} {place}.", "Its soft limits are {limits}."
    LONGER_THAN_TRAVEL = "{axis} cannot move by {distance}.", "Its soft limits are only {travel} apart."
    AT_SOFT_LIMIT = "{axis} is at its soft limit.", "It can move the other way."
    UNBOUNDED = "{action} cannot keep {axis} within its soft limits.", "Switch them off first."
    ON_LIMIT_SWITCH = "{axis} is on its limit switch.", "Move it the other way first."
    SPEED_OUT_OF_RANGE = "The speed of {axis} must be from {speeds}."
    CANNOT_HOME = "{axis} cannot be homed.", "{reason}"
    HOME_NOT_FOUND = (
        "{axis} did not find its home switch within {distance}.",
        "Check the switch, the homing direction and the search distance.",
    )
    STUCK_ON_HOME = (
        "{axis} cannot get off its home switch within {distance}.",
        "Check the switch and its wiring, or back off further.",
    )
    DOUBTFUL_HOME = "{axis} {finding}.", "Check the switch, and its cable for noise. {advice}"
    HOMING_INTERRUPTED = "{axis} was not homed.", "{note}"
