"""The one grammar for numbers as a shop writes them. It is exact, and it guesses nothing."""

import re
import unicodedata
from fractions import Fraction
from typing import NamedTuple

from .errors import InputError

MOST_CHARACTERS = 200

_MEASURES = {
    "mm": ("a length", Fraction(1)),
    "in": ("a length", Fraction(127, 5)),
    "deg": ("an angle", Fraction(1)),
    "turns": ("an angle", Fraction(360)),
    "steps": ("a number of steps", Fraction(1)),
    "": ("a plain number", Fraction(1)),
}


class Amount(NamedTuple):
    value: Fraction
    unit: str
    """mm, in, deg, turns or steps; empty for a bare number, which takes the unit of wherever it is used."""

    def to(self, unit: str) -> Fraction:
        return convert_unit(self.value, self.unit, unit) if self.unit else self.value


_FOOT, _INCH, _DEGREE = Amount(Fraction(12), "in"), Amount(Fraction(1), "in"), Amount(Fraction(1), "deg")
UNIT_WORDS = {
    word: size
    for words, size in (
        ("mm millimetre millimetres millimeter millimeters", Amount(Fraction(1), "mm")),
        ("cm centimetre centimetres centimeter centimeters", Amount(Fraction(10), "mm")),
        ("m metre metres meter meters", Amount(Fraction(1000), "mm")),
        ('in inch inches "', _INCH),
        ("ft foot feet '", _FOOT),
        ("deg degree degrees °", _DEGREE),
        ("turn turns rev", Amount(Fraction(1), "turns")),
        ("step steps", Amount(Fraction(1), "steps")),
    )
    for word in words.split()
}

_SPELLINGS = str.maketrans(
    dict.fromkeys("\u2212\u2010\u2011\u2012\u2013\u2014", "-")
    | dict.fromkeys("\u2033\u201c\u201d", '"')
    | dict.fromkeys("\u2032\u2018\u2019\u00b4", "'")
    | dict.fromkeys("\u00ba\u02da", "°")
    | {"×": "*"}
)
_BAR = "\u2044"
"""The bar of a printed fraction such as ½. Unlike a typed slash, it is never a division."""
_PRINTED_FRACTION = re.compile(f"([0-9]?)([¼-¾⅐-⅞]|[⁰¹²³⁴-⁹]+[{_BAR}/][₀-₉]+)")
_WHOLE = r"[0-9]{1,3}(?: [0-9]{3}){1,5}(?![0-9])|[0-9]{1,18}"
_DECIMAL = re.compile(rf"(?=[.,]?[0-9])({_WHOLE})?(?:([.,])([0-9]{{0,18}}))?(?![0-9.,])")
_FRACTION = re.compile(rf"(?:({_WHOLE})( ?- ?| ))?([0-9]{{1,18}})([/{_BAR}])([0-9]{{1,18}})(?![0-9.,])")
_UNIT = re.compile(r""" ?(?:([a-wyz]+)(?:\.(?![0-9]))?|(["'°]))""")  # x multiplies
_INCH_MARK = re.compile(r' ?(?:"|in)')
_DEGREE_MARK = re.compile(r" ?(?:°|deg)")
_NEXT_PART = re.compile(r"( ?- ?| ?)(?=[0-9])")
_THREE_DIGITS = re.compile(r"[0-9]{3}")
_OPERATOR = re.compile(r" ?([-+*x/÷()]) ?")
_TIME = re.compile(r" ?(?:/|\bper\b) ?(?:(s|sec|second)|min|minute)$")
_GROUPED = {
    ".": re.compile(r"(?<![0-9.,])[1-9][0-9]{0,2}(?:,[0-9]{3})+(?![0-9,])"),
    ",": re.compile(r"(?<![0-9.,])[1-9][0-9]{0,2}(?:\.[0-9]{3})+(?![0-9.])"),
}
_SIMPLE = re.compile(r"(-?[0-9]{1,18})(?:\.([0-9]{1,18}))?")


def parse_number(text: str) -> Fraction:
    """Digits with a sign and either decimal mark, and nothing more."""
    reader = _Reader(text)
    sign = reader.sign()
    value = reader.decimal()
    reader.require_end()
    return sign * value


