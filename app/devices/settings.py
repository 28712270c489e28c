"""Settings are typed structs whose fields carry title, help, range and unit. Forms are built from them."""

import math
from collections.abc import Mapping
from fractions import Fraction
from typing import Any, ClassVar, NamedTuple, TypeVar, cast, get_args

import msgspec

from ..base.errors import InputError
from ..base.files.toml_tables import TRUTHS
from ..base.numbers import parse_amount, parse_speed, plain

_Value = TypeVar("_Value")


class Field(NamedTuple):
    default: Any
    title: str
    help: str
    low: float | None
    high: float | None
    choices: dict[Any, str]
    unit: str
    group: str
    reconnect: bool
    """It is needed to open the link."""
    live: bool
    """It may change during a move."""
    file_filter: str
    """If there is one, the value is a path."""
    zero: str
    """What the default, usually 0, stands for. A form shows that word in an empty field."""
    name: str = ""

    @property
    def type(self) -> type:
        return type(self.default)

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
            for choice in self.choices:
                if str(choice).lower() == word:
                    return choice
            raise refusal
        if self.type is bool and str(value).lower() in TRUTHS:
            return TRUTHS[str(value).lower()]
        if self.type is str and isinstance(value, str):
            return value
        if self.type in (bool, str):
            raise refusal
        try:
            number = parse_amount(value, "") if isinstance(value, str) else value
            in_range = math.isfinite(number) and (self.low is None or self.low <= number)
            in_range &= self.high is None or number <= self.high
        except (InputError, TypeError, OverflowError):
            raise refusal from None
        if not in_range or isinstance(value, bool) or (self.type is int and number != int(number)):
            raise refusal
        return self.type(number)


def setting(
    default: _Value,
    title: str,
    help: str,
    bounds: tuple[float, float] | tuple[None, None] = (None, None),
    *,
    unit: str = "",
    labels: dict[Any, str] | None = None,
    group: str = "",
    reconnect: bool = False,
    live: bool = False,
    file_filter: str = "",
    zero: str = "",
) -> _Value:
    """Declares a field of `Settings`, as `dataclasses.field` does one of a dataclass."""
    low, high = bounds
    field = Field(
        default, title, help, low, high, labels or {}, unit, group, reconnect, live, file_filter, zero
    )
    return cast(_Value, field)


class _SettingsType(msgspec.StructMeta):
    """Notes each `setting` of a class in `declared`, and leaves its default in its place."""

    def __new__(cls, title: str, bases: tuple[Any, ...], body: dict[str, Any], **options: Any) -> Any:
        declared = dict(getattr(bases[0], "declared", {}))
        for name, annotation in body["__annotations__"].items():
            if isinstance(field := body.get(name), Field):
                choices = field.choices or {value: str(value) for value in sorted(get_args(annotation))}
                declared[name] = field._replace(name=name, choices=choices)
                body[name] = field.default
        return super().__new__(cls, title, bases, body | {"declared": declared}, **options)


class Settings(msgspec.Struct, metaclass=_SettingsType, frozen=True, kw_only=True):
    """Each field is a bool, int, float, str or Literal, and is declared with `setting`.

    A rule across fields goes in `__post_init__`, and raises ValueError with a sentence.
    """

    declared: ClassVar[dict[str, Field]]


_Settings = TypeVar("_Settings", bound=Settings)


def fields(struct: type[Settings]) -> dict[str, Field]:
    return struct.declared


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
