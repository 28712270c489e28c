"""What CASA units declare."""

from ..kind import Action, DeviceKind
from ..link.serial_port import serial_wire
from ..link.wire import Wire
from . import protocol, settings
from .checks import CHECKS
from .conversation import Conversation
from .describe import describe
from .driver import AXES, UnitDriver
from .simulator.terminal import UnitSimulator

STOP_ADVICE = "Only the STOP button on the unit, or cutting its power, stops it."


def _probe(wire: Wire) -> bool:
    """An SSC1U takes a CR and the next two bytes as a command. Before q and CR, it is for no node."""
    conversation, said = Conversation(wire), ""
    for line in (protocol.LEAVE, protocol.QUERY, protocol.QUERY):
        for each in (line, protocol.LEAVE):
            conversation.write(each + protocol.END)
            said += conversation.until_quiet(0.06)
        if protocol.current_is_on(said) is not None:
            return True
    return False


KIND = DeviceKind(
    key="casa",
    title="CASA SMCU",
    summary="Stand-alone box with START, STOP, PAUSE and RESET buttons, two motors and stored programs",
    axis_ids=AXES,
    axis_title="Motor {}",
    settings=settings.UnitSettings,
    axis_settings=settings.MotorSettings,
    driver=UnitDriver,
    simulator=UnitSimulator,
    simulator_settings=settings.UnitSimulatorSettings,
    make_channel=lambda port, _settings, clock, simulator: serial_wire(port, protocol.BAUD, clock, simulator),
    probe=_probe,
    describe=describe,
    parse_raw=protocol.parse_raw,
    raw_example="d",
    default_speed_steps_s=1000,
    outputs=range(1, 2),
    can_stop=False,
    can_run=False,
    moves_one_axis=True,
    starts_only_at_rest=True,
    stop_advice=STOP_ADVICE,
    has_programs=True,
    actions=(
        Action("display", "Show the unit's settings", "Its step mode, speeds and position counter (d)"),
        Action(
            "zero", "Zero the unit's counter", "Call this place zero, here and on the unit (h)", recounts=True
        ),
        Action(
            "hold",
            "Hold at low current",
            "The motor turns a few steps to one coil and is held there, until its next move (h 1)",
            moves=True,
        ),
        Action("release", "End the hold", "Let go of a motor that is held at low current (h 0)"),
        Action(
            "coil",
            "Energise one coil…",
            "For checking the wiring: the motor steps to that coil (ym)",
            moves=True,
            setup_only=True,
            argument=("Coil", 1, 4),
        ),
        Action(
            "next_coil",
            "Step to the next coil",
            "For checking the wiring: one step forwards, clockwise seen from the rear (ym)",
            moves=True,
            setup_only=True,
        ),
        Action(
            "load",
            "Load a slot…",
            "Make a stored program the one that START runs (load)",
            per_axis=False,
            confirm="This replaces the unit's working program. One that was never saved to a slot is lost.",
            argument=("Slot", 0, 4),
        ),
        Action(
            "run",
            "Run the working program…",
            "The same as the unit's START button (r)",
            per_axis=False,
            moves=True,
            confirm=f"The motors will move. {STOP_ADVICE}",
        ),
        Action(
            "wait",
            "Wait…",
            "Try out a wait; 0 waits for the START button (w)",
            per_axis=False,
            setup_only=True,
            argument=("Tenths of a second", 0, 1000),
        ),
        Action(
            "wait_switch",
            "Wait for the remote switch…",
            "Try out the remote switch: 0 waits until it is closed, 1 until it is open (s)",
            per_axis=False,
            setup_only=True,
            argument=("Switch state", 0, 1),
        ),
        Action("help", "Show the unit's help", "The unit's own list of commands (?)", per_axis=False),
    ),
    checks=CHECKS,
)
