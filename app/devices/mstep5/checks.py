"""The guided check of what the manual leaves unconfirmed."""

from collections.abc import Mapping

from ...base.errors import StoppedError
from ..driver import Move
from ..kind import Answer, Check
from ..settings import fields
from ..state import Outcome
from ..trial import follow_to_rest
from .driver import CardDriver
from .settings import CardSettings, ChannelSettings

_TRIAL_STEPS, _TRIAL_STEPS_S = 60, 100
_FAIR_PACE = 1.5


def _direction_verdict(driver: CardDriver, axis: str) -> int:
    reported = driver.motors[axis].reported_directions
    if len(reported) < 2:
        return 3
    if reported[1] == reported[-1]:
        return 2
    return 0 if reported[1] == 1 else 1


def _clock_verdict(driver: CardDriver, axis: str) -> int:
    motor = driver.motors[axis]
    if 1 / _FAIR_PACE < motor.pace < _FAIR_PACE:
        return 0
    return 2 if motor.settings.clock == "external" else 1


def _trial_move(driver: CardDriver, axis: str, steps: int, *, stop_midway: bool = False) -> tuple[int, ...]:
    """The phase outputs afterwards."""
    slowest, fastest = driver.speed_range(axis)
    move = Move(axis, steps, min(max(_TRIAL_STEPS_S, slowest), fastest))
    if steps:
        driver.start([move])
    if stop_midway:
        driver.channel.pause(min(driver.move_time_s(move) / 3, 0.5))
        driver.stop([axis], hard=False)
    follow_to_rest(driver, axis)
    return driver.motors[axis].chip.read_outputs().phases_high


def _remainder_verdict(driver: CardDriver, axis: str) -> int:
    """The phase outputs repeat only every few steps, so they show a return that is one step out.

    It moves only over the stretch that the step's own moves have just covered, and only if no stop has come.
    """
    motor, start_steps = driver.motors[axis], driver.axes[axis].position_steps
    if motor.halt_wanted is not None or motor.state.moving or motor.state.outcome is not Outcome.ARRIVED:
        raise StoppedError
    if motor.settings.standstill_switching:
        return 2
    at_start = motor.chip.read_outputs().phases_high
    one_on, back = _trial_move(driver, axis, 1), _trial_move(driver, axis, -1)
    if one_on == at_start or back != at_start:
        return 2
    _trial_move(driver, axis, _TRIAL_STEPS, stop_midway=True)
    if _trial_move(driver, axis, start_steps - motor.state.position_steps) == at_start:
        return 0
    if _trial_move(driver, axis, -1 if driver.settings.remainder_is_short else 1) == at_start:
        driver.update(axis, position_steps=start_steps)
        return 1
    driver.lose_position(axis)
    return 3


def _next_bit_order(card: CardSettings, _channel: ChannelSettings) -> Mapping[str, object]:
    orders = list(fields(CardSettings)["setup_bits"].choices)
    return {"setup_bits": orders[(orders.index(card.setup_bits) + 1) % len(orders)]}


CHECKS = (
    Check(
        "Direction bit",
        "The motor makes 20 steps each way, and the chip is asked which way it went.",
        (20, -20),
        200,
        answers=(
            Answer("As asked", "The chip goes clockwise for +, so L1 and L2 guard the right ends."),
            Answer(
                "The other way",
                "The direction bit has the opposite sense.",
                lambda card, _channel: {"reverse_when_set": not card.reverse_when_set},
            ),
            Answer(
                "The same way twice",
                "The direction is in the other bit.",
                lambda card, _channel: {"direction_bit": 4 if card.direction_bit == 3 else 3},
            ),
            Answer("Not both ways", "A limit held the motor. Move clear of it, and check again."),
        ),
        probe=_direction_verdict,
    ),
    Check(
        "Clock",
        "The motor makes 100 steps each way, and the panel times them.",
        (100, -100),
        100,
        answers=(
            Answer("As fast as asked", "The chip uses the clock that is set."),
            Answer(
                "Much faster or slower",
                "The bit that selects the clock has the opposite sense.",
                lambda card, _channel: {"card_clock_when_set": not card.card_clock_when_set},
            ),
            Answer(
                "Not at the external clock's speed",
                "Check External clock (external_hz). If that is right, change card_clock_when_set.",
            ),
        ),
        probe=_clock_verdict,
    ),
    Check(
        "Position after a stop",
        "The motor goes 60 steps and comes back. Then it sets out again, is stopped on the way, and returns.",
        (_TRIAL_STEPS, -_TRIAL_STEPS - 2, 2),
        _TRIAL_STEPS_S,
        answers=(
            Answer("Back on the same step", "The chip's remaining count is read rightly."),
            Answer(
                "One step out",
                "The remaining count is one off from what is set, so every stop would cost a step.",
                lambda card, _channel: {"remainder_is_short": not card.remainder_is_short},
            ),
            Answer(
                "Could not tell",
                "The phase outputs do not show single steps. Switch Chop at standstill off, and check again.",
            ),
            Answer("Further out", "The remaining count does not give the position. Please report it."),
        ),
        probe=_remainder_verdict,
    ),
    Check(
        "Live inputs",
        "Nothing moves. Hold a limit switch closed by hand, and watch its lamp.",
        question="Did the lamp light?",
        answers=(
            Answer("Yes, or there is no switch", "The chip reports its switches as they are."),
            Answer(
                "No",
                "Check the switch's wiring. If it is right, the chip reads its switches only as it stops.",
                lambda _card, _channel: {"live_inputs": False},
            ),
        ),
    ),
    Check(
        "Step mode and phases",
        "Mark the shaft. It makes 200 steps and comes back. On a 200-step motor driven from S1-S5, "
        "that is one turn, or half a turn with Half step on.",
        (200, -200),
        200,
        "How did the shaft turn?",
        answers=(
            Answer("Smoothly, and as far as that", "The initialisation bits are as assumed."),
            Answer(
                "Half or twice as far",
                "Full and half step are swapped.",
                lambda card, _channel: {"half_step_when_set": not card.half_step_when_set},
            ),
            Answer(
                "Roughly, or not at all",
                "Check the wiring, Phases and Phase outputs. If they are right, try another bit order.",
                _next_bit_order,
            ),
        ),
    ),
    Check(
        "A new speed without a reset",
        "The motor makes 1,200 steps and comes back, at a ramp rate that the chip has not had yet.",
        (1200, -1200),
        600,
        "Did each way take about two seconds?",
        answers=(
            Answer("Yes", "The chip takes new rates without a reset, as its data sheet says."),
            Answer(
                "No, much more or less",
                "The chip keeps its first rates, so it must be reset for each new speed.",
                lambda _card, _channel: {"reset_for_rates": True},
            ),
        ),
    ),
)
