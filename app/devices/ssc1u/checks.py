"""The guided check's steps for an SSC1U node: one for each assumption that a small move can test."""

from ...base.errors import ReplyError, StoppedError
from ..driver import Move
from ..kind import Answer, Check
from ..state import Outcome
from ..trial import follow_to_rest
from . import protocol
from .driver import NetworkDriver

_PARTS_STEPS = (150, 100)
_JOINED_STEPS = sum(_PARTS_STEPS)
_JOINED_STEPS_S = 200


def _recovers(driver: NetworkDriver, axis: str) -> int:
    driver.conversation.send_raw(bytes([protocol.Command.STATUS]))
    try:
        driver.conversation.acknowledge(int(axis))
    except ReplyError:
        return 1
    return 2 if driver.conversation.send_raw(protocol.guard_test(int(axis))) else 0


def _steps_taken(driver: NetworkDriver, axis: str) -> int:
    return int(driver.miscounts_taken(axis) and driver.settings.steps_taken_is_exact)


def _firmware(driver: NetworkDriver, _axis: str) -> int:
    answering = [axis for axis, state in driver.axes.items() if not state.is_stale(driver.now_s())]
    oldest = "1.1" if any(driver.conversation.has_old_firmware(int(axis)) for axis in answering) else "1.8"
    return int(oldest != driver.settings.firmware)


def _limits(driver: NetworkDriver, axis: str) -> int:
    driver.set_enabled(axis, True)
    conversation, address = driver.conversation, int(axis)
    return int(protocol.BOTH_LIMITS in conversation.confirmed(address, lambda: conversation.word1(address)))


def _joins(driver: NetworkDriver, axis: str) -> int:
    """It moves only over the stretch that the step's own moves have just covered."""
    if not driver.settings.can_chain:
        return 1
    for move in (
        Move(axis, _JOINED_STEPS, _JOINED_STEPS_S, parts_steps=_PARTS_STEPS),
        Move(axis, -_JOINED_STEPS, _JOINED_STEPS_S),
    ):
        driver.start([move])
        follow_to_rest(driver, axis)
        if driver.axes[axis].outcome is not Outcome.ARRIVED:
            raise StoppedError
    return 0


CHECKS = (
    Check(
        "Firmware",
        "The panel asks each node a question that only firmware 1.8 understands. Nothing moves.",
        answers=(
            Answer("As set", "The Firmware setting matches the oldest node on the line."),
            Answer(
                "Not as set",
                "The Firmware setting does not match the oldest node on the line.",
                lambda network, _node: {"firmware": "1.1" if network.firmware == "1.8" else "1.8"},
            ),
        ),
        probe=_firmware,
    ),
    Check(
        "Recovery from a lost byte",
        "The panel sends half a request and then recovers from it. Nothing moves.",
        answers=(
            Answer("Recovered", "Three zero bytes bring the node back in step, as assumed."),
            Answer("Did not recover", "Zero bytes do not resynchronise this node. Please report it."),
            Answer(
                "Recovered in part",
                "This node takes command 20 as one byte, so a lost byte can change a speed unnoticed. "
                "Please report it.",
            ),
        ),
        probe=_recovers,
    ),
    Check(
        "Limit logic",
        "The motor is energised, and the panel reads both limit inputs. Neither switch should be pressed.",
        answers=(
            Answer("They are not both tripped", "The limit logic suits the switches."),
            Answer(
                "Both are tripped",
                "The limit logic is the wrong way round. Change it, then use More, Reset node.",
                lambda _network, node: {"limits_active_low": not node.limits_active_low},
            ),
        ),
        probe=_limits,
    ),
    Check(
        "Step counts",
        "The motor makes 20 steps each way, and the node is asked how many it made.",
        (20, -20),
        200,
        answers=(
            Answer("As set", "The node's counts suit the settings."),
            Answer(
                "Steps taken is not exact",
                "Counted moves are not affected, but a run without end must be made of them.",
                lambda _network, _node: {"steps_taken_is_exact": False},
            ),
        ),
        probe=_steps_taken,
    ),
    Check(
        "Joined parts",
        f"The motor turns {_JOINED_STEPS} steps and back, twice. The second time it goes out in two parts, "
        "as a very long move does.",
        (_JOINED_STEPS, -_JOINED_STEPS),
        _JOINED_STEPS_S,
        answers=(
            Answer("Joined", "Very long moves can run on from one part to the next."),
            Answer(
                "Not tried", "Parts are not joined with these settings: a very long move rests between them."
            ),
        ),
        probe=_joins,
    ),
    Check(
        "Ramp steps",
        "Mark the shaft. It turns 200 steps in one ramped move, and comes back in ten short ones.",
        (200, *[-20] * 10),
        400,
        "Is it back on its mark?",
        answers=(
            Answer("Yes", "A count includes its ramps, and the motor follows them."),
            Answer(
                "No",
                "The motor probably slips in the ramp. Try again with the gentlest one.",
                lambda _network, _node: {"ramp_rate": 1},
            ),
        ),
    ),
)
