"""The guided check of what the manual leaves unconfirmed."""

from collections.abc import Mapping

from app.devices.kind import Answer, Check
from app.devices.mstep5.driver import CardDriver
from app.devices.mstep5.settings import CardSettings, ChannelSettings
from app.devices.settings import fields


def _direction_verdict(driver: CardDriver, axis: str) -> int:
    reported = driver.motors[axis].reported_directions
    if len(reported) < 2:
        return 3
    if reported[1] == reported[-1]:
        return 2
    return 0 if reported[1] == 1 else 1


def _next_bit_order(card: CardSettings, _channel: ChannelSettings) -> Mapping[str, object]:
    orders = list(fields(CardSettings)["setup_bits"].choices)
    return {"setup_bits": orders[(orders.index(card.setup_bits) + 1) % len(orders)]}


CHECKS = (
    Check(
        "Direction bit",
        "The motor makes 20 steps each way, and the chip is asked which way it went.",
        (20, -20),
        200,
        "",
        (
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
        "Step mode and phases",
        "Mark the shaft. It makes 200 steps and comes back. On a 200-step motor driven from S1-S5, "
        "that is one turn, or half a turn with Half step on.",
        (200, -200),
        200,
        "How did the shaft turn?",
        (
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
        (
            Answer("Yes", "The chip takes new rates without a reset, as its data sheet says."),
            Answer(
                "No, much more or less",
                "The chip keeps its first rates, so it must be reset for each new speed.",
                lambda _card, _channel: {"reset_for_rates": True},
            ),
        ),
    ),
)
