"""What an owner sets for an SSC1U network, and for each of its nodes."""

import re
from functools import partial
from typing import Literal

from ..settings import Settings, setting
from ..simulation.simulator import SimulatorSettings
from . import rates
from .protocol import NODES

ENDLESS_BUFFER_BYTES = 255
"""The simulator never fills one of this size."""
_INVERT = "Read this input as on when it is low. An open input is high."
_SENSE = "The node stops its motor by itself when this input comes on, and stays stopped until it is cleared."
_unconfirmed = partial(setting, group="Unconfirmed by the manual")
_motor = partial(setting, group="Motor")
_ramp = partial(setting, group="Ramp")
_input = partial(setting, group="Inputs")
_quirk = partial(setting, group="Quirks")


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
    firmware: Literal["1.8", "1.1"] = setting(
        "1.8",
        "Firmware",
        "The oldest version on the line. 1.1 cannot count a run, preload a move or report a restart.",
        reconnect=True,
    )
    check_count: bool = _unconfirmed(
        True, "Read the count back", "Switch off for nodes that report a new count only once it runs."
    )
    steps_taken_is_exact: bool = _unconfirmed(
        True,
        "Steps taken is exact",
        "Switch off if a run without end leaves the position unknown, or one step out. "
        "Runs are then made of counted moves (1.8).",
    )
    join_parts: bool = _unconfirmed(
        True,
        "Join long moves at speed",
        "Switch off to ramp down and rest between the counts of a move over 262,143 steps (1.8).",
    )

    @property
    def can_chain(self) -> bool:
        return self.join_parts and self.firmware != "1.1"


class NodeSettings(Settings, frozen=True):
    step_mode: Literal["half", "full", "wave"] = _motor(
        "half",
        "Step mode",
        "A node takes this once after power-on. To change it later, use More, Reset node.",
        labels={"half": "Half step", "full": "Full step, two phases", "wave": "Full step, one phase"},
    )
    limits_active_low: bool = _motor(
        True,
        "Limits close to ground",
        "On for normally open switches or none, off for normally closed. Taken once, like the mode.",
    )
    auto_drive: bool = _motor(False, "Release at rest", "Switch the windings off between moves (auto drive).")
    ramp_rate: int = _ramp(
        4, "Ramp rate", "Speed gained with each step. 1 is gentlest; 255 is no ramp.", (1, 255)
    )
    ramp_offset: int = _ramp(
        16, "Ramp offset", "Speed value at which a ramp starts and ends (1.8).", (0, 255)
    )
    ramp_stretch: Literal[1, 2, 4] = _ramp(
        1, "Ramp stretch", "Makes the ramp longer (1.8).", labels={1: "× 1", 2: "× 2", 4: "× 4"}
    )
    accelerate: bool = _ramp(True, "Ramp up", "Accelerate at the start (1.8).")
    decelerate: bool = _ramp(True, "Ramp down", "Decelerate at the end (1.8).")
    invert_1: bool = _input(False, "Invert input 1", _INVERT)
    invert_2: bool = _input(False, "Invert input 2", _INVERT)
    invert_3: bool = _input(False, "Invert input 3", _INVERT)
    invert_4: bool = _input(False, "Invert input 4", _INVERT)
    sense_1: bool = _input(False, "Stop on input 1", _SENSE)
    sense_2: bool = _input(False, "Stop on input 2", _SENSE)
    sense_3: bool = _input(False, "Stop on input 3", _SENSE)
    sense_4: bool = _input(False, "Stop on input 4", _SENSE)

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
    nodes: str = setting("1-4", "Nodes", "The addresses on the line, such as 1-4 or 1,3,7.")
    firmware: Literal["1.8", "1.1"] = setting("1.8", "Firmware", "The version that the nodes run.")
    taken_at_rest: Literal["exact", "short", "zero"] = _quirk(
        "exact", "Steps taken at rest", "What a node at rest reports: the truth, one less, or 0."
    )
    taken_restarts_at_join: bool = _quirk(
        True, "Steps taken restarts", "It starts from 0 again in a preloaded move."
    )
    taken_wraps: bool = _quirk(True, "Steps taken wraps", "It wraps at 18 bits in a long run.")
    shows_new_count: bool = _quirk(
        True, "New count shows", "Steps remaining gives a count that has yet to run."
    )
    sets_spare_bits: bool = _quirk(False, "Spare bits set", "The unused bits of each reply are 1.")
    flags_linger: bool = _quirk(False, "Flags linger", "CONT outlasts a run, and only a start sets PLOAD.")
    ignores_new_requests: bool = _quirk(False, "Ignores 1.8 requests", "Firmware 1.1 leaves them unanswered.")
    buffer_bytes: int = _quirk(
        ENDLESS_BUFFER_BYTES,
        "Receive buffer",
        "How many bytes a node holds while it sends a reply. Further ones are lost, as an overrun.",
        (0, ENDLESS_BUFFER_BYTES),
        unit="bytes",
    )
    reset_s: float = _quirk(0.0, "Reset time", "How long a node is deaf after Reset node.", (0, 5), unit="s")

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
