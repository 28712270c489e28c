"""What an owner sets for an SSC1U network, and for each of its nodes."""

import re
from typing import Annotated, Literal

from ..settings import Settings, about
from ..simulation.simulator import SimulatorSettings
from . import rates
from .protocol import NODES

ENDLESS_BUFFER_BYTES = 255
"""The simulator never fills one of this size."""
_UNCONFIRMED = "Unconfirmed by the manual"
_QUIRKS = "Quirks"
_INVERT = "Read this input as on when it is low. An open input is high."
_SENSE = "The node stops its motor by itself when this input comes on, and stays stopped until it is cleared."


def parse_nodes(text: str) -> list[int]:
    nodes: set[int] = set()
    for part in text.split(","):
        match = re.fullmatch(r"\s*(\d{1,2})(?:\s*-\s*(\d{1,2}))?\s*", part)
        span = range(int(match[1]), int(match[2] or match[1]) + 1) if match else range(0)
        if not span or span[0] not in NODES or span[-1] not in NODES:
            raise ValueError(f"Nodes must be addresses from 1 to 16, such as 1-4 or 1,3,7, not {text!r}.")
        nodes.update(span)
    return sorted(nodes)


class NetworkSettings(Settings, frozen=True):
    firmware: Annotated[
        Literal["1.8", "1.1"],
        about(
            "Firmware",
            "The oldest version on the line. 1.1 cannot count a run, preload a move or report a restart.",
            reconnect=True,
        ),
    ] = "1.8"
    check_count: Annotated[
        bool,
        about(
            "Read the count back",
            "Switch off for nodes that report a new count only once it runs.",
            group=_UNCONFIRMED,
        ),
    ] = True
    steps_taken_is_exact: Annotated[
        bool,
        about(
            "Steps taken is exact",
            "Switch off if a run without end leaves the position unknown, or one step out. "
            "Runs are then made of counted moves (1.8).",
            group=_UNCONFIRMED,
        ),
    ] = True
    join_parts: Annotated[
        bool,
        about(
            "Join long moves at speed",
            "Switch off to ramp down and rest between the counts of a move over 262,143 steps (1.8).",
            group=_UNCONFIRMED,
        ),
    ] = True

    @property
    def can_chain(self) -> bool:
        return self.join_parts and self.firmware != "1.1"


class NodeSettings(Settings, frozen=True):
    step_mode: Annotated[
        Literal["half", "full", "wave"],
        about(
            "Step mode",
            "A node takes this once after power-on. To change it later, use More, Reset node.",
            labels={"half": "Half step", "full": "Full step, two phases", "wave": "Full step, one phase"},
            group="Motor",
        ),
    ] = "half"
    limits_active_low: Annotated[
        bool,
        about(
            "Limits close to ground",
            "On for normally open switches or none, off for normally closed. Taken once, like the mode.",
            group="Motor",
        ),
    ] = True
    auto_drive: Annotated[
        bool, about("Release at rest", "Switch the windings off between moves (auto drive).", group="Motor")
    ] = False
    ramp_rate: Annotated[
        int,
        about(
            "Ramp rate", "Speed gained with each step. 1 is gentlest; 255 is no ramp.", 1, 255, group="Ramp"
        ),
    ] = 4
    ramp_offset: Annotated[
        int, about("Ramp offset", "Speed value at which a ramp starts and ends (1.8).", 0, 255, group="Ramp")
    ] = 16
    ramp_stretch: Annotated[
        Literal[1, 2, 4],
        about(
            "Ramp stretch",
            "Makes the ramp longer (1.8).",
            labels={1: "× 1", 2: "× 2", 4: "× 4"},
            group="Ramp",
        ),
    ] = 1
    accelerate: Annotated[bool, about("Ramp up", "Accelerate at the start (1.8).", group="Ramp")] = True
    decelerate: Annotated[bool, about("Ramp down", "Decelerate at the end (1.8).", group="Ramp")] = True
    invert_1: Annotated[bool, about("Invert input 1", _INVERT, group="Inputs")] = False
    invert_2: Annotated[bool, about("Invert input 2", _INVERT, group="Inputs")] = False
    invert_3: Annotated[bool, about("Invert input 3", _INVERT, group="Inputs")] = False
    invert_4: Annotated[bool, about("Invert input 4", _INVERT, group="Inputs")] = False
    sense_1: Annotated[bool, about("Stop on input 1", _SENSE, group="Inputs")] = False
    sense_2: Annotated[bool, about("Stop on input 2", _SENSE, group="Inputs")] = False
    sense_3: Annotated[bool, about("Stop on input 3", _SENSE, group="Inputs")] = False
    sense_4: Annotated[bool, about("Stop on input 4", _SENSE, group="Inputs")] = False

    @property
    def inversions(self) -> tuple[bool, ...]:
        return self.invert_1, self.invert_2, self.invert_3, self.invert_4

    @property
    def senses(self) -> tuple[bool, ...]:
        return self.sense_1, self.sense_2, self.sense_3, self.sense_4

    def ramp(self, network: NetworkSettings) -> rates.Ramp:
        if network.firmware == "1.1":
            return rates.Ramp(self.ramp_rate)
        return rates.Ramp(
            self.ramp_rate, self.ramp_offset, self.ramp_stretch, self.accelerate, self.decelerate
        )


