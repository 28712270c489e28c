"""MSTEP-5 traffic and statuses in words, for the console and the axis panel."""

from collections.abc import Iterable

from ...base.errors import ReplyError
from . import protocol
from .protocol import WIRING, Cause, Finish, Inputs, Operation, Outputs, Register
from .tracker import INNER_NAMES, OUTER_NAMES

POWER_OFF_TEXT = (
    "Motor power is off, by the MC input. Switch the motor supply on, or check that input. If the supply is "
    "on, change Motor on is a 1 (motor_on_when_set), or switch Inputs are live (live_inputs) off."
)
POWER_LOST_TEXT = "Switch the motor supply on, then check where the axis is."
POWER_SENSE_TEXT = f"{POWER_LOST_TEXT} If it never went off, change Motor on is a 1 (motor_on_when_set)."
NEW_SETUP_TEXT = "The new motor settings start with the next move or Enable, which resets the chip."
NO_RECORD_TEXT = "The chip has no record of it. Look for a restart, a missed command or no motor power."
_UNKNOWN = "Not understood"
_OPERATIONS = {
    Operation.HALT: "emergency stop",
    Operation.STOP: "decelerating stop",
    Operation.SINGLE_STEP: "single step",
    Operation.RAMPED: "ramped move",
    Operation.STEADY: "constant-speed move",
    Operation.TO_OUTER_LIMIT: "run to the outer limit",
    Operation.TO_INNER_LIMIT: "run to the inner limit",
    Operation.TO_BASE_POINT: "run to the base point",
}
_CAUSES = {
    Cause.INNER_LIMIT: "ended by an inner limit",
    Cause.OUTER_LIMIT: "ended by an outer limit",
    Cause.MOTOR_OFF: "motor power off",
    Cause.STOPPED: "ended by a stop",
}
_REGISTERS = {
    Register.FINISH: "finish status?",
    Register.INPUTS: "input status?",
    Register.OUTPUTS: "output status?",
    Register.REMAINING: "remaining steps?",
}
_STATUS_BITS = {protocol.INPUT_FULL: ", input buffer full", protocol.OUTPUT_FULL: ", reply waiting"}
_DIRECTIONS = {1: "clockwise", -1: "counter-clockwise"}


def bad_remainder_text(reported: int, steps: int, settings: Iterable[str]) -> str:
    advice = "".join(f" Changing the setting {name} would explain that." for name in settings)
    return f"The chip reports {reported} steps left of {steps}.{advice}"


def finish_in_words(finish: Finish) -> str:
    if finish == protocol.NO_REPORT:
        return "No move reported"
    causes = ", ".join(_CAUSES[cause] for cause in finish.cause) or "completed"
    return f"{_OPERATIONS[finish.operation].capitalize()}: {causes}"


def inputs_in_words(inputs: Inputs) -> str:
    closed = [name for direction, name in OUTER_NAMES.items() if inputs.outer[direction]]
    closed += [name for direction, name in INNER_NAMES.items() if inputs.inner[direction]]
    if inputs.base_point:
        closed.append("the base point")
    switches = f"at {' and '.join(closed)}" if closed else "no switch closed"
    return f"Motor power {'on' if inputs.motor_on else 'off'}, {switches}"


def outputs_in_words(outputs: Outputs) -> str:
    phases = " ".join(f"S{phase}" for phase in outputs.phases_high) or "No phase"
    return f"{phases} high, hold {'on' if outputs.hold else 'off'}, last {_DIRECTIONS[outputs.direction]}"


def describe(request: bytes, reply: bytes) -> str:
    if not request:
        return _UNKNOWN
    try:
        return _reply(request, reply) if reply else _request(request[0], request[1:])
    except ReplyError:
        return _UNKNOWN


def _request(tag: int, rest: bytes) -> str:
    if tag in protocol.CHIP_TAGS:
        return f"Chip {protocol.CHIP_TAGS[tag].upper()}: {_command(rest) if rest else 'status?'}"
    if tag in protocol.ENCODER_TAGS and not rest:
        return f"Encoder {protocol.ENCODER_TAGS[tag].upper()}?"
    if tag >= protocol.PORTS or len(rest) > 1:
        return _UNKNOWN
    if not rest:
        return f"Port +{tag}?"
    for axis, wiring in WIRING.items():
        writes = {
            wiring.clear_encoder_port: f"Clear encoder {axis.upper()}",
            wiring.reset_port: f"Reset chip {axis.upper()}",
            wiring.divider_port: f"Clock divider {axis.upper()}: {rest[0]}",
        }
        if tag in writes:
            return writes[tag]
    return f"Port +{tag}: write {rest[0]:02X}"


def _command(frame: bytes) -> str:
    """Bits whose place is a setting are named as the default settings have them."""
    command = frame[0]
    if len(frame) != protocol.frame_length(command):
        return "not a whole command"
    if command >= Register.FINISH:
        return _REGISTERS[Register(command)]
    operation = protocol.operation_of(command)
    if operation is None:
        return (
            f"initialise, {(command & 3) + 2} phases, {'half' if command & 0x04 else 'full'} step, "
            f"{'positive' if command & 0x08 else 'inverted'} outputs, "
            f"clock {'from the card' if command & 0x10 else 'in the chip'}, "
            f"chopping {'on' if command & 0x20 else 'off'}, start RA {frame[1]}, run RA {frame[2]}, "
            f"ramp of {int.from_bytes(frame[3:], 'little')} steps"
        )
    parts = [_OPERATIONS[operation]]
    if operation not in protocol.STOPS:
        parts.append(_DIRECTIONS[-1 if command & 0x08 else 1])
    if operation in protocol.WITH_RATE:
        parts.append(f"RA {frame[1]}")
    if operation in protocol.WITH_COUNT:
        parts.append(f"{int.from_bytes(frame[-3:], 'little') + 1} steps")
    return ", ".join(parts)


def _reply(request: bytes, reply: bytes) -> str:
    if request[0] in protocol.ENCODER_TAGS:
        return f"{protocol.parse_encoder(reply)} counts"
    if request[0] not in protocol.CHIP_TAGS:
        return f"{reply[0]:08b}"
    if len(request) == 1:
        flags = "".join(text for bit, text in _STATUS_BITS.items() if reply[0] & bit)
        return ("Busy" if reply[0] & protocol.BUSY else "At rest") + flags
    if request[1] == Register.FINISH:
        return finish_in_words(protocol.parse_finish(reply))
    if request[1] == Register.INPUTS:
        return inputs_in_words(protocol.parse_inputs(reply))
    if request[1] == Register.OUTPUTS:
        return outputs_in_words(protocol.parse_outputs(reply))
    return f"{protocol.parse_remaining(reply)} steps" if request[1] == Register.REMAINING else _UNKNOWN
