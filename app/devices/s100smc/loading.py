"""The order in which settings are sent, chosen so that one damaged byte does the least harm.

Nothing can be read back, and data bytes that lose their command letter are obeyed as commands. So:
motors are parked at a count of 0 between moves, which makes a stray start harmless; letters that the
counts cannot vouch for come after the data; and a question follows each count, to be swallowed in place
of a lost data byte.
"""

from app.devices.s100smc import protocol
from app.devices.s100smc.motion import Part
from app.devices.s100smc.settings import MotorSettings

_PARKED_DELAY = 30


def park(motor: str, settings: MotorSettings) -> list[bytes]:
    return [protocol.select(motor), protocol.ramping(False), *_limits(motor, settings), protocol.steps(0)]


def stay(motor: str, settings: MotorSettings, hold: bool) -> list[bytes]:
    return [
        protocol.select(motor),
        protocol.run_delay(_PARKED_DELAY),
        protocol.direction(1),
        protocol.half_step(settings.step_mode == "half"),
        protocol.hold(hold),
        protocol.ramping(False),
        protocol.steps(0),
    ]


def travel(motor: str, settings: MotorSettings, part: Part) -> list[bytes]:
    return [
        protocol.select(motor),
        protocol.direction(part.direction),
        protocol.ramping(part.ramp_steps > 0),
        protocol.run_delay(part.run_delay),
        protocol.start_delay(part.start_delay),
        *_limits(motor, settings, part.direction if part.leaving else 0),
        protocol.select(motor),  # again, or a lost letter would hand the count to another motor
        protocol.half_step(settings.step_mode == "half"),
        protocol.hold(settings.hold),
        protocol.ENDLESS if part.steps == float("inf") else protocol.steps(part.cruise_steps),
    ]


def _limits(motor: str, settings: MotorSettings, ignored_direction: int = 0) -> list[bytes]:
    return [
        protocol.limit(motor, sign, settings.is_armed(sign) and sign != ignored_direction) for sign in (1, -1)
    ]
