"""A job's file on disk, laid out for a person to edit."""

import contextlib
import hashlib
import json
import re
from collections.abc import Mapping
from fractions import Fraction
from pathlib import Path

from msgspec.structs import astuple, replace

from ...base.errors import FileError
from ...base.files import disk
from ...base.files.saving import write_atomically
from ...base.files.textfiles import read_text
from ...base.files.toml_editing import updated
from ...base.numbers import Amount, exact_text
from .job import MOST_FILE_BYTES, STEP_KEYS, Job, NextInput, SavedPosition, Step, require_few_rows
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


def fingerprint(job: Job) -> str:
    """Comments and layout make no difference to it."""
    return hashlib.sha256(dump(job).encode(errors="replace")).hexdigest()


def dump(job: Job) -> str:
    """It is written by hand, since tomli-w cannot keep a step or a place on one line."""
    lines = _pairs(format=FORMAT, name=job.name, unit=job.unit, origin=job.origin, next=job.next)
    for key, steps in (("before", job.before), ("cycle", job.cycle), ("after", job.after)):
        if steps:
            lines += [f"{key} = [", *(f"  {_value(step)}," for step in steps), "]"]
    for row in job.rows:
        count = None if row.count == 1 else row.count
        lines += ["", "[[rows]]"]
        lines += _pairs(label=row.label, before=row.before, at=row.at, diameter=row.diameter, count=count)
    return "\n".join(lines) + "\n"


def _pairs(**values: object) -> list[str]:
    return [f"{key} = {_value(value)}" for key, value in values.items() if value not in (None, "", (), {})]


def _step_table(step: Step) -> dict[str, object]:
    table = dict(zip(STEP_KEYS[type(step)], astuple(step), strict=True))
    if speed := table.pop("speed", None):
        table["speed"] = f"{_digits(speed.value)} {speed.unit}/s" if speed.unit else speed
    return table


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
        case tuple():
            return f"[{', '.join(map(_value, value))}]"
        case NextInput(name, done):
            return _value({"input": name, "done": done} if done else {"input": name})
        case Fraction():
            return _number(value)
    assert isinstance(value, Step)
    return _value(_step_table(value))


def _key(key: str) -> str:
    return key if _BARE_KEY.fullmatch(key) else _quote(key)


def _number(value: Fraction) -> str:
    """It is put in quotes where a TOML number could not hold it exactly."""
    digits = _digits(value)
    return f'"{digits}"' if "/" in digits or len(digits) > _FLOAT_DIGITS else digits


def _digits(value: Fraction) -> str:
    return exact_text(value if value.denominator <= _LARGEST_DENOMINATOR else round(value, 18))
