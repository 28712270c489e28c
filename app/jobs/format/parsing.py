"""From a job file's text to a Job. Every error names its row, or its step."""

import re
import tomllib
from fractions import Fraction
from typing import Any, Literal, TypeVar

from ...base.errors import FileError, InputError
from ...base.files.toml_tables import TRUTHS, require_format, require_known_keys, within
from ...base.names import is_one_line
from ...base.numbers import Amount, read_amount, read_speed
from . import job
from .job import Job, NextInput, Place, Row, SavedPosition, Step, require_few_rows, row_title

FORMAT = 1

_Choice = TypeVar("_Choice")
_STEP_KINDS = dict.fromkeys(keys[0] for keys in job.STEP_KEYS.values())
_ALL_STEP_KEYS = {key for keys in job.STEP_KEYS.values() for key in keys}
_UNITS = {"mm": "mm", "in": "in", "inch": "in", "steps": "steps"}
_ORIGINS: dict[str, Literal["work", "machine"]] = {"work": "work", "machine": "machine"}
_NEXTS: dict[str, Literal["auto", "operator"]] = {"auto": "auto", "operator": "operator"}
_QUOTED = r""""(?:[^"\\\n]|\\.)*+"|'[^'\n]*+'"""
_ROW_HEADING = re.compile(r"""\[\[[ \t]*+["']?rows["']?[ \t]*+\]\]""")
_ROW_LIST = re.compile(r"""^[ \t]*+["']?rows["']?[ \t]*+=[ \t]*+\[""", re.MULTILINE)
_BRACKET = re.compile(rf"{_QUOTED}|#.*|([\[{{])|([\]}}])")
_SOME_LINES = re.compile(r"(?:.*+\n?){1,1000}")
_ENDLESS_KEY = re.compile(rf"(?:\.[ \t]*+(?:[\w-]++|{_QUOTED})[ \t]*+){{40}}")


def parse(text: str, file_name: str) -> Job:
    try:
        _refuse_what_would_take_long(text)
        return _job(tomllib.loads(text))
    except RecursionError as error:
        raise FileError(
            f"{file_name} is nested too deeply.", f"Repeats may be nested {job.MOST_NESTED_REPEATS} deep."
        ) from error
    except ValueError as error:
        raise FileError(f"{file_name} is not valid TOML: {error}.") from error
    except InputError as error:
        raise FileError(f"{file_name}: {error.cause}", error.hint) from error


def _refuse_what_would_take_long(text: str) -> None:
    """The TOML reader needs seconds for too many rows, and gigabytes for a key of very many parts."""
    # The text is searched in parts, since one long search would hold up every other thread.
    if any(_ENDLESS_KEY.search(lines[0]) for lines in _SOME_LINES.finditer(text)):
        raise InputError("A key is nested too deeply.")
    rows = _ROW_HEADING.subn("", text, count=job.MOST_ROWS + 1)[1]
    if row_list := _ROW_LIST.search(text):
        depth = 0
        for bracket in _BRACKET.finditer(text, row_list.end()):
            if bracket[1]:
                rows += depth == 0
                depth += 1
            elif bracket[2]:
                depth -= 1
            if not 0 <= depth < 100 or rows > job.MOST_ROWS:
                break
    require_few_rows(rows)


def _job(table: dict[str, Any]) -> Job:
    if "devices" in table:
        raise InputError("This is a workspace, not a job.")
    require_format(table, FORMAT, "a job")
    require_known_keys(table, ("format", *Job.__struct_fields__))
    rows = _tables(table, "rows")
    require_few_rows(len(rows))
    return Job(
        name=_text(table.get("name", ""), "name"),
        unit=_choice(_required(table, "unit"), "unit", _UNITS),
        origin=_choice(table.get("origin", "work"), "origin", _ORIGINS),
        next=_next(_required(table, "next")),
        before=_steps(table, "before"),
        cycle=_steps(table, "cycle"),
        after=_steps(table, "after"),
        rows=tuple(_row(row, number) for number, row in enumerate(rows, start=1)),
    )


