"""Why a job does not do what was asked, and what its operator must agree to first."""

from ...base.messages import Code


class RunRefusal(Code):
    RUNNING = "The job is running.", "Pause or stop it first."
    NOT_RUNNING = "The job is not running."
    CLOSED = "The job was closed meanwhile."
    FINISHED = "The job is finished.", "Start it again from the beginning, or at a row."
    BEING_CHECKED = "The job is being checked.", "Wait a moment."
    AT_WORK = "The job is at work on a piece.", "Pause or stop it first."
    NOT_WAITING = "The job is not waiting for Next."
    NOT_STARTED = "The job is not waiting for Next.", "Start or resume it."
    FIRST_PIECE = "This is the first piece."
    NOTHING_TO_SKIP = "There is no piece left to skip."
    NOTHING_MADE = "No piece has been made yet."
    NOT_INTERRUPTED = "No piece was interrupted."
    NO_SUCH_ROW = "The job has rows 1 to {rows}."
    SPEED_OUT_OF_RANGE = "The speed must be from {least} to {most} %."
    NOTHING_TO_RESUME = "There is no unfinished run of {job} to resume."
    DRY_RUN_RESUMED = "A dry run keeps no progress, so it cannot be resumed."
    JOB_EDITED = "{offer}", "It cannot be resumed. Start at a row instead."
    ZEROED_BEFORE_HOMING = "{axis} was zeroed before homing.", "Home it first, and then start."
    NOT_AGREED = "{changes}", "Check that, and agree to it on the screen."
    RUN_ELSEWHERE = "Another program has run this job meanwhile, to {done} of {pieces}.", "Nothing moved."
    FAILED_CHECK = "{problem}", "{more}"
    NO_ROWS = "The job has no rows, so there is nothing to do."
    OUT_OF_REACH = "{axis} cannot go to {place}.", "{limits}"
    NO_ROOM_FOR_BACKLASH = "{axis} cannot go to {place}, as taking up its backlash needs {room}.", "{limits}"
    NEEDS_PRESSES = (
        "{axis} cannot be stopped from here, so the job must go a press at a time.",
        'Set next to "operator".',
    )


class StartDoubt(Code):
    """Something that may not be as the operator thinks."""

    NEW_AXIS = "{axis} was not part of the job when it began."
    COUNT_LOST = "{axis} has lost its count, so its places may not be where they were."
    WORK_ZERO_MOVED = "The work zero of {axis} has moved by {distance}."
    HOME_MOVED = "Machine position 0 of {axis} has moved by {distance}."
    OTHER_SCALE = "{axis} has another pitch, gearing or direction, so its places are not where they were."
    SHOWS_INC = "{axis} shows INC, but the job counts from its work zero, {distance} from there."
    ZERO_LOST = "The zero that was set on {axis} before it was referenced was lost with its count."
    ZERO_NEVER_SET = "The work zero {work_zero} was never set on {axis}, so the job counts from home."
    OUTPUT_OFF = "{output} was on, and is now off."


class RunNews(Code):
    TIMED_OUT = "{input} was not {level} within {timeout_s} s."
    ENDED = "{job}: {text}"
