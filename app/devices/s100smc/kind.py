"""What S100SMC boards declare."""

from ...base.errors import NoReplyError, ReplyError
from ..kind import Action, DeviceKind
from ..link.serial_port import serial_wire
from ..link.wire import Framing, Wire
from . import describe, protocol, rates, settings
from .checks import CHECKS
from .conversation import Conversation
from .driver import BoardDriver
from .simulator import BoardSimulator


def _probe(wire: Wire) -> bool:
    """Only question marks: they start nothing anywhere, and end no line."""
    conversation = Conversation(wire)
    try:
        conversation.resync()
        try:
            conversation.counts()
        except NoReplyError:  # an earlier probe may have left a command unfinished
            conversation.counts()
        conversation.counts()
    except ReplyError:
        return False
    return True


KIND = DeviceKind(
    key="s100smc",
    title="S100SMC",
    summary="Three motors, three limit inputs and two outputs on one serial board",
    axis_ids=protocol.MOTORS,
    axis_title="Motor {}",
    settings=settings.BoardSettings,
    axis_settings=settings.MotorSettings,
    counting_settings=("count_bytes", "count_motors", "counts_include_ramps"),
    obtained=rates.obtained,
    driver=BoardDriver,
    simulator=BoardSimulator,
    simulator_settings=settings.BoardSimulatorSettings,
    make_channel=lambda port, board, clock, simulator: serial_wire(
        port, board.baud, clock, simulator, Framing.parse(board.framing)
    ),
    probe=_probe,
    is_probed_first=True,  # it flashes its lights at each wrong byte, and only then waits for the next
    scan_hazard="An S100SMC with earlier firmware takes the probes for moves, and runs them at once.",
    describe=describe.describe,
    parse_raw=describe.parse_raw,
    raw_example="?",
    default_speed_steps_s=240,
    outputs=protocol.OUTPUTS,
    stop_is_shared=True,
    halt_is_shared=True,
    starts_only_at_rest=True,
    stop_advice="Stop stops all three motors of this board, at once and without a ramp.",
    actions=(
        Action("counts", "Read step counts", "Show what each motor made in the last run", per_axis=False),
        Action(
            "leave",
            "Leave limit switch…",
            "Let the next move start although the limit switch is closed",
            confirm="The next move ignores the limit switch for its first steps. Move away from the switch.",
        ),
    ),
    checks=CHECKS,
)