def parse_amount(text: str, unit: str, *, arithmetic: bool = False, strict_whole: bool = False) -> Fraction:
    """The value in `unit`, which is also the unit of a bare number.

    `arithmetic` is for what is typed; files have none. `strict_whole` concerns only steps: it refuses a part
    of a step, and 12.000, which is twelve thousand in much of the world.
    """
    reader = _Reader(text, unit, arithmetic=arithmetic, strict_whole=strict_whole)
    value = reader.in_wanted_unit(reader.all())
    if strict_whole and unit == "steps" and value.denominator != 1:
        raise InputError(f"{reader.quoted} is not in whole steps.", f"It comes to {plain(value)}.")
    return value


def parse_speed(text: str, unit: str, *, arithmetic: bool = False, strict_whole: bool = False) -> Fraction:
    """In `unit` a second, from a bare number, `2 in/s` or `300 mm/min`. Parts of a step are allowed."""
    reader = _Reader(text, unit, arithmetic=arithmetic, strict_whole=strict_whole)
    return reader.in_wanted_unit(reader.speed())


def read_amount(text: str, *, decimal_mark: str = "") -> Amount:
    """An amount from a file, in its own unit. Given the file's decimal mark, the other marks thousands."""
    if decimal_mark != "," and (simple := _SIMPLE.fullmatch(text)):  # nearly every cell of a long file
        decimals = simple[2] or ""
        return Amount(Fraction(int(simple[1] + decimals), 10 ** len(decimals)), "")
    return _Reader(text, mark=decimal_mark).all()


def read_speed(text: str) -> Amount:
    """A speed from a file, in its own unit a second."""
    return _Reader(text).speed()


def same_measure(unit: str, other: str) -> bool:
    """Whether one converts into the other. Steps convert into nothing: that takes an axis."""
    return _MEASURES[unit][0] == _MEASURES[other][0]


def convert_unit(value: Fraction, from_unit: str, to_unit: str) -> Fraction:
    if from_unit == to_unit:
        return value
    (given, given_size), (wanted, wanted_size) = _MEASURES[from_unit], _MEASURES[to_unit]
    if given != wanted:
        raise InputError(f"{f'{plain(value)} {from_unit}'.strip()} is {given}, but {wanted} is needed.")
    return value * given_size / wanted_size


def plain(number: float | Fraction, decimals: int = 6) -> str:
    """Without exponent, grouping or trailing zeros, so that it can be typed back in."""
    text = f"{float(number):.{decimals}f}"
    text = text.rstrip("0").rstrip(".") if "." in text else text
    return "0" if text == "-0" else text


def inch_fraction_text(inches: float | Fraction, denominator: int = 64) -> str:
    """To the nearest 1/`denominator`, such as `1 5/16`."""
    return _mixed_text(Fraction(round(Fraction(inches) * denominator), denominator))


def exact_text(value: Fraction) -> str:
    """A decimal where there is one, else such as `51 3/7`. It reads back as the same value."""
    scaled, rest = divmod(abs(value.numerator) * 10**18, value.denominator)
    if rest:
        return _mixed_text(value)
    whole, decimals = divmod(scaled, 10**18)
    return f"{'-' if value < 0 else ''}{whole}.{decimals:018}".rstrip("0").rstrip(".")


def _mixed_text(value: Fraction) -> str:
    whole, part = divmod(abs(value), 1)
    return ("-" if value < 0 else "") + (" ".join(str(each) for each in (whole, part) if each) or "0")


def _spell_fraction(match: re.Match[str]) -> str:
    fraction = unicodedata.normalize("NFKC", match[2]).replace("/", _BAR)
    return f"{match[1]} {fraction}" if match[1] else fraction


