"""Settings are typed structs whose fields carry title, help, range and unit. Forms are built from them."""

import functools
import math
from collections.abc import Mapping
from fractions import Fraction
from typing import Any, NamedTuple, TypeVar

import msgspec
from msgspec import inspect

from ..base.errors import InputError
from ..base.files.toml_tables import TRUTHS
from ..base.numbers import parse_amount, parse_speed, plain


class Settings(msgspec.Struct, frozen=True, kw_only=True, forbid_unknown_fields=True, omit_defaults=True):
    """Fields are bool, int, float, str or Literal, each `Annotated` with `about`, each with a default.

    A rule across fields goes in `__post_init__`, and raises ValueError with a sentence.
    """


_Settings = TypeVar("_Settings", bound=Settings)


def about(
    title: str,
    help: str,
    low: float | None = None,
    high: float | None = None,
    *,
    unit: str = "",
    labels: Mapping[Any, str] | None = None,
    group: str = "",
    reconnect: bool = False,
    live: bool = False,
    file_filter: str = "",
    zero: str = "",
) -> msgspec.Meta:
    """`reconnect`: needed to open the link. `live`: may change during a move. `file_filter`: it is a path.

    `zero`: what the default, usually 0, stands for. A form shows that word in an empty field.
    """
    extra = {
        "unit": unit,
        "labels": dict(labels or {}),
        "group": group,
        "reconnect": reconnect,
        "live": live,
        "file_filter": file_filter,
        "zero": zero,
    }
    return msgspec.Meta(title=title, description=help, ge=low, le=high, extra=extra)


class Field(NamedTuple):
    name: str
    type: type
    default: Any
    title: str
    help: str
    low: float | None
    high: float | None
    choices: dict[Any, str]
    unit: str
    group: str
    reconnect: bool
    live: bool
    file_filter: str
    zero: str

    def allowed(self) -> str:
        if self.choices:
            return "one of " + ", ".join(map(str, self.choices))
        if self.type is bool:
            return "on or off"
        if self.type is str:
            return "text"
        number = "a whole number" if self.type is int else "a number"
        if self.low is None or self.high is None:
            return number
        return f"{number} from {plain(self.low)} to {plain(self.high)} {self.unit}".rstrip()

    def read(self, value: Any, axis_unit: str) -> Any:
        """Text for a distance or a speed may carry a unit of its own, such as "23 5/8 in"."""
        if not (isinstance(value, str) and "{}" in self.unit):
            return value
        try:
            return (parse_amount if self.unit == "{}" else parse_speed)(value, axis_unit)
        except InputError as error:
            raise InputError(f"{self.title} ({self.name}): {error.cause}", error.hint) from None

    def check(self, value: Any) -> Any:
        """The value, from itself or from typed text, or an error that gives the range."""
        given = plain(value) if isinstance(value, Fraction) else repr(value)[:60]
        refusal = InputError(f"{self.title} ({self.name}) must be {self.allowed()}, not {given}.")
        if self.choices:
            word = str(value).lower()
            if "on" in self.choices and word in TRUTHS:
                word = "on" if TRUTHS[word] else "off"
            matches = [choice for choice in self.choices if str(choice).lower() == word]
            if not matches:
                raise refusal
            return matches[0]
        if self.type is bool:
            if str(value).lower() not in TRUTHS:
                raise refusal
            return TRUTHS[str(value).lower()]
        if self.type is str:
            if not isinstance(value, str):
                raise refusal
            return value
        try:
            number = parse_amount(value, "") if isinstance(value, str) else value
            in_range = math.isfinite(number) and (self.low is None or self.low <= number)
            in_range &= self.high is None or number <= self.high
        except (InputError, TypeError, OverflowError):
            raise refusal from None
        if not in_range or isinstance(value, bool) or (self.type is int and number != int(number)):
            raise refusal
        return self.type(number)


@functools.cache
def fields(struct: type[Settings]) -> dict[str, Field]:
    info = inspect.type_info(struct)
    assert isinstance(info, inspect.StructType)
    return {field.name: _describe(field) for field in info.fields if isinstance(field.type, inspect.Metadata)}


def _describe(field: inspect.Field) -> Field:
    assert isinstance(field.type, inspect.Metadata)
    inner, words, extra = field.type.type, field.type.extra_json_schema or {}, dict(field.type.extra or {})
    labels = extra.pop("labels")
    values = inner.values if isinstance(inner, inspect.LiteralType) else ()
    return Field(
        name=field.name,
        type=float if isinstance(inner, inspect.FloatType) else type(field.default),
        default=field.default,
        title=words["title"],
        help=words["description"],
        low=getattr(inner, "ge", None),
        high=getattr(inner, "le", None),
        choices=labels or {value: str(value) for value in values},
        **extra,
    )


def changed(settings: _Settings, changes: Mapping[str, Any]) -> _Settings:
    known = fields(type(settings))
    for name in changes.keys() - known.keys():
        raise InputError(f"There is no setting {name!r}.", f"There are: {', '.join(known) or 'none'}.")
    checked = {name: known[name].check(value) for name, value in changes.items()}
    try:
        return type(settings)(**msgspec.structs.asdict(settings) | checked)
    except ValueError as error:
        raise InputError(str(error)) from error


def microsteps_in(step_mode: str) -> int:
    """Counted steps to a full step, for the `step_mode` of a controller that has none finer than half."""
    return 2 if step_mode == "half" else 1


def differences(old: Settings, new: Settings) -> list[Field]:
    return [field for name, field in fields(type(old)).items() if getattr(old, name) != getattr(new, name)]


def non_defaults(settings: Settings) -> dict[str, Any]:
    return {field.name: getattr(settings, field.name) for field in differences(type(settings)(), settings)}
