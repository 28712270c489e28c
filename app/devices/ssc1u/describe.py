"""SSC1U traffic and states in words, for the console and the axis panel."""

from itertools import islice

from ...base.errors import ReplyError
from . import protocol
from .protocol import Command, Word1, Word2

HOW_TO_RESET = "use More, Reset node, or stepdeck action reset"
SENSE_TEXT = (
    "A stop-on-sense input came on. Clear its cause, then use More, Re-arm inputs, or stepdeck action rearm."
)
BOTH_LIMITS_TEXT = (
    "Both limits read as tripped. If the switches are not pressed, the node has the wrong limit logic: "
    f"check Limits close to ground (limits_active_low), then {HOW_TO_RESET}."
)
BY_ITSELF_TEXT = "The node stopped by itself. A switch may have bounced, or a byte been lost."
UNCOUNTED_TEXT = "The node can no longer say how far it went, so its position is unknown."
COUNT_RUNS_ADVICE = "Switch Steps taken is exact (steps_taken_is_exact) off, and runs keep their position."
JOIN_ADVICE = "If each long move fails at the same count, switch Join long moves at speed (join_parts) off."
SILENT_TEXT = "It does not answer. Check its power and its cable."
OLDER_TEXT = "It runs firmware 1.1, but the Firmware setting is 1.8. Set firmware to 1.1 and connect again."
NEWER_TEXT = (
    "Every node runs firmware 1.8, but the Firmware setting is 1.1. Set it to 1.8 for counted runs, "
    "all the ramp settings and sure detection of restarts."
)
_CLOCKWISE = ("clockwise", "counter-clockwise")


def flags_in_words(flags: Word1 | Word2) -> str:
    return ", ".join(str(flag.name).lower().replace("_", " ") for flag in flags) or "nothing set"


def describe(request: bytes, reply: bytes) -> str:
    frames = [
        frame for frame in protocol.frames_in(request) if 1 < len(frame) == protocol.frame_length(frame[0])
    ]
    if not reply:
        return "; ".join(_request(frame) for frame in frames if not protocol.is_reserved(frame)) or "Filler"
    if request == protocol.FILLER:  # it clears the line, as after a stop
        return "End of an earlier reply"
    if len(reply) < sum(map(protocol.reply_length, filter(protocol.is_query, frames))):
        return "Part of a reply"
    try:
        return _reply(frames[0], reply) if len(frames) == 1 else _replies(frames, reply)
    except ReplyError:
        return "Not understood"


def _replies(frames: list[bytes], reply: bytes) -> str:
    queries, data = list(filter(protocol.is_query, frames)), iter(reply)
    if sum(map(protocol.reply_length, queries)) != len(reply):
        return _acknowledgements(reply)
    return "; ".join(_reply(query, bytes(islice(data, protocol.reply_length(query)))) for query in queries)


def _request(frame: bytes) -> str:
    bits, flag, data = frame[1], bool(frame[1] & 0x80), frame[-1]
    on, number = "on" if flag else "off", bits & 0x7F
    if frame[0] == Command.GLOBAL and bits & 0x40:
        return f"All nodes: global flag {on}"
    to_points: dict[int, str] = {
        Command.INPUT: f"Input {number}?",
        Command.OUTPUT: f"Output {number} {on}",
        Command.INVERT: f"Input {number}: inversion {on}",
        Command.SENSE: f"Input {number}: stop-on-sense {on}",
    }
    mode = "half" if bits & 0x20 else "full" if bits & 0x40 else "wave"
    ramp = "flags" if bits & 0x20 else "offset" if bits & 0x40 else "stretch flags" if flag else "rate"
    wide = int.from_bytes(bytes([bits >> 6]) + frame[2:])
    to_nodes: dict[int, str] = {
        Command.RESET: "acknowledge" if flag else "reset",
        Command.INITIALISE: f"initialise, {mode} step, limits active {'low' if flag else 'high'}",
        Command.GLOBAL: f"global flag {on}",
        Command.SPEED: f"speed value {data}",
        Command.DIVISOR: f"divisor {wide}",
        Command.COUNT: f"count {wide}",
        Command.DIRECTION: _CLOCKWISE[flag],
        Command.RUN: "auto run" if flag else "run",
        Command.START: "auto start" if flag else "start",
        Command.STOP: "stop",
        Command.STATUS: f"status word {1 + flag}?",
        Command.STEPS: "steps taken?" if bits & 0x20 else "steps remaining?",
        Command.RAMP: f"ramp {ramp} {data}",
        Command.AUTO_DRIVE: f"auto drive {on}",
    }
    return to_points.get(frame[0]) or f"Node {bits & 0x1F}: {to_nodes[frame[0]]}"


def _reply(frame: bytes, reply: bytes) -> str:
    if frame[0] == Command.STATUS:
        return flags_in_words((protocol.parse_word2 if frame[1] & 0x80 else protocol.parse_word1)(reply))
    if frame[0] == Command.STEPS:
        return f"{protocol.parse_steps(reply)} steps"
    if frame[0] == Command.INPUT:
        high, latched = protocol.parse_input(reply)
        return ("high" if high else "low") + (", latched" if latched else "")
    return _acknowledgements(reply) if frame[0] == Command.RESET else "Not asked for"


def _acknowledgements(reply: bytes) -> str:
    if not all(byte & 0x7F in protocol.NODES for byte in reply):
        return "Not understood"
    return ", ".join(f"Node {byte & 0x7F} {'is there' if byte & 0x80 else 'was reset'}" for byte in reply)
