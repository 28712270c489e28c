"""What a family of controllers declares. The window and the command line are built from this alone."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from fractions import Fraction
from typing import Any, NamedTuple

from ..base.errors import InputError
from .channel import Channel
from .clock import Clock
from .driver import AnyDriver
from .link.wire import Wire
from .settings import Settings
from .simulation.simulator import Simulator, SimulatorSettings


@dataclass(frozen=True)
class Action:
    """Something that only this family can do. It appears in the More menu, and reaches `Driver.act`."""

    key: str
    label: str
    help: str
    per_axis: bool = True
    moves: bool = False
    """It can move a motor by a distance not known beforehand, so soft limits forbid it."""
    recounts: bool = False
    """It gives the count a new origin, which would shift soft limits and saved positions."""
    ends_on_closing: bool = False
    """What it begins goes on until a stop, or until the link is closed."""
    while_moving: bool = False
    setup_only: bool = False
    confirm: str = ""
    """A warning to agree to first."""
    typed_confirmation: str = ""
    """A word that must be typed to agree."""
    argument: tuple[str, int, int] | None = None
    """A whole number to ask for: its name, lowest and highest."""

    def checked(self, value: Fraction | int) -> int:
        if self.argument and not (value.denominator == 1 and self.argument[1] <= value <= self.argument[2]):
            raise InputError("{} must be a whole number from {} to {}.".format(*self.argument))
        return int(value)


@dataclass(frozen=True)
class Answer:
    label: str
    verdict: str
    """What this answer shows, and what to do about it."""
    correct: Callable[[Any, Any], Mapping[str, object]] | None = None
    """From the device's and the axis's settings, the changes to offer."""


@dataclass(frozen=True)
class Check:
    """One step of the guided check: small moves, then a question. The first answer is the good one."""

    title: str
    preparation: str
    """What is about to happen, and what to watch."""
    moves_steps: tuple[int, ...] = ()
    speed_steps_s: float = 0
    question: str = ""
    answers: tuple[Answer, ...] = field(kw_only=True)
    probe: Callable[[Any, str], int] | None = None
    """Instead of asking: run on the link's thread with driver and axis, it picks the answer's index."""
    comes_first: bool = False
    """It goes before the general steps, whose moves would be refused for what it finds."""


class PortAdvice(NamedTuple):
    text: str = ""
    warning: str = ""
    switches: tuple[tuple[str, bool], ...] = ()
    """A DIP switch to draw: each lever's label, and whether it is on."""


def parse_hex(text: str) -> bytes:
    try:
        return bytes.fromhex(text.replace("0x", "").replace(",", " "))
    except ValueError:
        raise InputError(f"{text!r} is not hex.", "Type pairs of hex digits, such as 01 83.") from None


@dataclass(frozen=True, kw_only=True)
class DeviceKind:
    key: str
    title: str
    summary: str
    """One line that lets an owner recognise the controller."""
    axis_ids: tuple[str, ...]
    """Every axis that it can have, in lower case."""
    axis_title: str
    """Such as "Node {}"."""
    settings: type[Settings]
    axis_settings: type[Settings]
    counting_settings: tuple[str, ...] = ()
    """Device and axis settings that alter which way the count runs, or how far a counted full step goes.

    A step mode is not among them, since `AxisState.microsteps` converts the count.
    """
    driver: Callable[[Any, Any, Any], AnyDriver]
    simulator: Callable[[Clock, Any], Simulator]
    simulator_settings: type[SimulatorSettings] = SimulatorSettings
    make_channel: Callable[[str, Any, Clock, Any], Channel]
    """From the port's name, the settings, the clock and the simulator or None. It opens nothing yet."""
    describe: Callable[[bytes, bytes], str]
    """A request in words or, if a reply is given too, that reply. Never raises."""
    parse_raw: Callable[[str], bytes] = parse_hex
    raw_example: str
    default_speed_steps_s: float
    outputs: range = range(0)

    probe: Callable[[Wire], bool] | None = None
    """Is one of these on the port? It must be harmless to every other family."""
    probe_bauds: tuple[int, ...] = (9600,)
    is_probed_first: bool = False
    """The other families' probes can keep it from answering its own."""
    scan_hazard: str = ""
    """Why a scan could move a relative of this family. It is said before any port is probed."""
    addresses: tuple[str, ...] = ()
    """For a card: base addresses to suggest, in place of serial ports."""
    advise_port: Callable[[str], PortAdvice] | None = None
    """Raises InputError for a port that cannot be right."""

    fixed_axes: bool = True
    """False where the axes are found on connecting."""
    can_stop: bool = True
    """False also rules out hold-to-jog and homing."""
    can_run: bool = True
    stop_is_shared: bool = False
    halt_is_shared: bool = False
    moves_one_axis: bool = False
    starts_only_at_rest: bool = False
    """While one axis moves, no other can start."""
    stop_advice: str = ""
    """What an operator must know about stopping it, shown on every axis panel."""
    max_steps: int = 2_000_000_000
    """The largest position, either side of zero."""
    seeks: Mapping[str, str] = field(default_factory=dict)
    """Switches that the controller finds by itself: key and name."""
    has_programs: bool = False
    actions: tuple[Action, ...] = ()
    checks: tuple[Check, ...] = ()
    obtained: Callable[[Any, Any], Mapping[str, str]] | None = None
    """From the device's and an axis's settings: by field name, what the setting really gives."""

    def name_of(self, axis: str) -> str:
        return self.axis_title.format(axis.upper())
