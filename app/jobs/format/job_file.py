"""A job's file on disk, laid out for a person to edit."""

import contextlib
import json
import re
from collections.abc import Mapping
from fractions import Fraction
from pathlib import Path

from msgspec.structs import replace

from ...base.errors import FileError
from ...base.files import disk
from ...base.files.saving import write_atomically
from ...base.files.textfiles import read_text
from ...base.files.toml_editing import updated
from ...base.numbers import Amount, exact_text
from .job import (
    MOST_FILE_BYTES,
    Ask,
    Home,
    Job,
    MoveBy,
    MoveTo,
    NextInput,
    Pulse,
    Repeat,
    Row,
    SavedPosition,
    SetOutput,
    Step,
    Wait,
    WaitFor,
    require_few_rows,
)
from .parsing import FORMAT, parse

_BARE_KEY = re.compile(r"[A-Za-z0-9_-]+")
_ROWS_READ_BACK = 1000
"""Nobody types more, and reading back all of a long import would double its time."""
_FLOAT_DIGITS = 15
_LARGEST_DENOMINATOR = 10**17
_quote = json.JSONEncoder(ensure_ascii=False).encode


def load(path: Path) -> Job:
    return parse(read_text(path, MOST_FILE_BYTES).content, path.name)


def save(job: Job, path: Path) -> None:
    """The file that was there gives its comments, and is kept as NAME.bak.

    A mistake is refused as it would be on opening. It blocks its thread, which must not be the disk's.
    """
    require_few_rows(len(job.rows))
    parse(dump(replace(job, rows=job.rows[:_ROWS_READ_BACK])), path.name)
    previous = ""
    with contextlib.suppress(FileError):  # A file that is missing, or is not text, has no comments.
        previous = disk.submit(lambda: read_text(path, MOST_FILE_BYTES)).result().content
    data = updated(previous, dump(job)).encode()
    if len(data) > MOST_FILE_BYTES:
        raise FileError(f"{path.name} would be larger than {MOST_FILE_BYTES // 10**6} MB.", "Split the job.")
    disk.submit(lambda: write_atomically(path, data, keep_previous=True)).result()


def dump(job: Job) -> str:
    """By hand, since tomli-w cannot keep a step or a place on one line."""
    lines = _lines(
        format=FORMAT,
        name=job.name,
        unit=job.unit,
        origin=job.origin,
        next=_next_table(job.next) if isinstance(job.next, NextInput) else job.next,
    )
    for key, steps in (("before", job.before), ("cycle", job.cycle), ("after", job.after)):
        if steps:
            lines += [f"{key} = [", *(f"  {_value(_step_table(step))}," for step in steps), "]"]
    for row in job.rows:
        lines += ["", "[[rows]]", *_row_lines(row)]
    return "\n".join(lines) + "\n"


def _next_table(start: NextInput) -> dict[str, str]:
    return {"input": start.name, "done": start.done} if start.done else {"input": start.name}


def _row_lines(row: Row) -> list[str]:
    return _lines(
        label=row.label,
        before=[_step_table(step) for step in row.before],
        at=row.at,
        diameter=row.diameter,
        count=row.count if row.count != 1 else None,
    )


def _lines(**values: object) -> list[str]:
    return [f"{key} = {_value(value)}" for key, value in values.items() if value not in (None, "", [], {})]


def _step_table(step: Step) -> dict[str, object]:
    match step:
        case MoveTo(places, speed):
            return {"move": places, **_speed_table(speed)}
        case MoveBy(distances, speed):
            return {"by": distances, **_speed_table(speed)}
        case Home(axes):
            return {"home": list(axes)}
        case Wait(wait_s):
            return {"wait_s": wait_s}
        case WaitFor(name, on, timeout_s):
            return {"wait_for": name, "on": on, "timeout_s": timeout_s}
        case SetOutput(name, on):
            return {"output": name, "on": on}
        case Pulse(name, pulse_s):
            return {"output": name, "pulse_s": pulse_s}
        case Ask(text):
            return {"ask": text}
        case Repeat(times, steps):
            return {"repeat": times, "steps": [_step_table(each) for each in steps]}


def _speed_table(speed: Amount | None) -> dict[str, object]:
    if speed is None:
        return {}
    return {"speed": f"{_digits(speed.value)} {speed.unit}/s" if speed.unit else speed}


def _value(value: object) -> str:
    match value:
        case Amount(number, unit):
            return f'"{_digits(number)} {unit}"' if unit else _number(number)
        case str() | int():
            return _quote(value)
        case SavedPosition(name):
            return _value(name if name[:1].isalpha() else {"saved": name})
        case Mapping():
            pairs = (f"{_key(key)} = {_value(each)}" for key, each in value.items())
            return f"{{ {', '.join(pairs)} }}"
        case list():
            return f"[{', '.join(map(_value, value))}]"
    assert isinstance(value, Fraction)
    return _number(value)


def _key(key: str) -> str:
    return key if _BARE_KEY.fullmatch(key) else _quote(key)


def _number(value: Fraction) -> str:
    """In quotes, where a TOML number could not hold it exactly."""
    digits = _digits(value)
    return f'"{digits}"' if "/" in digits or len(digits) > _FLOAT_DIGITS else digits


def _digits(value: Fraction) -> str:
    return exact_text(value if value.denominator <= _LARGEST_DENOMINATOR else round(value, 18))
