"""The layouts in which a simulated SMCU can list its program."""

from collections.abc import Sequence

from ..language.commands import ACTIONS, Command
from ..settings import UnitSimulatorSettings

_WORDS = {
    "f": "forward", "b": "backward", "mot": "motor", "m": "step mode", "x": "max speed", "t": "start speed",
    "a": "acceleration", "de": "deceleration", "c": "current", "h": "hold", "o": "output", "w": "wait",
    "s": "wait for switch", "i": "if", "g": "go to start", "d": "display",
}  # fmt: skip
_STATES = {"m": ("half", "full"), "c": ("off", "on"), "h": ("off", "on"), "s": ("closed", "open")}
_COLUMN_WIDTH = 18


def in_words(command: Command) -> str:
    if command == Command("h"):
        return "home"
    states = _STATES.get(command.word)
    arguments = [states[each] if states else str(each) for each in command.arguments]
    return " ".join(
        [_WORDS.get(command.word, command.word), *arguments, ACTIONS.get(command.action, "")]
    ).strip()


def listing_lines(program: Sequence[Command], settings: UnitSimulatorSettings) -> list[str]:
    if settings.coded_listing:
        cells = [command.wire.encode("latin-1").hex() for command in program]
    else:
        cells = [in_words(command) if settings.whole_words else command.wire for command in program]
    if settings.closing_q:
        cells.append("q")
    if settings.numbered:
        cells = [f"{number:4}: {cell}" for number, cell in enumerate(cells, start=1)]
    rows = (cells[start : start + settings.columns] for start in range(0, len(cells), settings.columns))
    lines = ["  ".join(cell.ljust(_COLUMN_WIDTH) for cell in row).rstrip() for row in rows]
    if settings.heading:
        return ["Stored motion steps", "-" * 19, *lines, f"{len(program)} commands"]
    return lines
