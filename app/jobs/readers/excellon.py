"""Excellon drill files. Slots and routed paths are counted and left out."""

import re
from collections.abc import Callable
from fractions import Fraction
from typing import NamedTuple

from ...base.errors import FileError, InputError
from ...base.numbers import convert_unit
from ..format.job import MOST_ROWS
from ..kinds.holes import Hole
from .imported import Answers, Imported, LeftOut, QuestionError, one_line, refuse_too_many

_MOST_LINES = 5 * MOST_ROWS
_NUMBER = r"[-+]?(?:[0-9]{1,10}(?:\.[0-9]{0,12})?|\.[0-9]{1,12})"
_XY = rf"(?:X({_NUMBER}))?(?:Y({_NUMBER}))?"
_MOVE = re.compile(rf"(G0[0-3]|G9[23]|R[0-9]{{1,9}})?{_XY}((?:[AIJF]{_NUMBER})*)(?:(G85){_XY})?")
_TOOL = re.compile(rf"T([0-9]{{1,4}})((?:[BCFHSZ]{_NUMBER})*)")
_UNIT = re.compile(r"(METRIC|INCH|M71|M72)((?:,(?:[LT]Z|0+\.0+))*)")
_DIGITS_IN_COMMENT = re.compile(r"FORMAT *[=:] *\{? *([0-9])[:.]([0-9])")
_SIZE_IN_COMMENT = re.compile(
    r"HOLESIZE ([0-9]{1,4})\.? = ([0-9]{1,6}\.?[0-9]{0,9}) .*?\b(MILS|MM|METRIC|INCH)"
)
_HARMLESS = re.compile(
    r"(?:FMAT|VER|DETECT|ATC|TCST|BLKD|SBK|OM48|M47)\b.*|M0[69]|M1[89]|G4[012]|[FS][0-9.]+"
)
_CHANGES_PLACES = re.compile(r"M(?:0[128]|2[4-7]|70|80|90|99)|P[0-9]|.*[XY][-+.0-9]")
_DIGIT_CHOICES = ("2.4", "2.5", "3.2", "3.3", "4.2", "4.3", "4.4")


class _Statement(NamedTuple):
    line: int
    text: str
    move: re.Match[str] | None


def read_excellon(text: str, answers: Answers) -> Imported:
    refuse_too_many(text.count("\n"), "lines", _MOST_LINES)
    refuse_too_many(len(re.findall(r"\n *+[XYxy]", text)), "holes")
    statements, comments = [], []
    lines = text.upper().split("\n")
    for number, line in enumerate(lines, start=1):
        code, _, comment = line[:500].partition(";")
        if comment:
            comments.append(comment)
        if code := "".join(code.split()):
            statements.append(_Statement(number, code, _MOVE.fullmatch(code)))
    result, remarks = Imported(_first_unit(statements, answers)), "\n".join(comments)
    drill = _Drill(_number_reader(statements, remarks, answers, result), result)
    for tool, size, unit in _SIZE_IN_COMMENT.findall(remarks):
        inches_or_mm = Fraction(size) / 1000 if unit == "MILS" else Fraction(size)
        drill.define(int(tool), inches_or_mm, "mm" if unit in ("MM", "METRIC") else "in")
    drill.follow(statements, len(lines))
    return result


def _first_unit(statements: list[_Statement], answers: Answers) -> str:
    for statement in statements:
        if match := _UNIT.fullmatch(statement.text):
            return _unit_of(match)
    if answers.unit not in ("mm", "in"):
        raise QuestionError("The drill file does not give its unit.", "unit", ("mm", "in"))
    return answers.unit


def _unit_of(statement: re.Match[str]) -> str:
    return "mm" if statement[1] in ("METRIC", "M71") else "in"


def _number_reader(
    statements: list[_Statement], comments: str, answers: Answers, result: Imported
) -> Callable[[str], Fraction]:
    """Most files leave out the decimal point, and zeros at one end, and not all say how."""
    options = "".join(
        match[2] for each in statements if not each.move and (match := _UNIT.fullmatch(each.text))
    )
    numbers = {number for each in statements if each.move for number in each.move.group(2, 3, 6, 7) if number}
    bare = {digits for number in numbers if "." not in number and int(digits := number.lstrip("+-"))}
    digits = _stated_digits(options, comments, answers)
    zeros = answers.zeros or next((each for each in ("LZ", "TZ") if each in options), "")
    has_points = any("." in number for number in numbers)
    if not bare or (has_points and not digits and (not zeros or "DECIMAL" in comments)):
        return Fraction
    lengths = set(map(len, bare))
    if not digits:
        if has_points or not (lengths == {6} or (result.unit == "in" and zeros and max(lengths) <= 6)):
            raise QuestionError(
                "The drill file does not say where its decimal point is.", "digits", _DIGIT_CHOICES
            )
        digits = (2, 4) if result.unit == "in" else (3, 3)
        result.notes.append(
            f"The file does not give its digits, so the usual {digits[0]}.{digits[1]} is taken."
        )
    width, scale = sum(digits), 10 ** digits[1]
    zeros = answers.zeros or _zeros_kept(zeros, {each for each in bare if len(each) != width}, width)
    if zeros == "LZ" and max(lengths) > width:
        raise QuestionError(f"Some numbers have more than {width} digits.", "digits", _DIGIT_CHOICES)

    def read(number: str) -> Fraction:
        if "." in number:
            return Fraction(number)
        missing = max(width - len(number.lstrip("+-")), 0) if zeros == "LZ" else 0
        return Fraction(int(number) * 10**missing, scale)

    return read