class _Reader:
    """Reads one text from left to right: a sum of products of quantities."""

    def __init__(
        self, text: str, unit: str = "", arithmetic: bool = False, strict_whole: bool = False, mark: str = ""
    ) -> None:
        """`mark` is a file's decimal mark, if that is known."""
        text = text.strip()
        if len(text) > MOST_CHARACTERS:
            raise InputError(f"{text[:20]!r}... is not a number: it has over {MOST_CHARACTERS} characters.")
        self.quoted, self._unit, self._arithmetic = repr(text), unit, arithmetic
        self._point_is_doubtful = strict_whole and unit == "steps"
        self._decimal_mark = mark
        text = " ".join(text.lower().split()).translate(_SPELLINGS).replace("''", '"')
        if mark:
            text = _GROUPED[mark].sub(lambda number: re.sub("[.,]", "", number[0]), text)
        self._text, self._at = _PRINTED_FRACTION.sub(_spell_fraction, text), 0

    def all(self) -> Amount:
        if self._arithmetic and not re.search(r"(?<![0-9.,])0x[0-9]", self._text):  # 0x300 is no product
            amount = self._sum()
        else:
            sign = self.sign()
            value, unit = self._quantity()
            amount = Amount(sign * value, unit)
        self.require_end()
        return amount

    def speed(self) -> Amount:
        self._text = re.sub("ipm$", "in/min", re.sub("rpm$", "rev/min", self._text))
        if time := _TIME.search(self._text):
            self._text = self._text[: time.start()]
        value, unit = self.all()
        if unit and not time:
            raise InputError(f"{self.quoted} is not a speed.", "Add /s or /min.")
        return Amount(value / 60 if time and not time[1] else value, unit)

    def in_wanted_unit(self, amount: Amount) -> Fraction:
        if amount.unit and not same_measure(amount.unit, self._unit):
            given, wanted = _MEASURES[amount.unit][0], _MEASURES[self._unit][0]
            raise InputError(f"{self.quoted} has the wrong unit: it is {given}, but {wanted} is needed.")
        return amount.to(self._unit)

    def sign(self) -> int:
        return -1 if self._operator("+-") == "-" else 1

    def require_end(self) -> None:
        if rest := self._text[self._at :].strip():
            if not self._arithmetic and re.match(r"[-+*x/÷] ?[0-9(]", rest):
                raise self._not_a_number("Sums are not worked out here; give the result.")
            raise self._not_a_number()

    def decimal(self) -> Fraction:
        match = self._take(_DECIMAL)
        if not match:
            raise self._not_a_number()
        whole, mark, decimals = (match[1] or "0").replace(" ", ""), match[2], match[3] or ""
        if mark and self._decimal_mark not in ("", mark):
            raise self._not_a_number(f"The other numbers have {self._decimal_mark!r} as their decimal mark.")
        # A point is how the panel itself shows three decimals, so as a rule only the comma is in doubt.
        is_doubtful = (mark == "," and not self._decimal_mark) or self._point_is_doubtful
        if is_doubtful and len(decimals) == 3 and len(whole) <= 3 and int(whole):
            sign = "-" if self._text[: match.start()] == "-" else ""
            readings = [f"{sign}{whole}.{decimals}", f"{sign}{whole}{decimals}"]
            if self._unit == "steps" or decimals == "000":
                advice = f"For thousands, type {readings[1]}."
            else:
                advice = f"Type {' or '.join(readings)}."
            raise InputError(f"{sign}{match[0]} could be a decimal or thousands.", advice)
        return Fraction(int(whole + decimals), 10 ** len(decimals))

    def _sum(self) -> Amount:
        total = self._product()
        while operator := self._operator("+-"):
            began = self._at
            term = self._product()
            is_foreign_fraction = term.unit not in ("", self._unit) and _FRACTION.match(self._text, began)
            if is_foreign_fraction and not total.unit and self._text[began - 1] == "+":
                raise InputError(
                    f"In {self.quoted}, the unit could belong to the fraction or to the whole sum.",
                    "Give each number its unit.",
                )
            if total.unit != term.unit:
                total, term = (Amount(self.in_wanted_unit(each), self._unit) for each in (total, term))
            total = Amount(total.value + (term.value if operator == "+" else -term.value), total.unit)
        return total

    def _product(self) -> Amount:
        product = self._factor()
        while operator := self._operator("*x/÷"):
            began, divides = self._at, operator in "/÷"
            fraction = _FRACTION.match(self._text, began)
            if divides and fraction and not fraction[1] and fraction[4] == "/":
                raise InputError(f"{self.quoted} could be divided in two orders.", "Use brackets.")
            factor = self._factor()
            if product.unit and factor.unit:
                raise InputError(f"In {self.quoted}, both sides of {operator} have a unit.", "Only one may.")
            # In 5/8" the unit belongs to the quotient. That makes no sense for any longer divisor.
            if divides and factor.unit and not re.fullmatch("[0-9.,]+[^0-9]+", self._text[began : self._at]):
                raise InputError(f"{self.quoted} divides by {_MEASURES[factor.unit][0]}.")
            if divides and not factor.value:
                raise InputError(f"{self.quoted} divides by zero.")
            value = product.value / factor.value if divides else product.value * factor.value
            product = Amount(value, product.unit or factor.unit)
        return product

    def _factor(self) -> Amount:
        sign = self.sign()
        if not self._operator("("):
            value, unit = self._quantity()
            return Amount(sign * value, unit)
        value, unit = self._sum()
        if not self._operator(")"):
            raise self._not_a_number("A bracket is not closed.")
        if not unit and (size := self._unit_word()):
            value, unit = value * size.value, size.unit
        return Amount(sign * value, unit)

    def _quantity(self) -> Amount:
        value = self._number()
        size = self._unit_word()
        if not size:
            return Amount(value, "")
        value *= size.value
        if size is _FOOT:
            value += self._inches_after_feet()
        elif size is _DEGREE:
            value += self._minutes_and_seconds()
        return Amount(value, size.unit)

    def _inches_after_feet(self) -> Fraction:
        joint = self._take(_NEXT_PART)
        if not joint:
            return Fraction(0)
        if self._arithmetic and joint[1] not in ("", " ", "-"):
            raise InputError(
                f"{self.quoted} could be feet and inches, or a subtraction.",
                "Leave out the dash, or put brackets round what is taken away.",
            )
        could_be_thousands = _THREE_DIGITS.match(self._text, self._at)  # the Swiss write 1'000
        inches = self._number(is_inches=True)
        if self._unit_word() not in (None, _INCH) or inches >= 12 or could_be_thousands:
            raise self._not_a_number("After feet come inches, fewer than 12.")
        return inches

    def _minutes_and_seconds(self) -> Fraction:
        degrees = Fraction(0)
        for mark, in_a_degree in ((_FOOT, 60), (_INCH, 3600)):
            joint = _NEXT_PART.match(self._text, self._at)
            if not joint or "-" in joint[1]:
                break
            self._at = joint.end()
            count = self.decimal()
            if self._unit_word() is not mark or count >= 60:
                raise self._not_a_number("After degrees come minutes (') and seconds (\"), fewer than 60.")
            degrees += count / in_a_degree
        return degrees

    def _number(self, *, is_inches: bool = False) -> Fraction:
        match = _FRACTION.match(self._text, self._at)
        if not match:
            return self.decimal()
        whole, above, below = (int((match[group] or "0").replace(" ", "")) for group in (1, 3, 5))
        if not below:
            raise InputError(f"{self.quoted} divides by zero.")
        part = Fraction(above, below)
        if self._arithmetic and not self._is_one_number(match, part, is_inches):
            return self.decimal()
        # 11/8 may be a slip for 1 1/8, but 360/7 is how an angle is usually written.
        if part >= 1 and (match[1] or not _DEGREE_MARK.match(self._text, match.end())):
            raise self._not_a_number("A fraction must be less than one, as in 1 5/8.")
        self._at = match.end()
        return whole + part

    def _is_one_number(self, match: re.Match[str], part: Fraction, is_inches: bool) -> bool:
        """Where sums are allowed, the dash and the slash of a mixed number could also be operators."""
        whole, joint, fraction = match[1], match[2], f"{match[3]}/{match[5]}"
        if not joint:
            return is_inches or match[4] == _BAR
        if joint == " - " or part >= 1:
            return False
        if joint == " ":
            if len(match[3]) == 3 and int(match[5]).bit_count() != 1:
                raise InputError(
                    f"{match[0]} could be a mixed number or a division.",
                    f"Type {whole} + {fraction} or {whole}{fraction}.",
                )
        elif joint != "-" or not (is_inches or _INCH_MARK.match(self._text, match.end())):
            raise InputError(
                f"{match[0]} could be a mixed number or a subtraction.",
                f"Type {whole} {fraction}, or {whole} - {fraction} to subtract.",
            )
        return True

    def _unit_word(self) -> Amount | None:
        match = self._take(_UNIT)
        if not match:
            return None
        word = match[1] or match[2]
        if word not in UNIT_WORDS:
            raise self._not_a_number(f"{word!r} is no unit; there are mm, cm, m, in, ft, °, turns and steps.")
        return UNIT_WORDS[word]

    def _operator(self, wanted: str) -> str:
        match = _OPERATOR.match(self._text, self._at)
        if not match or match[1] not in wanted:
            return ""
        self._at = match.end()
        return match[1]

    def _take(self, pattern: re.Pattern[str]) -> re.Match[str] | None:
        if match := pattern.match(self._text, self._at):
            self._at = match.end()
        return match

    def _not_a_number(self, hint: str = "Type digits with at most one decimal mark.") -> InputError:
        return InputError(f"{self.quoted} is not a number.", hint)
