"""A file to its programs: the `clr` / `p` / `q` / `save` framing, and `repeat` ... `end`."""

import re
from dataclasses import dataclass, field, replace
from typing import NamedTuple

from .commands import COMMANDS, COUNTLESS, DEFAULT_SLOT, SLOT_BYTES, Command, Kind
from .parser import LineError, definition_of, parse_line
from .problems import SLICE_ITEMS, ProgramReport, Sliced

MOST_COMMANDS = 150_000
"""In one file, written or expanded: ten slots of the shortest commands."""

_SENT_WORDS = "|".join(word for word, definition in COMMANDS.items() if definition.kind is not Kind.TERMINAL)
# After a ): a command with a number, or one that stands alone.
_AFTER_COMMENT = re.compile(
    rf"\)[^\w()]*((?:{_SENT_WORDS})(?:\s*[0-9][^()]*|(?=[^\w()]*(?:\(|$))))", re.IGNORECASE
)


class Step(NamedTuple):
    line: int
    command: Command


@dataclass
class Block:
    """One program as it is written."""

    first_line: int
    last_line: int
    slot: int | None = None
    written: list[Step] = field(default_factory=list)
    """Storable commands, and `repeat` and `end` in matched pairs."""
    stored_bytes: int = 0
    """With the repeats expanded, as is `command_count`."""
    command_count: int = 0
    overflow_line: int = 0
    """Where it outgrows the slot."""
    damaged: bool = False
    """A line could not be read, so what the program does is not known."""


def expand(written: list[Step], *, most_passes: int = COUNTLESS) -> Sliced[list[Step]]:
    """Look at the block's `command_count` first: this takes that much memory."""
    steps: list[Step] = []
    repeats: list[tuple[int, int]] = []
    for index, step in enumerate(written):
        if index % SLICE_ITEMS == 0:
            yield
        if step.command.word == "repeat":
            repeats.append((len(steps), min(step.command.arguments[0], most_passes)))
        elif step.command.word == "end":
            start, count = repeats.pop()
            if count > 1:
                steps += steps[start:] * (count - 1)
        else:
            steps.append(step)
    return steps


def split(report: ProgramReport) -> Sliced[list[Block]]:
    steps, unread = yield from _read(report)
    splitter = _Splitter(report, framed=any(step.command.word == "p" for step in steps))
    for index, step in enumerate(steps):
        if index % SLICE_ITEMS == 0:
            yield
        splitter.take(step, readable=step.line not in unread)
    return splitter.finish()


def _read(report: ProgramReport) -> Sliced[tuple[list[Step], set[int]]]:
    """Unreadable lines stay, as bare words, so that one slip does not also break the framing."""
    steps: list[Step] = []
    unread: set[int] = set()
    known: dict[str, Command | None] = {}
    for number, line in enumerate(report.lines, start=1):
        if number % SLICE_ITEMS == 0:
            yield
        try:
            command = known[line] if line in known else known.setdefault(line, parse_line(line))
        except LineError as error:
            fix = report.replace(number, error.replacement) if error.replacement else None
            report.error(number, str(error), fix)
            definition = definition_of(line)
            command = Command(definition.word if definition else "")
            unread.add(number)
            if report.full:
                return [], set()
            yield
        if command and len(steps) == MOST_COMMANDS:
            report.error(number, f"The file holds more than {MOST_COMMANDS} commands, and is not checked.")
            return [], set()
        if command:
            steps.append(Step(number, command))
        if ")" in line and (hidden := _AFTER_COMMENT.findall(line.partition("(")[2])):
            named = ", ".join(each.strip()[:24] for each in hidden[:3])
            report.warning(number, f"{named} is not sent: a comment runs to the end of its line.")
    return steps, unread


class _OpenRepeat(NamedTuple):
    line: int
    place: int
    passes: int
    bytes_before: int
    commands_before: int