def _next(value: Any) -> Literal["auto", "operator"] | NextInput:
    with within("next"):
        if not isinstance(value, dict):
            return _choice(value, "next", _NEXTS, 'An input is written { input = "Pedal" }.')
        require_known_keys(value, ("input", "done"))
        done = _name(value["done"], "done") if "done" in value else ""
        return NextInput(_name(_required(value, "input"), "input"), done)


def _row(table: dict[str, Any], number: int) -> Row:
    label = ""
    try:
        label = _text(table.get("label", ""), "label")
        if misplaced := table.keys() & {"cycle", "after", "origin", "next", "unit"}:
            raise InputError(f"The key {min(misplaced)} belongs above the first [[rows]].")
        require_known_keys(table, Row.__struct_fields__)
        return Row(
            label,
            _places(table, "at") if table.get("at", {}) != {} else {},
            _count(table.get("count", 1), "count"),
            _diameter(table["diameter"]) if "diameter" in table else None,
            _steps(table, "before"),
        )
    except InputError as error:
        raise InputError(f"{row_title(number, label)}: {error.cause}", error.hint) from error


def _diameter(value: Any) -> Amount:
    diameter = _amount(value, "diameter")
    if diameter.value <= 0 or diameter.unit not in ("", "mm", "in"):
        raise InputError("The key diameter must be a length above zero.")
    return diameter


def _steps(table: dict[str, Any], key: str, depth: int = 0) -> tuple[Step, ...]:
    steps = []
    for number, step in enumerate(_tables(table, key), start=1):
        with within(f"step {number}" if depth else f"{key}, step {number}"):
            steps.append(_step(step, depth))
    return tuple(steps)


def _step(table: dict[str, Any], depth: int) -> Step:
    require_known_keys(table, _ALL_STEP_KEYS)
    kinds = [key for key in table if key in _STEP_KINDS]
    if len(kinds) != 1:
        raise InputError(f"A step has exactly one of {', '.join(_STEP_KINDS)}.")
    kind = kinds[0]
    own_keys = {key for keys in job.STEP_KEYS.values() if keys[0] == kind for key in keys}
    if strangers := table.keys() - own_keys:
        raise InputError(f"The key {min(strangers)} does not go with {kind}.")
    value = table[kind]
    match kind:
        case "move":
            return job.MoveTo(_places(table, kind), _speed(table))
        case "by":
            distances = {axis: _amount(each, axis) for axis, each in _by_axis(table, kind).items()}
            return job.MoveBy(distances, _speed(table))
        case "home":
            axes = value if isinstance(value, list) and value else [value]
            return job.Home(tuple(_name(axis, kind) for axis in axes))
        case "wait_s":
            return job.Wait(_seconds(table, kind, may_be_zero=True))
        case "wait_for":
            on = _choice(table.get("on", True), "on", TRUTHS)
            return job.WaitFor(_name(value, kind), on, _seconds(table, "timeout_s"))
        case "output":
            if ("on" in table) == ("pulse_s" in table):
                raise InputError("An output step has either on or pulse_s.")
            if "on" in table:
                return job.SetOutput(_name(value, kind), _choice(table["on"], "on", TRUTHS))
            return job.Pulse(_name(value, kind), _seconds(table, "pulse_s"))
        case "ask":
            words = " ".join(value.split()) if isinstance(value, str) else value
            return job.Ask(_name(words, kind, job.MOST_PROMPT_CHARACTERS))
    if depth == job.MOST_NESTED_REPEATS:
        raise InputError(f"Repeats are nested more than {job.MOST_NESTED_REPEATS} deep.")
    if not table.get("steps"):
        raise InputError("A repeat needs steps.")
    return job.Repeat(_count(value, kind), _steps(table, "steps", depth + 1))


