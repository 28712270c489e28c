"""What an owner sets for an MSTEP-5 card, for each of its channels, and for its simulator."""

from typing import Annotated, Literal

from ...base.numbers import plain
from ..settings import Settings, about
from ..simulation.simulator import SimulatorSettings

INTERNAL_HZ = 12_500
BOARD_HZ = 100_000
FASTEST_RA, SLOWEST_RA = 20, 255
"""RA is the number of clock pulses to a step."""
MOST_DIVIDER = 255

_UNCONFIRMED = "Unconfirmed by the manual"
_QUIRKS = "Quirks"
_ExternalHz = Annotated[
    int,
    about(
        "External clock", "The frequency on the channel's CLK input.", 100, 133_000, unit="Hz", group="Speed"
    ),
]
_EncoderLines = Annotated[
    int,
    about("Encoder lines", "Counts to one turn of the motor: one a line.", 1, 1_000_000, group="Encoder"),
]
_MotorSteps = Annotated[
    int, about("Motor steps", "Full steps to one turn of the motor.", 1, 1_000_000, group="Encoder")
]


class CardSettings(Settings, frozen=True):
    library: Annotated[
        str,
        about(
            "InpOut library",
            "Your copy of inpoutx64.dll, which Windows needs. On Linux, leave it empty to use /dev/port.",
            reconnect=True,
            file_filter="Libraries (*.dll *.so)",
        ),
    ] = ""
    setup_bits: Annotated[
        Literal["logic-half-motor", "half-logic-motor", "motor-half-logic", "motor-logic-half"],
        about(
            "Initialisation bits",
            "What bits 3 to 0 of the initialisation command mean, from the highest down.",
            labels={
                "logic-half-motor": "Polarity, half step, motor code",
                "half-logic-motor": "Half step, polarity, motor code",
                "motor-half-logic": "Motor code, half step, polarity",
                "motor-logic-half": "Motor code, polarity, half step",
            },
            group=_UNCONFIRMED,
        ),
    ] = "logic-half-motor"
    half_step_when_set: Annotated[
        bool,
        about("Half step is a 1", "Switch off if full and half step are swapped.", group=_UNCONFIRMED),
    ] = True
    direction_bit: Annotated[
        Literal[3, 4],
        about(
            "Direction bit",
            "The bit of a move command that gives its direction. The other of the two masks the interrupt.",
            group=_UNCONFIRMED,
        ),
    ] = 3
    reverse_when_set: Annotated[
        bool,
        about(
            "Counter-clockwise is a 1",
            "Switch off if the chip reports counter-clockwise after a move in the + direction.",
            group=_UNCONFIRMED,
        ),
    ] = True
    remainder_is_short: Annotated[
        bool,
        about(
            "Remaining count is one short",
            "Switch on if the position is one step too far after every stop in mid-move.",
            group=_UNCONFIRMED,
        ),
    ] = False
    remainder_low_first: Annotated[
        bool,
        about(
            "Remaining count is low byte first",
            "Switch off if a stop reports more steps left than the move had.",
            group=_UNCONFIRMED,
        ),
    ] = True
    live_inputs: Annotated[
        bool,
        about(
            "Inputs are live",
            "Switch off for chips that report their switches as they were at the last stop.",
            group=_UNCONFIRMED,
        ),
    ] = True
    motor_on_when_set: Annotated[
        bool,
        about(
            "Motor on is a 1",
            "Switch off if the MC lamp is dark with motor power on, and lit without.",
            group=_UNCONFIRMED,
        ),
    ] = True
    card_clock_when_set: Annotated[
        bool,
        about(
            "The card's clock is a 1",
            "Switch off if every move runs at quite another speed than was asked for.",
            group=_UNCONFIRMED,
        ),
    ] = True
    reset_for_rates: Annotated[
        bool,
        about(
            "Reset the chip for a new speed",
            "For chips that ignore new ramp rates. Each reset lets go of the motor for a moment.",
            group=_UNCONFIRMED,
        ),
    ] = False