class _Splitter:
    def __init__(self, report: ProgramReport, *, framed: bool) -> None:
        self._report = report
        self._framed = framed
        self._blocks: list[Block] = []
        self._block: Block | None = None
        """The unit's working program, had the file been sent this far."""
        self._begun_on = 0
        """The line of the `p` that is still open."""
        self._repeats: list[_OpenRepeat] = []
        self._saved_on: dict[int, int] = {}
        self._loaded = False
        self._previous = Step(0, Command(""))

    def take(self, step: Step, *, readable: bool) -> None:
        line, word = step.line, step.command.word
        kind = COMMANDS[word].kind if word else None
        if word == "save" and not readable:
            self._interrupt(step)
            self._block = None
        elif kind is Kind.FRAME:
            {"clr": self._clear, "p": self._begin, "q": self._quit, "save": self._save}[word](step)
        elif self._framed and not self._begun_on:
            if readable:
                self._outside(step)
        elif kind is Kind.TERMINAL:
            self._working(line)
            self._report.error(
                line,
                f"{word} ({COMMANDS[word].title.lower()}) cannot be stored in a program.",
                self._report.comment_out(line),
            )
        elif word == "repeat":
            self._repeat(step if readable else Step(line, Command(word, (1,))))
        elif word == "end":
            self._end(step)
        elif readable:
            block = self._working(line)
            block.written.append(step)
            self._grow(block, line, step.command.stored_bytes, 1)
        else:
            self._working(line)
        if self._block:
            self._block.last_line = line
            self._block.damaged |= not readable
        self._previous = step

    def finish(self) -> list[Block]:
        self._close_repeats()
        if self._begun_on:
            last = self._previous.line
            self._report.error(
                last,
                f"q is missing: the program begun on line {self._begun_on} never ends.",
                self._report.insert_after(last, "q"),
            )
        return self._blocks

    def _working(self, line: int) -> Block:
        if not self._block:
            self._block = Block(line, line)
            self._blocks.append(self._block)
        return self._block

    def _outside(self, step: Step) -> None:
        line, word = step.line, step.command.word
        self._loaded |= word == "load"
        if word in ("l", "d", "?", "r", "load"):
            self._report.warning(
                line, f"{word} is outside the program, and is not sent.", self._report.comment_out(line)
            )
        elif COMMANDS[word].kind is Kind.MACRO:
            self._report.error(line, f"{word} is outside the program. Move it between p and q.")
        else:
            self._report.error(
                line,
                f"{step.command.wire} is outside p ... q, where a unit would carry it out at once. "
                "Move it into a program, or remove it.",
            )

    def _interrupt(self, step: Step) -> None:
        self._close_repeats()
        if self._begun_on:
            self._report.error(
                step.line,
                f"{step.command.word} is inside the program begun on line {self._begun_on}: q is missing.",
                self._report.insert_before(step.line, "q"),
            )
            self._begun_on = 0

    def _clear(self, step: Step) -> None:
        self._interrupt(step)
        if self._block and self._block.written and self._block.slot is None:
            self._report.warning(
                step.line,
                f"clr wipes the program from line {self._block.first_line}, which has no save. "
                "Add save and a slot after its q.",
            )
        if self._previous.command.word != "clr":
            self._block = None
        self._loaded = False
        self._working(step.line)

    def _begin(self, step: Step) -> None:
        line, report = step.line, self._report
        if self._begun_on:
            report.error(
                line, f"p cannot be stored: the program begun on line {self._begun_on} is still open."
            )
            return
        if self._loaded or (self._block and self._block.slot is not None):
            message = "clr is missing: p would add these lines to the program before."
            report.error(line, message, report.insert_before(line, "clr"))
            self._block, self._loaded = None, False
        elif not self._block:
            message = "clr is missing. Stepdeck sends it, but a terminal would add to the old program."
            report.warning(line, message, report.insert_before(line, "clr"))
        elif self._block.written:
            report.warning(line, f"p without clr adds to the program from line {self._block.first_line}.")
        self._working(line)
        self._begun_on = line

    def _quit(self, step: Step) -> None:
        self._close_repeats()
        if self._begun_on:
            self._begun_on = 0
        elif self._framed:
            self._report.error(step.line, "q has no p before it.", self._report.comment_out(step.line))
        else:
            self._lacks_p(step)

    def _lacks_p(self, step: Step) -> None:
        fix = None
        if self._block and self._block.written and step.command.word == "q":
            first = self._block.written[0].line
            fix = self._report.insert_before(first, "p" if self._block.first_line < first else "clr\np")
            fix = fix._replace(title=fix.title.replace("\n", " and "))
        message = f"{step.command.word} has no p before it. Write clr, p, the commands, q, then save."
        self._report.error(step.line, message, fix)

    def _save(self, step: Step) -> None:
        self._interrupt(step)
        line, block = step.line, self._block
        slot = DEFAULT_SLOT if step.command.value is None else step.command.value
        if not block or self._loaded:
            self._report.error(line, "save has no program to save. Write clr, p, the commands and q first.")
            return
        if not self._framed and block.written and self._previous.command.word != "q":
            self._lacks_p(step)
        if block.slot is not None:
            block = self._block = replace(block, first_line=line)
            self._blocks.append(block)
        block.slot = slot
        if slot in self._saved_on:
            self._report.warning(
                line, f"This overwrites what line {self._saved_on[slot]} saves in slot {slot}."
            )
        elif not block.command_count and not block.damaged:
            self._report.warning(line, f"The program is empty, so this erases slot {slot}.")
        self._saved_on[slot] = line
        if not self._framed:
            block.last_line, self._block = line, None

    def _repeat(self, step: Step) -> None:
        block = self._working(step.line)
        place, passes = len(block.written), step.command.arguments[0]
        block.written.append(step)
        self._repeats.append(_OpenRepeat(step.line, place, passes, block.stored_bytes, block.command_count))

    def _end(self, step: Step) -> None:
        if not self._repeats:
            self._report.error(step.line, "end has no repeat before it.", self._report.comment_out(step.line))
            return
        block, repeat = self._working(step.line), self._repeats.pop()
        block.written.append(Step(step.line, Command("end")))
        commands = block.command_count - repeat.commands_before
        if not commands and not block.damaged and not block.overflow_line:
            self._report.warning(repeat.line, "There is nothing between this repeat and its end.")
        copies = repeat.passes - 1
        self._grow(block, repeat.line, copies * (block.stored_bytes - repeat.bytes_before), copies * commands)

    def _close_repeats(self) -> None:
        while self._repeats and self._block:
            repeat = self._repeats.pop()
            self._report.error(repeat.line, "This repeat has no end. Add end after the last line to repeat.")
            self._block.damaged = True
            # It was never sized, so it must not be multiplied.
            self._block.written[repeat.place] = Step(repeat.line, Command("repeat", (1,)))
            self._block.written.append(Step(self._previous.line, Command("end")))

    def _grow(self, block: Block, line: int, stored_bytes: int, commands: int) -> None:
        block.stored_bytes = min(block.stored_bytes + stored_bytes, COUNTLESS)
        block.command_count = min(block.command_count + commands, COUNTLESS)
        if block.stored_bytes > SLOT_BYTES and not block.overflow_line:
            block.overflow_line = line
