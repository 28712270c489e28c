"""Listings compared with programs, and written out as files. No I/O with the unit."""

import difflib
import itertools
import re
from collections.abc import Iterator, Mapping, Sequence
from datetime import datetime
from pathlib import Path
from typing import NamedTuple

from ...base.errors import FileError, InputError
from ...base.files.saving import write_atomically
from ...base.folders import data_folder
from .language.analysis import OPENING, Analysis, Program, analyse
from .language.commands import SLOTS, Command
from .language.parser import code_of
from .language.structure import Step
from .readback import Listing

_MOST_DIFFERENCES = 200
_MOST_ALIGNED_LINES = 500


class Upload(NamedTuple):
    slot: int | None
    """None is working memory only."""
    steps: Sequence[Step]

    @property
    def commands(self) -> tuple[Command, ...]:
        return tuple(step.command for step in self.steps)


def place_name(slot: int | None) -> str:
    return "working memory" if slot is None else f"slot {slot}"


def check_slot(slot: int | None) -> None:
    if slot is not None and slot not in SLOTS:
        raise InputError(f"The slot must be from {SLOTS[0]} to {SLOTS[-1]}, not {slot}.")


def plan_uploads(analysis: Analysis, slot: int | None = None) -> list[Upload]:
    """`slot` sends a file's only program there, or picks that slot's program out of several."""
    check_slot(slot)
    programs = analysis.sendable()
    if slot is None:
        return _as_written(programs)
    chosen = programs if len(programs) == 1 else [each for each in programs if each.slot == slot]
    if not chosen:
        raise InputError(f"There are {len(programs)} programs here, and none of them saves to slot {slot}.")
    return [Upload(slot, chosen[-1].steps)]


def plan_restore(text: str) -> list[Upload]:
    """A backup goes back as it was, even if the unit held a program that the checks would refuse."""
    analysis = analyse(text)
    written = [code for line in text.splitlines() if (code := code_of(line).text)]
    is_verbatim = written == [line for program in analysis.programs for line in program.wire_lines()]
    programs = analysis.programs if written and is_verbatim else analysis.sendable()
    if any(program.slot is None for program in programs):
        raise InputError(
            "This is not a backup of slots: a program in it has no save.", "Open it and upload it."
        )
    return _as_written(programs)


def writes_slot_0(uploads: Sequence[Upload]) -> bool:
    """Something that would run at power-on. An empty program runs nothing."""
    return any(upload.slot == 0 and upload.steps for upload in uploads)


def _as_written(programs: Sequence[Program]) -> list[Upload]:
    return [Upload(program.slot, program.steps) for program in programs]


def differences(steps: Sequence[Step], listing: Listing) -> list[str]:
    """In words, by the program's own line numbers. Empty if they are the same."""
    ours = [step.command.wire for step in steps]
    theirs = [entry.wire if isinstance(entry, Command) else entry for entry in listing.entries]
    found = []
    for index, wanted, held in itertools.islice(_differing(ours, theirs), _MOST_DIFFERENCES + 1):
        where = f"Line {steps[index].line}" if index < len(steps) else "At the end"
        if wanted and held:
            found.append(f'{where}: "{wanted}" is "{held}" on the unit')
        else:
            found.append(f'{where}: "{wanted or held}" is {"missing" if wanted else "extra"} on the unit')
    return found if len(found) <= _MOST_DIFFERENCES else [*found[:-1], "There are more differences."]


def changes(uploads: Sequence[Upload], held: Mapping[int, Listing]) -> list[str]:
    """What these would do to the slots that hold a program. Empty if none would be lost."""
    lines = []
    for slot, steps in dict(uploads).items():
        if slot is not None and held[slot].entries and (found := differences(steps, held[slot])):
            lines += [f"Slot {slot}:", *found] if steps else [f"Slot {slot} is emptied."]
    return lines


def _differing(ours: list[str], theirs: list[str]) -> Iterator[tuple[int, str, str]]:
    start = _common_length(ours, theirs)
    end = _common_length(ours[start:][::-1], theirs[start:][::-1])
    ours, theirs = ours[start : len(ours) - end], theirs[start : len(theirs) - end]
    spans = [(0, len(ours), 0, len(theirs))]
    if max(len(ours), len(theirs)) <= _MOST_ALIGNED_LINES:  # aligning is slow on long, repetitive programs
        codes = difflib.SequenceMatcher(None, ours, theirs, autojunk=False).get_opcodes()
        spans = [code[1:] for code in codes if code[0] != "equal"]
    for low, high, their_low, their_high in spans:
        pairs = itertools.zip_longest(ours[low:high], theirs[their_low:their_high], fillvalue="")
        for offset, (wanted, held) in enumerate(pairs):
            if wanted != held:
                yield start + min(low + offset, high), wanted, held


def _common_length(first: list[str], second: list[str]) -> int:
    unequal = (index for index, pair in enumerate(zip(first, second, strict=False)) if pair[0] != pair[1])
    return next(unequal, min(len(first), len(second)))


def as_file(slot: int | None, listing: Listing, source: str) -> str:
    """Text that the editor opens and Upload puts back. What was not understood is kept as comments."""
    heading = f"( {place_name(slot).capitalize()} of {' '.join(source.split())}"
    if listing.commands is None:
        lines = [f"{heading}, as the unit listed it. It was not understood."]
        lines += [f"( {line}" for line in listing.lines]
    else:
        closing = ["q"] if slot is None else ["q", f"save {slot}"]
        lines = [heading, *OPENING, *(command.wire for command in listing.commands), *closing]
    return "\n".join(lines) + "\n"


def file_stem(name: str) -> str:
    return re.sub(r"[^\w -]+", "-", name)[:40]


def write_file(path: Path, text: str) -> None:
    write_atomically(path, text.replace("\n", "\r\n").encode("utf-8"))


def keep_copy(slot: int | None, listing: Listing, source: str) -> Path:
    """A dated file among the backups, never over an earlier one. Raises FileError."""
    name, text = f"{file_stem(source)} {place_name(slot)}", as_file(slot, listing, source)
    try:
        folder = data_folder("backups")
        # Every run of a slot replaces the working program, and one copy a day of each is enough.
        for path in folder.glob(f"{datetime.now():%Y-%m-%d} * {name}*.txt"):
            if path.read_text(encoding="utf-8", errors="replace") == text:
                return path
    except OSError as error:
        raise FileError(f"Cannot use the folder for backups: {error.strerror}.") from error
    stem = f"{datetime.now():%Y-%m-%d %H.%M.%S} {name}"
    paths = (folder / f"{stem}{f' ({count})' if count > 1 else ''}.txt" for count in itertools.count(1))
    path = next(path for path in paths if not path.exists())
    write_file(path, text)
    return path