def _by_axis(table: dict[str, Any], key: str) -> dict[str, Any]:
    values = table[key]
    if not isinstance(values, dict) or not values:
        raise InputError(f"The key {key} must name its axes, as in {key} = {{ X = 10 }}.")
    by_axis = {_name(axis, f"{key}'s axis"): value for axis, value in values.items()}
    if len({axis.casefold() for axis in by_axis}) < len(values):
        raise InputError(f"The key {key} names one axis twice.")
    return by_axis


def _places(table: dict[str, Any], key: str) -> dict[str, Place]:
    return {axis: _place(value, axis) for axis, value in _by_axis(table, key).items()}


def _place(value: Any, axis: str) -> Place:
    if isinstance(value, dict) and value.keys() == {"saved"}:
        return SavedPosition(_name(value["saved"], "saved"))
    if isinstance(value, str) and value.lstrip()[:1].isalpha():
        return SavedPosition(_name(value, axis))
    return _amount(value, axis)


def _amount(value: Any, key: str) -> Amount:
    if isinstance(value, str):
        with within(key):
            amount = read_amount(value)
    elif type(value) is int:
        amount = Amount(Fraction(value), "")
    elif type(value) is float and abs(value) <= job.LARGEST_AMOUNT:
        # It is read from its digits, so that 0.1 is a tenth and not the nearest float.
        digits = repr(value)
        amount = read_amount(f"{value:.18f}" if "e" in digits or len(digits) > 20 else digits)
    else:
        raise InputError(f"The key {key} must be a number, not {repr(value)[:60]}.")
    if abs(amount.value.numerator) > job.LARGEST_AMOUNT * amount.value.denominator:
        raise InputError(f"The key {key} must be within ±{job.LARGEST_AMOUNT:,}.")
    return amount


def _speed(table: dict[str, Any]) -> Amount | None:
    if "speed" not in table:
        return None
    value = table["speed"]
    speed = read_speed(value) if isinstance(value, str) else _amount(value, "speed")
    if speed.value <= 0:
        raise InputError("The key speed must be above zero.")
    return speed


def _seconds(table: dict[str, Any], key: str, *, may_be_zero: bool = False) -> Fraction:
    value = _required(table, key)
    seconds, unit = _amount(value.removesuffix(" s") if isinstance(value, str) else value, key)
    if unit or not 0 <= seconds <= job.LONGEST_WAIT_S or not (seconds or may_be_zero):
        least = "from 0" if may_be_zero else "above 0 and up"
        raise InputError(f"The key {key} must be {least} to {job.LONGEST_WAIT_S:,} seconds.")
    return seconds


def _count(value: Any, key: str) -> int:
    count, unit = _amount(value, key)
    if unit or count.denominator != 1 or not 1 <= count.numerator <= job.MOST_COUNT:
        raise InputError(f"The key {key} must be a whole number from 1 to {job.MOST_COUNT:,}.")
    return count.numerator


def _required(table: dict[str, Any], key: str) -> Any:
    if key not in table:
        raise InputError(f"The key {key} is missing.")
    return table[key]


def _tables(table: dict[str, Any], key: str) -> list[dict[str, Any]]:
    tables = table.get(key, [])
    if not isinstance(tables, list) or not all(isinstance(each, dict) for each in tables):
        raise InputError(f"The key {key} must be a list of tables, as in [{{ ... }}] or [[{key}]].")
    return tables


def _choice(value: Any, key: str, choices: dict[str, _Choice], hint: str = "") -> _Choice:
    word = str(value).strip().lower()
    if word not in choices:
        raise InputError(f"The key {key} must be one of {', '.join(choices)}, not {repr(value)[:60]}.", hint)
    return choices[word]


def _text(value: Any, key: str, most_characters: int = job.MOST_LABEL_CHARACTERS) -> str:
    text = str(value) if type(value) is int else value
    if not isinstance(text, str) or not is_one_line(text, most_characters):
        raise InputError(f"The key {key} must be one line of up to {most_characters} characters, in quotes.")
    return text


def _name(value: Any, key: str, most_characters: int = job.MOST_LABEL_CHARACTERS) -> str:
    if name := _text(value, key, most_characters).strip():
        return name
    raise InputError(f"The key {key} is empty.")
