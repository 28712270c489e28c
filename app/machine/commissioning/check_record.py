"""The record of a guided check: what was done, what the driver made of it, and all the traffic."""

import json
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any, Literal

import msgspec
import tomli_w
from msgspec import Struct

from ...base.files import exports
from ...devices.kind import DeviceKind, parse_hex
from ...devices.registry import kind_of
from ...devices.settings import Settings, fields
from ...devices.state import Link, Snapshot
from ...devices.tape import Entry, Mark

FORMAT = 1
StepKind = Literal["connect", "check", "skip", "correct", "acknowledge"]
_TEXT_BYTES = frozenset(b"\r\n\x1b") | frozenset(range(0x20, 0x7F)) - frozenset(b"'#")
_LEGEND = "# Seconds, then > sent, < its reply, ~ found waiting, or a stop or halt asked for at the PC."


class Conclusion(Struct, kw_only=True, omit_defaults=True, forbid_unknown_fields=True):
    """What the driver held to be so once a step was over."""

    identity: str = ""
    axes: list[str] = []
    """Those that it found. None while the link is down."""
    fault: str = ""
    blocked: str = ""
    outcome: str = ""
    position_steps: int | None = None
    """None is unknown."""
    microsteps: str = "1"
    on: list[str] = []
    off: list[str] = []
    """With `on`, the lamps whose state it knew."""
    suggested: dict[str, Any] = {}


class RecordedStep(Struct, kw_only=True, omit_defaults=True, forbid_unknown_fields=True):
    did: StepKind
    title: str
    began_s: float = 0.0
    ended_s: float = 0.0
    moves_steps: list[int] = []
    speed_steps_s: float = 0.0
    changes: dict[str, Any] = {}
    trouble: str = ""
    """Why it failed or was refused."""
    was_refused: bool = False
    """By the panel, before the driver was asked for anything."""
    found: int | None = None
    """Where the step finds its answer by itself: which of them, counting from 0."""
    answer: str = ""
    concluded: Conclusion | None = None


class CheckRecord(Struct, kw_only=True, forbid_unknown_fields=True):
    format: int = FORMAT
    stepdeck: str
    kind: str
    simulated: bool
    axis: str
    settings: dict[str, Any]
    axis_settings: dict[str, dict[str, Any]]
    """The checked axis's in full, and of the others what differs from the defaults."""
    steps: list[RecordedStep] = []
    traffic: list[Entry] = []


def concluded(snapshot: Snapshot, axis: str) -> Conclusion:
    fault = str(snapshot.fault or "")
    if snapshot.link is not Link.ONLINE:
        return Conclusion(fault=fault)
    of_device = Conclusion(identity=snapshot.identity, axes=list(snapshot.axes), fault=fault)
    if (state := snapshot.axes.get(axis)) is None:
        return of_device
    return msgspec.structs.replace(
        of_device,
        blocked=state.blocked,
        outcome=str(state.outcome or ""),
        position_steps=None if state.lost else state.position_steps,
        microsteps=str(state.microsteps),
        on=[point.key for point in state.points if point.on],
        off=[point.key for point in state.points if point.on is False],
        suggested=dict(state.suggested),
    )


def values_of(settings: Settings) -> dict[str, Any]:
    """Without paths, which say nothing of the controller and may name their owner."""
    known = fields(type(settings))
    return {name: getattr(settings, name) for name in known if not known[name].file_filter}


def as_text(record: CheckRecord) -> str:
    kind = kind_of(record.kind)
    tables = msgspec.to_builtins(msgspec.structs.replace(record, traffic=[]))
    del tables["traffic"]
    source = "a SIMULATED controller, not of hardware" if record.simulated else "a controller"
    lines = "".join(f"{line}\n" for line in _traffic_lines(record.traffic, kind))
    return (
        f"# Stepdeck's record of the guided check of {source}.\n{tomli_w.dumps(tables)}\n"
        f"[traffic]\n{_LEGEND}\nlines = '''\n{lines}'''\n"
    )


async def save(record: CheckRecord, path: Path) -> None:
    await exports.save(path, lambda: as_text(record).encode())


def _traffic_lines(traffic: Sequence[Entry], kind: DeviceKind) -> Iterator[str]:
    """Each request is put in words the first time that it is sent."""
    described = set()
    for at_s, mark, data in traffic:
        is_hex = kind.parse_raw is parse_hex and mark not in (Mark.STOP, Mark.HALT)  # as its console has it
        line = f"{at_s:.4f} {mark} {data.hex(' ').upper() if is_hex else bytes_text(data)}"
        if mark is Mark.SENT and data not in described:
            described.add(data)
            words = "".join(filter(str.isprintable, kind.describe(data, b"")))
            line += "  # " + words.replace("'", "’")  # three quotes would end the block
        yield line


def bytes_text(data: bytes) -> str:
    return json.dumps(data.decode()) if _TEXT_BYTES.issuperset(data) else data.hex(" ").upper()