def _stated_digits(options: str, comments: str, answers: Answers) -> tuple[int, int] | None:
    if answers.digits:
        if not (given := re.fullmatch(r"([1-6])[.:]([1-6])", answers.digits)):
            raise InputError(f"The digits are written like 3.3, not {answers.digits!r}.")
        return int(given[1]), int(given[2])
    stated = {(len(whole), len(part)) for whole, part in re.findall(r"(0+)\.(0+)", options)}
    stated |= {(int(whole), int(part)) for whole, part in _DIGITS_IN_COMMENT.findall(comments)}
    if len(stated) > 1:
        choices = [f"{whole}.{part}" for whole, part in sorted(stated)]
        raise QuestionError("The drill file gives its digits in two ways.", "digits", choices)
    return next(iter(stated), None)


def _zeros_kept(stated: str, uneven: set[str], width: int) -> str:
    """Programs differ on what LZ and TZ mean, so the numbers must bear out what the file says."""
    short = [number for number in uneven if len(number) < width]
    shown = {"LZ" for number in short if number[0] == "0"} | {"TZ" for number in short if number[-1] == "0"}
    if not short:
        return stated or "TZ"
    if stated and (stated in shown or not shown):
        return stated
    if not stated and len(shown) == 1:
        return shown.pop()
    raise QuestionError("It is not certain which zeros the drill file keeps.", "zeros", ("LZ", "TZ"))


class _Drill:
    """Follows the statements as a drilling machine would."""

    def __init__(self, read_number: Callable[[str], Fraction], result: Imported) -> None:
        self.result, self._read_number, self._unit = result, read_number, result.unit
        self._diameters: dict[int, Fraction] = {}
        self._tool = 0
        self._place = [Fraction(0), Fraction(0)]
        self._in_header = self._is_incremental = self._is_routing = self._path_is_listed = False

    def define(self, tool: int, diameter: Fraction, unit: str) -> None:
        if diameter > 0:
            self._diameters[tool] = convert_unit(diameter, unit, self.result.unit)

    def follow(self, statements: list[_Statement], last_line: int) -> None:
        for index, (line, text, move) in enumerate(statements):
            if text in ("M30", "M00"):
                for later in statements[index + 1 :]:
                    if later.move:
                        self._leave_out(later.line, "It comes after the end of the program.")
                break
            if move and line == last_line:
                self._leave_out(line, "The file ends in this line, which may be cut short.")
            elif move:
                self._move(line, move)
            elif not self._command(text):
                if _CHANGES_PLACES.match(text):
                    raise self._not_understood(line, text)
                if not self._in_header:
                    self._leave_out(line, f"{one_line(text)!r} is not understood.")
        else:
            self.result.notes.append("The file lacks its closing M30, so it may be cut short.")
        if any(hole.diameter is None for hole in self.result.holes):
            self.result.notes.append("The file does not give the size of every tool.")

    def _leave_out(self, line: int, reason: str) -> None:
        self.result.left_out.append(LeftOut(line, reason))

    def _not_understood(self, line: int, text: str) -> FileError:
        return FileError(
            f"Line {line}, {one_line(text)!r}, is not understood, and the places after it may depend on it.",
            "Export plain holes, without patterns, offsets or mirroring.",
        )

    def _command(self, text: str) -> bool:
        if tool := _TOOL.fullmatch(text):
            if size := re.search(r"C([0-9]*\.[0-9]*|[0-9](?![0-9]))", tool[2]):
                self.define(int(tool[1]), Fraction(size[1]), self._unit)
            if not (self._in_header and tool[2]):
                self._tool = int(tool[1])
        elif unit := _UNIT.fullmatch(text):
            self._unit = _unit_of(unit)
        elif text in ("M48", "%", "M95"):
            self._in_header = text == "M48"
        elif text in ("G90", "ICI,OFF", "G91", "ICI", "ICI,ON"):
            self._is_incremental = text not in ("G90", "ICI,OFF")
        elif text in ("G05", "G81"):
            self._is_routing = False
        elif text in ("M15", "M16", "M17"):
            self._path_is_listed = False
        else:
            return bool(_HARMLESS.fullmatch(text))
        return True

    def _move(self, line: int, move: re.Match[str]) -> None:
        code, numbers = move[1] or "", move.group(2, 3)
        if code in ("G92", "G93"):
            if any(number and self._length(number) for number in numbers):
                raise self._not_understood(line, move[0])
        elif code.startswith("R"):
            refuse_too_many(len(self.result.holes) + int(code[1:]), "holes")
            for _ in range(int(code[1:])):
                self._go(numbers, is_relative=True)
                self._drill(line)
        elif code or any(numbers) or move[5]:
            self._go(numbers, is_relative=self._is_incremental)
            if move[5]:
                self._go(move.group(6, 7), is_relative=self._is_incremental)
                self._leave_out(line, "It is a slot.")
            elif code == "G00":
                self._is_routing, self._path_is_listed = True, False
            else:
                self._is_routing |= bool(code)
                self._drill(line)

    def _length(self, number: str) -> Fraction:
        return convert_unit(self._read_number(number), self._unit, self.result.unit)

    def _go(self, numbers: tuple[str | None, ...], *, is_relative: bool) -> None:
        for index, number in enumerate(numbers):
            if is_relative:
                self._place[index] += self._length(number or "0")
            elif number:
                self._place[index] = self._length(number)

    def _drill(self, line: int) -> None:
        x, y = self._place
        if self._is_routing:
            if not self._path_is_listed:
                self._leave_out(line, "It is a slot, or a routed path.")
            self._path_is_listed = True
        else:
            label = f"T{self._tool}" if self._tool else ""
            self.result.holes.append(Hole(label, x, y, self._diameters.get(self._tool)))
            refuse_too_many(len(self.result.holes), "holes")
