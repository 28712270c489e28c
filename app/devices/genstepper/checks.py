"""The guided check's steps for a GenStepper: one for each assumption that no move reveals by itself."""

from ..kind import Answer, Check
from ..state import LIMIT_KEYS
from .driver import BoardDriver
from .points import INPUT_KEYS


def _inputs_at_rest(driver: BoardDriver, axis: str) -> int:
    lamps = [driver.axes[axis].is_on(key) for key in (*LIMIT_KEYS.values(), *INPUT_KEYS.values())]
    if None in lamps:
        return 1
    return 2 if all(lamps[:2]) else 3 if any(lamps) else 0


def _pulse_signs_mislead(driver: BoardDriver, _axis: str) -> int:
    if driver.known.under_pulse_control:
        driver.act("end_pulses", "", 0)
    return int(driver.known.pulse_signs_mislead)


CHECKS = (
    Check(
        "Inputs at rest",
        "Move the axis off both limit switches, and release any slew buttons. Nothing moves.",
        answers=(
            Answer("All clear", "The board's ports can be read, and show nothing pressed."),
            Answer(
                "Not read",
                "Live inputs are switched off, or this firmware reports them in another form. "
                "The limits still stop the motors.",
            ),
            Answer(
                "Both limits read as reached",
                "The switches are probably wired the other way round.",
                lambda _board, motor: {
                    "invert_limit_minus": not motor.invert_limit_minus,
                    "invert_limit_plus": not motor.invert_limit_plus,
                },
            ),
            Answer("One input reads as on", "Look at the lamps, and check that input's wiring."),
        ),
        probe=_inputs_at_rest,
    ),
    Check(
        "Limit lamps",
        "Press this axis's − limit switch by hand, and watch its lamps. Nothing moves.",
        question="Which lamp came on?",
        answers=(
            Answer("L− of this axis", "The limit inputs are read in the order assumed."),
            Answer(
                "Another lamp, or none",
                "Check the wiring. If it is right, this firmware orders its inputs differently.",
                lambda _board, _motor: {"read_inputs": False},
            ),
        ),
    ),
    Check(
        "Microstep size",
        "The motor makes 800 steps and returns. At 1/16 steps that is a quarter turn of a 1.8° motor.",
        (800, -800),
        400,
        "Did it turn as far as the microstep size in its details says?",
        answers=(
            Answer("Yes", "The microstep size is right."),
            Answer(
                "No",
                "This firmware keeps the size elsewhere. Stop reading it, then use More, Reset board.",
                lambda _board, _motor: {"read_microsteps": False},
            ),
        ),
    ),
    Check(
        "Pulse control",
        "If the board seems to be under pulse control, the panel ends that and looks again. Nothing moves.",
        answers=(
            Answer("No false signs", "The ready line and the windings read as assumed."),
            Answer(
                "False signs",
                "This board seems to be under pulse control even after that was ended.",
                lambda _board, _motor: {"detect_pulse_control": False},
            ),
        ),
        probe=_pulse_signs_mislead,
        comes_first=True,
    ),
)
