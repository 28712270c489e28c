"""What would go wrong when a program runs. It is followed twice, because `g` and START both run it again."""

from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

from .commands import COMMANDS, MOTORS
from .problems import SLICE_ITEMS, Fix, ProgramReport, Sliced
from .state import Speeds, State
from .structure import Block, Step

_QUERIES = ("m", "x", "t", "a", "de", "c")
_SETTINGS_BETWEEN = 6


class _Refusal(NamedTuple):
    place: int
    speeds: Speeds
    second_run: bool


class ProgramChecker:
    def __init__(self, block: Block, steps: Sequence[Step], report: ProgramReport) -> None:
        self._block, self._steps, self._report = block, steps, report
        self._state = State()
        self._loop_at: int | None = None
        self._refusals: dict[int, _Refusal] = {}
        self._speeds_met: defaultdict[int, set[Speeds]] = defaultdict(set)
        """By line: every pair of speeds in force on reaching it."""
        self._first_move_line = 0
        self._unset_told = False
        self._half_steps = dict.fromkeys(MOTORS, 0)
        self._modes: set[int] = set()
        self._homed: set[int] = set()

    def run(self) -> Sliced[None]:
        yield from self._follow(second_run=False)
        # An unread line may be the very one that would put these right.
        whole = not self._block.damaged
        if self._loop_at is not None:
            self._check_unreachable(self._loop_at)
        elif whole and self._state.settings.get("c"):
            last = self._block.written[-1].line
            self._report.warning(
                last,
                "The current is left on at the end, so the motor and the unit heat up. "
                "Add c 0, unless the motor must hold its load.",
                self._report.insert_after(last, "c 0"),
            )
        if whole:
            self._half_steps = dict.fromkeys(MOTORS, 0)
            yield from self._follow(second_run=True)
            if self._loop_at is not None:
                self._check_drift(self._steps[self._loop_at].line)
        for refusal in self._refusals.values():
            self._tell_refusal(refusal)
            yield

    def _follow(self, *, second_run: bool) -> Sliced[None]:
        state = self._state
        for place, (line, command) in enumerate(self._steps):
            if place % SLICE_ITEMS == 0:
                yield
            word, value = command.word, command.value
            if word == "g":
                self._loop_at = place
                return
            if value is None:
                if word in _QUERIES:
                    title = COMMANDS[word].title.lower()
                    self._report.warning(line, f"{word} has no value, so it only prints the {title}.")
                continue
            if word in ("x", "t"):
                speeds = state.speeds
                self._speeds_met[line].add(speeds)
                if speeds.clash_with(word, value):
                    self._refusals.setdefault(line, _Refusal(place, speeds, second_run))
            elif word in ("f", "b") and value:
                self._move(line, value if word == "f" else -value)
            elif word == "mot" and self._first_move_line and "mot" not in state.settings:
                self._report.warning(
                    self._first_move_line,
                    "This move comes before any mot, so it drives whichever motor was used last.",
                )
            state.apply(command)

    def _move(self, line: int, steps: int) -> None:
        state = self._state
        self._first_move_line = self._first_move_line or line
        mode = state.settings.get("m", 0)
        self._modes.add(mode)
        self._half_steps[state.motor] += steps * (2 if mode else 1)
        if state.truncating:
            self._homed.add(state.motor)
        if self._unset_told or self._block.damaged:
            return
        if unset := state.unset_for_timing() + ([] if "m" in state.settings else ["m"]):
            self._unset_told = True
            names = ", ".join(f"{COMMANDS[word].title.lower()} ({word})" for word in unset)
            self._report.warning(
                line, f"This move uses whatever the unit last had for: {names}. Set that before it."
            )

    def _check_unreachable(self, loop_at: int) -> None:
        loop_line = self._steps[loop_at].line
        later = (step.line for step in self._steps[loop_at:] if step.line > loop_line)
        if line := next(later, 0):
            self._report.warning(
                line,
                f"This can never run, nor can what follows: g on line {loop_line} goes back to the start.",
            )
        elif loop_at + 1 < len(self._steps):
            self._report.warning(
                loop_line, "g goes back to the start, so the repeat around it never repeats."
            )

    def _check_drift(self, line: int) -> None:
        for motor, half_steps in self._half_steps.items():
            if half_steps and motor not in self._homed:
                steps = half_steps // 2 if self._modes == {1} else half_steps
                unit = "half steps" if len(self._modes) > 1 else "steps"
                self._report.warning(
                    line,
                    f"The loop drifts: motor {motor} ends each pass {steps:+} {unit} from where it began, "
                    "and will reach the end of any limited travel.",
                )

    def _tell_refusal(self, refusal: _Refusal) -> None:
        line, command = self._steps[refusal.place]
        if command.word == "x":
            clash = f"top speed {command.value} is below the start speed in force, {refusal.speeds.start}"
            advice = "Lower t first."
        else:
            clash = f"start speed {command.value} is above the top speed in force, {refusal.speeds.top}"
            advice = "Raise x first."
        tell, when = self._report.error, "The"
        if refusal.second_run and self._loop_at is None:
            tell, when = self._report.warning, "When the program is run a second time, the"
        elif refusal.second_run:
            when = "After g has gone back to the start, the"
        tell(line, f"{when} {clash}, so the unit refuses it. {advice}", self._swap(refusal.place))

    def _swap(self, place: int) -> Fix | None:
        """Offered when the other speed follows before any move, and the new order works every time."""
        line, refused = self._steps[place]
        other_word = "t" if refused.word == "x" else "x"
        for other_line, other in self._steps[place + 1 : place + 1 + _SETTINGS_BETWEEN]:
            if other_line <= line or other.word in ("f", "b", "g", refused.word):
                break
            if other.word == other_word and other.value is not None:
                pair = {refused.word: refused.arguments[0], other_word: other.value}
                works = pair["t"] <= pair["x"] and not any(
                    speeds.clash_with(other_word, other.value) for speeds in self._speeds_met[line]
                )
                return self._report.swap(line, other_line) if works else None
        return None