class ChannelSettings(Settings, frozen=True):
    phases: Annotated[
        Literal[3, 4, 5],
        about("Phases", "The motor's windings. It does not matter with a translator.", group="Motor"),
    ] = 4
    half_step: Annotated[
        bool, about("Half step", "Twice the steps to a turn on S1-S5, with less torque.", group="Motor")
    ] = False
    polarity: Annotated[
        Literal["inverted", "positive"],
        about(
            "Phase outputs",
            "The level on S1-S5 that switches a winding on. The STA-STEP needs inverted.",
            labels={"inverted": "Inverted (low is on)", "positive": "Positive (high is on)"},
            group="Motor",
        ),
    ] = "inverted"
    standstill_switching: Annotated[
        bool,
        about(
            "Chop at standstill",
            "A cooler motor with less holding torque. It also works the HCK output.",
            group="Motor",
        ),
    ] = False
    clock: Annotated[
        Literal["board", "internal", "external"],
        about(
            "Clock",
            "What times the steps. The card's own clock gives the widest range.",
            labels={
                "board": "On the card, 100 kHz with divider",
                "internal": "In the chip, 12.5 kHz",
                "external": "External, on CLK",
            },
            group="Speed",
        ),
    ] = "board"
    divider: Annotated[
        int,
        about(
            "Clock divider",
            "0 picks one for each speed. Otherwise the card's clock is divided by this plus one. "
            "A change during a move changes the speed at once, without a ramp.",
            0,
            MOST_DIVIDER,
            group="Speed",
            live=True,
        ),
    ] = 0
    external_hz: _ExternalHz = 100_000
    start_speed: Annotated[
        float,
        about(
            "Start speed",
            "The fastest that the motor starts and stops without a ramp. Faster moves are ramped from it.",
            2,
            5000,
            unit="steps/s",
            group="Speed",
        ),
    ] = 400.0
    acceleration: Annotated[
        float,
        about("Acceleration", "Sets the length of the ramps.", 10, 1_000_000, unit="steps/s²", group="Speed"),
    ] = 4000.0
    encoder: Annotated[
        bool,
        about(
            "Encoder on this motor",
            "Measure the position with this channel's encoder, and warn of lost steps.",
            group="Encoder",
        ),
    ] = False
    encoder_lines: _EncoderLines = 1000
    motor_steps: _MotorSteps = 200
    encoder_reversed: Annotated[
        bool, about("Encoder counts backwards", "It counts down when the steps count up.", group="Encoder")
    ] = False
    lost_steps_allowed: Annotated[
        int,
        about(
            "Allowed difference",
            "Encoder and step count may differ by this much, and one encoder count, without a warning.",
            0,
            10_000,
            unit="steps",
            group="Encoder",
        ),
    ] = 2

    def __post_init__(self) -> None:
        slowest_steps_s = min(self.clocks_hz().values()) / SLOWEST_RA
        if slowest_steps_s > self.start_speed:
            raise ValueError(
                f"With this clock the card cannot start below {plain(slowest_steps_s, 1)} steps/s. "
                "Raise Start speed (start_speed), or choose a slower clock."
            )

    @property
    def microsteps(self) -> int:
        return 2 if self.half_step else 1

    def longest_step_s(self, divider: int | None) -> float:
        """On this channel's clock. Where the card's divider is not known, with the slowest."""
        if self.clock == "board":
            return SLOWEST_RA / board_hz(MOST_DIVIDER if divider is None else divider)
        return SLOWEST_RA / self.clocks_hz()[None]

    def clocks_hz(self) -> dict[int | None, float]:
        """The step clocks on offer, by the divider that gives each."""
        if self.clock != "board":
            return {None: INTERNAL_HZ if self.clock == "internal" else self.external_hz}
        dividers = [self.divider] if self.divider else range(MOST_DIVIDER + 1)
        return {divider: board_hz(divider) for divider in dividers}


def board_hz(divider: int) -> float:
    return BOARD_HZ / (divider + 1)


class CardSimulatorSettings(SimulatorSettings, frozen=True):
    encoders: Annotated[
        Literal["both", "a", "b", "none"], about("Encoders", "The channels whose motors turn an encoder.")
    ] = "both"
    encoder_lines: _EncoderLines = 1000
    motor_steps: _MotorSteps = 200
    external_hz: _ExternalHz = 100_000
    base_point: Annotated[
        int, about("Base point", "Where the base point switch begins.", -(10**9), 10**9, unit="steps")
    ] = -2000
    inner_margin: Annotated[
        int,
        about("Inner limits", "How far L3 and L4 are inside L1 and L2. 0 is none.", 0, 10**9, unit="steps"),
    ] = 0
    early_reads: Annotated[
        bool, about("Early reads", "The chips report their registers before they are initialised.")
    ] = True
    latches_inputs: Annotated[
        bool,
        about(
            "Latched inputs", "The input status is that of the last stop, and 0 after a reset.", group=_QUIRKS
        ),
    ] = False
    inverts_motor_on: Annotated[
        bool, about("MC inverted", "The input status has a 0 for motor power on.", group=_QUIRKS)
    ] = False
    counts_one_short: Annotated[
        bool, about("Short remainder", "A move cut short reports one step too few left.", group=_QUIRKS)
    ] = False
    counts_high_first: Annotated[
        bool, about("Remainder high byte first", "The remaining count comes high byte first.", group=_QUIRKS)
    ] = False
    stops_at_next_step: Annotated[
        bool, about("Slow to take a stop", "A running chip takes a byte only as it steps.", group=_QUIRKS)
    ] = False
    reports_stop_code: Annotated[
        bool,
        about("Stop code reported", "The finish status has the stop's code, not the move's.", group=_QUIRKS),
    ] = False
    sets_finish_flag: Annotated[
        bool,
        about(
            "Finish flag", "Bit 7 of the finish status is set though interrupts are masked.", group=_QUIRKS
        ),
    ] = True
    flickers_spare_bits: Annotated[
        bool,
        about("Spare bits flicker", "The unused bits of each status change at every read.", group=_QUIRKS),
    ] = False
    keeps_first_rates: Annotated[
        bool, about("First rates kept", "Only a reset lets a chip take new rates.", group=_QUIRKS)
    ] = False
    inverts_clock_bit: Annotated[
        bool,
        about("Clock bit inverted", "A 0 in the initialisation selects the card's clock.", group=_QUIRKS),
    ] = False
