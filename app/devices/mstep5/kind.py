"""What MSTEP-5 cards declare."""

import contextlib

from ...base.numbers import plain
from ..clock import Clock
from ..kind import Action, DeviceKind
from . import address, protocol, rates
from .checks import CHECKS
from .conversation import Conversation
from .describe import describe
from .driver import CardDriver
from .port_io import open_ports
from .settings import CardSettings, CardSimulatorSettings, ChannelSettings, board_hz
from .simulator.card import CardSimulator
from .tracker import SEEKS


def _make_channel(
    port: str, settings: CardSettings, clock: Clock, simulator: CardSimulator | None
) -> Conversation:
    if simulator:
        return Conversation("the simulator", 0, clock, lambda: contextlib.nullcontext(simulator))
    base = address.parse_address(port)
    return Conversation(address.address_name(base), base, clock, lambda: open_ports(base, settings.library))


def _obtained(_card: CardSettings, channel: ChannelSettings) -> dict[str, str]:
    slowest, fastest = rates.speed_range(channel)
    top = rates.rates_for(channel, fastest)
    divider = f"{plain(board_hz(channel.divider), 1)} Hz" if channel.divider else "Picked for each speed"
    counts_a_step = channel.encoder_lines / channel.motor_steps / channel.microsteps
    return {
        "clock": f"{plain(slowest, 2)} to {plain(fastest, 1)} steps/s",
        "divider": divider if channel.clock == "board" else "Not used with this clock",
        "start_speed": f"{plain(top.start_steps_s, 1)} steps/s on the way to top speed",
        "acceleration": f"{top.ramp_steps} steps to top speed" if top.ramped else "No ramp",
        "encoder_lines": f"{plain(counts_a_step, 3)} counts a step",
    }


KIND = DeviceKind(
    key="mstep5",
    title="MSTEP-5",
    summary="MetraByte's ISA card for two motors and two encoders",
    axis_ids=tuple(protocol.WIRING),
    axis_title="Channel {}",
    settings=CardSettings,
    axis_settings=ChannelSettings,
    counting_settings=(
        "setup_bits",
        "half_step_when_set",
        "direction_bit",
        "reverse_when_set",
        "phases",
        "polarity",
        "encoder",
        "encoder_lines",
        "motor_steps",
        "encoder_reversed",
    ),
    obtained=_obtained,
    driver=CardDriver,
    simulator=CardSimulator,
    simulator_settings=CardSimulatorSettings,
    make_channel=_make_channel,
    addresses=address.SUGGESTED,
    advise_port=address.advise_port,
    describe=describe,
    raw_example="0A 81",
    default_speed_steps_s=rates.DEFAULT_STEPS_S,
    max_steps=protocol.MOST_STEPS,
    seeks=SEEKS,
    actions=(
        Action("clear_encoder", "Clear encoder", "Set the encoder's count to 0, and keep the position"),
        Action(
            "clear_warning",
            "Clear lost-steps warning",
            "Accept the position that the encoder gave",
            while_moving=True,
        ),
        Action(
            "reset",
            "Reset chip…",
            "Restart this channel's PPMC-101C, if it no longer answers",
            setup_only=True,
            confirm="The motor loses its holding torque, and can jump a few steps when it is next enabled.",
        ),
    ),
    checks=CHECKS,
)
