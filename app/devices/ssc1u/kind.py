"""What SSC1U networks declare."""

from ..kind import Action, DeviceKind
from ..link.serial_port import serial_wire
from ..link.wire import Wire
from . import protocol, settings
from .checks import CHECKS
from .conversation import Conversation
from .describe import describe
from .driver import NetworkDriver
from .simulator import NetworkSimulator


def _probe(wire: Wire) -> bool:
    return protocol.are_acknowledgements(Conversation(wire).roll_call())


KIND = DeviceKind(
    key="ssc1u",
    title="SSC1U",
    summary="Up to 16 single-motor boards chained on one serial port",
    axis_ids=tuple(map(str, protocol.NODES)),
    axis_title="Node {}",
    fixed_axes=False,
    settings=settings.NetworkSettings,
    axis_settings=settings.NodeSettings,
    obtained=settings.obtained,
    driver=NetworkDriver,
    simulator=NetworkSimulator,
    simulator_settings=settings.NetworkSimulatorSettings,
    make_channel=lambda port, _settings, clock, simulator: serial_wire(port, 9600, clock, simulator),
    probe=_probe,
    describe=describe,
    raw_example="01 83",
    default_speed_steps_s=1000,
    outputs=protocol.POINTS,
    stop_advice="Stop is instant here, without a ramp.",
    actions=(
        Action("find", "Find nodes", "Look for nodes that were switched on after connecting", per_axis=False),
        Action(
            "rearm",
            "Re-arm inputs",
            "Clear a stop-on-sense, and send inversion and sense for all four inputs",
        ),
        Action(
            "run_on",
            "Run on after this move…",
            "Preload a run without end behind the present move",
            moves=True,
            while_moving=True,
            confirm="The motor will keep running until you stop it, even if this PC fails.",
        ),
        Action(
            "reset",
            "Reset node…",
            "Restart the node, so that it takes a new step mode or limit logic",
            setup_only=True,
            confirm="The motor loses its holding torque and its position, and the node's outputs change.",
        ),
    ),
    checks=CHECKS,
)