class NetworkSimulatorSettings(SimulatorSettings, frozen=True):
    nodes: Annotated[str, about("Nodes", "The addresses on the line, such as 1-4 or 1,3,7.")] = "1-4"
    firmware: Annotated[Literal["1.8", "1.1"], about("Firmware", "The version that the nodes run.")] = "1.8"
    taken_at_rest: Annotated[
        Literal["exact", "short", "zero"],
        about(
            "Steps taken at rest", "What a node at rest reports: the truth, one less, or 0.", group=_QUIRKS
        ),
    ] = "exact"
    taken_restarts_at_join: Annotated[
        bool, about("Steps taken restarts", "It starts from 0 again in a preloaded move.", group=_QUIRKS)
    ] = True
    taken_wraps: Annotated[
        bool, about("Steps taken wraps", "It wraps at 18 bits in a long run.", group=_QUIRKS)
    ] = True
    shows_new_count: Annotated[
        bool, about("New count shows", "Steps remaining gives a count that has yet to run.", group=_QUIRKS)
    ] = True
    sets_spare_bits: Annotated[
        bool, about("Spare bits set", "The unused bits of each reply are 1.", group=_QUIRKS)
    ] = False
    flags_linger: Annotated[
        bool,
        about("Flags linger", "CONT outlasts a run, and only a start sets PLOAD.", group=_QUIRKS),
    ] = False
    ignores_new_requests: Annotated[
        bool, about("Ignores 1.8 requests", "Firmware 1.1 leaves them unanswered.", group=_QUIRKS)
    ] = False
    buffer_bytes: Annotated[
        int,
        about(
            "Receive buffer",
            "How many bytes a node holds while it sends a reply. Further ones are lost, as an overrun.",
            0,
            ENDLESS_BUFFER_BYTES,
            unit="bytes",
            group=_QUIRKS,
        ),
    ] = ENDLESS_BUFFER_BYTES
    reset_s: Annotated[
        float, about("Reset time", "How long a node is deaf after Reset node.", 0, 5, unit="s", group=_QUIRKS)
    ] = 0.0

    def __post_init__(self) -> None:
        super().__post_init__()
        parse_nodes(self.nodes)


def obtained(network: NetworkSettings, node: NodeSettings) -> dict[str, str]:
    top = rates.nearest_rate(rates.FASTEST_STEPS_S)
    slope_s = rates.ramp_steps_s(top, node.ramp(network))
    if not slope_s:
        return {"ramp_rate": "No ramp"}
    return {
        "ramp_rate": f"{len(slope_s)} steps and {sum(slope_s):.2f} s to top speed",
        "ramp_offset": f"Starts at {1 / slope_s[0]:.0f} of {top.steps_s:.0f} steps/s",
    }
