"""What GenStepper boards declare."""

from ...base.errors import ReplyError
from ..kind import Action, DeviceKind
from ..link.serial_port import serial_wire
from ..link.wire import Wire
from . import describe, protocol, settings
from .checks import CHECKS
from .conversation import Conversation
from .driver import BoardDriver
from .simulator.board import BoardSimulator


def _probe(wire: Wire) -> bool:
    """Only a sign, digits and a question mark: no letter and no line end, which others would obey."""
    try:
        wire.drain()
        Conversation(wire).firmware()
    except ReplyError:
        return False
    return True


KIND = DeviceKind(
    key="genstepper",
    title="GenStepper",
    summary="A two-motor Peter Norberg board, such as the SS0705, on RS-232 or USB",
    axis_ids=protocol.AXES,
    axis_title="Motor {}",
    settings=settings.BoardSettings,
    axis_settings=settings.MotorSettings,
    counting_settings=("read_microsteps",),
    obtained=settings.obtained,
    driver=BoardDriver,
    simulator=BoardSimulator,
    simulator_settings=settings.BoardSimulatorSettings,
    make_channel=lambda port, board, clock, simulator: serial_wire(port, board.baud, clock, simulator),
    probe=_probe,
    probe_bauds=(9600, 2400, 4800),
    describe=describe.describe,
    parse_raw=describe.parse_raw,
    raw_example="B-1?",
    default_speed_steps_s=800,
    max_steps=protocol.FARTHEST_STEPS,
    halt_is_shared=True,
    stop_advice="Stop and the limit switches ramp down. Halt stops both motors at once.",
    actions=(
        Action("mark", "Mark this place", "Have the board remember this position until it is reset"),
        Action("go_to_mark", "Go to the mark", "Return to the mark, at the last speed used", moves=True),
        Action(
            "relative",
            "Move by microsteps…",
            "The board's own relative move, at the last speed used",
            moves=True,
            argument=("Microsteps", -protocol.FARTHEST_STEPS, protocol.FARTHEST_STEPS),
        ),
        Action(
            "run_speed",
            "Change the speed of this run…",
            "Ramp a run without end to another speed",
            moves=True,
            while_moving=True,
            argument=("Steps a second", 1, protocol.FASTEST_STEPS_S),
        ),
        Action(
            "reports", "Read all reports", "Everything that the board says of this motor", while_moving=True
        ),
        Action(
            "memory",
            "Read a memory location…",
            "5 is the limit inputs, 6 the slew inputs, 7 the windings",
            per_axis=False,
            while_moving=True,
            setup_only=True,
            argument=("Location", 1, 255),
        ),
        Action(
            "start_pulses",
            "Start pulse control…",
            "Let another controller step the motors through the slew inputs",
            per_axis=False,
            moves=True,
            ends_on_closing=True,
            setup_only=True,
            confirm="Both motors are energised and follow the slew inputs. No limit switch stops them.",
        ),
        Action(
            "end_pulses", "End pulse control", "Take the motors back from the slew inputs", per_axis=False
        ),
        Action(
            "full_power",
            "Full power…",
            "Take the board out of half power",
            per_axis=False,
            setup_only=True,
            confirm="On a supply above the motors' rated voltage, this can burn them and the board. "
            "Firmware newer than 2.18 may free the motors instead.",
        ),
        Action(
            "reset",
            "Reset board…",
            "Restart the board with the microstep size in the settings",
            per_axis=False,
            setup_only=True,
            confirm="Both motors lose their holding torque and their positions. "
            "The board returns to full power, unless Half power is set here or by its jumper.",
        ),
    ),
    checks=CHECKS,
)
