"""A program's figures in words, the same in the editor and on the command line."""

from .analysis import Program
from .commands import COUNTLESS, MOTORS, SLOT_BYTES
from .timeline import Segment, Timeline


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def duration(seconds: float) -> str:
    if seconds < 120:
        return f"{seconds:.2f} s"
    minutes, whole_seconds = divmod(round(seconds), 60)
    return f"{minutes} min {whole_seconds} s" if minutes < 120 else f"{minutes // 60} h {minutes % 60} min"


def name_of(program: Program) -> str:
    return f"Program from line {program.first_line}" if program.slot is None else f"Slot {program.slot}"


def size_of(program: Program) -> str:
    used = f"{program.stored_bytes:,}" if program.stored_bytes < COUNTLESS else "countless"
    return f"{used} of {SLOT_BYTES:,} bytes"


def run_time_of(program: Program) -> str:
    timeline = program.timeline
    if not timeline:
        return "too large to expand"
    if program.damaged:
        return "run time unknown until every line can be read"
    if timeline.speeds_unset:
        return "run time unknown: speeds are not all set"
    text = f"{'up to ' if timeline.may_truncate else ''}{duration(timeline.known_s)}"
    if timeline.open_waits:
        text += f" plus {counted(len(timeline.open_waits), 'wait')} of unknown length"
    return f"{text} a pass, looping for ever" if timeline.loops else text


def travel_of(timeline: Timeline) -> dict[int, str]:
    """A motor that does not move is left out."""
    return {
        motor: f"net {timeline.travel[motor]:+,} steps, range {low:,} to {high:,}".replace("+0 ", "0 ")
        for motor in MOTORS
        if (low := timeline.lowest[motor]) != (high := timeline.highest[motor])
    }


def describe_program(program: Program, between: str = ". ") -> str:
    figures, motors = [size_of(program), run_time_of(program)], []
    if program.timeline:
        figures.insert(0, counted(len(program.steps), "command"))
        motors = [f"Motor {motor}: {travel}" for motor, travel in travel_of(program.timeline).items()]
    return between.join(["; ".join(figures), *motors])


def describe_segment(segment: Segment) -> str:
    when = f"Line {segment.line} at {duration(segment.start_s)}"
    if segment.profile:
        path = f"{segment.from_steps:,} to {segment.from_steps + segment.steps:,}"
        return f"{when}: {path} in {duration(segment.duration_s)}, peak {segment.profile.peak_speed:,.0f}/s"
    if segment.waits_for:
        return f"{when}: waits for {segment.waits_for}"
    return f"{when}: waits {duration(segment.duration_s)}" if segment.duration_s else when
