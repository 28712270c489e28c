"""All that the driver knows of the board as a whole, and what it must still find out. No I/O.

What it knows of one motor is in that `Motor`. Others read these fields, and only these methods change them.
"""

import math
from enum import Enum, auto
from fractions import Fraction

from .protocol import FINEST_MICROSTEPS, POWER_ON_MICROSTEPS, Firmware, Memory

_NEWS_S = 60.0


class Chore(Enum):
    """Work that is owed before anything else is read or started, the most urgent first."""

    HALF_POWER = auto()
    STOP_PULSES = auto()
    REVIEW = auto()
    CHECK_AIMS = auto()
    FULL_STEP_SPEED = auto()
    LIMITS = auto()
    UNDO_STRAY_PULSES = auto()
    RUN_RATE = auto()
    STEP_SIZE = auto()
    RAMPS = auto()
    LOOK_FOR_PULSES = auto()


class Pulses(Enum):
    """Pulse control, which no report shows."""

    UNKNOWN = auto()
    OFF = auto()
    ON = auto()
    SEEMS_ON = auto()
    """By the ready line or the windings."""


class Knowledge:
    def __init__(self, microsteps: int) -> None:
        self.chores: set[Chore] = set()
        self.firmware = Firmware("", None)
        self.double_current = False
        self.assumed_microsteps: Fraction | int = microsteps
        self.step_size_is_read = False
        self.ports: dict[Memory, int | None] = {}
        """None for a port whose report cannot be read."""

        self.pulses = Pulses.UNKNOWN
        self.pulse_signs_mislead = False

        self.in_doubt = False
        """Any count but the one that is stored will be a fault."""
        self.by_console = False
        """Motion that is found unexplained was started from here."""
        self.terse = False
        """Replies were last seen without line breaks, so their return betrays a reset."""
        self.silenced = False
        """The line breaks were switched off from here."""

        self.reset_expected = True
        self.resets_reported = 0
        self.found_restarted = False
        self.has_news = True
        """What was found on connecting is still worth a warning."""
        self._first_move_at_s = math.inf

    # Chores

    def ask_for(self, *chores: Chore) -> None:
        self.chores.update(chores)

    def take(self, chore: Chore) -> bool:
        was_owed = chore in self.chores
        self.chores.discard(chore)
        return was_owed

    def next_chore(self) -> Chore | None:
        return min(self.chores, key=lambda chore: chore.value, default=None)

    # Connecting

    def note_greeting(self, firmware: Firmware, *, double_current: bool) -> None:
        self.firmware, self.double_current = firmware, double_current
        self.ports.clear()
        if self.pulses is Pulses.OFF:
            self.pulses = Pulses.UNKNOWN
        self.ask_for(Chore.REVIEW, Chore.FULL_STEP_SPEED, Chore.STEP_SIZE, Chore.RAMPS, Chore.LOOK_FOR_PULSES)

    def note_step_size(self, *, is_read: bool) -> None:
        self.step_size_is_read = is_read

    def recall_microsteps(self, stored: str) -> None:
        """The board keeps the size that it was last reset with, until it is switched off."""
        possible = [Fraction(FINEST_MICROSTEPS, size) for size in range(1, FINEST_MICROSTEPS + 1)]
        held = next((each for each in possible if str(each) == stored), self.assumed_microsteps)
        self.assumed_microsteps = POWER_ON_MICROSTEPS if self.found_restarted else held

    def note_port(self, port: Memory, levels: int | None) -> None:
        self.ports[port] = levels

    def note_move(self, now_s: float) -> None:
        """News outlasts the first command, whose caller may look only when it ends."""
        self._first_move_at_s = min(self._first_move_at_s, now_s)
        self.has_news &= now_s < self._first_move_at_s + _NEWS_S

    # Doubt

    def doubt_counts(self) -> None:
        self.in_doubt = True
        self.ask_for(Chore.REVIEW)

    def note_console(self) -> None:
        self.by_console, self.terse = True, False
        self.ask_for(Chore.HALF_POWER, Chore.FULL_STEP_SPEED, Chore.REVIEW)

    def note_settled(self, *, terse: bool) -> None:
        self.in_doubt = self.reset_expected = self.by_console = False
        self.terse = terse

    def note_line_breaks(self, *, silenced: bool, terse: bool) -> None:
        self.silenced, self.terse = silenced, terse

    # Pulse control

    @property
    def under_pulse_control(self) -> bool:
        return self.pulses in (Pulses.ON, Pulses.SEEMS_ON)

    def note_pulses(self, pulses: Pulses) -> None:
        self.pulses = pulses

    def note_halt(self) -> None:
        if self.pulses is Pulses.SEEMS_ON:
            self.ask_for(Chore.LOOK_FOR_PULSES)
        if self.under_pulse_control:
            self.pulses = Pulses.UNKNOWN
            self.ask_for(Chore.STOP_PULSES)
        self.ask_for(Chore.REVIEW, Chore.UNDO_STRAY_PULSES)

    def note_pulse_signs(self) -> None:
        """Signs that outlast the end of pulse control mean something else on this board."""
        if self.pulses is Pulses.OFF:
            self.pulse_signs_mislead = True
        else:
            self.pulses = Pulses.SEEMS_ON

    # Restarts

    def expect_reset(self, microsteps: Fraction | int) -> None:
        self.reset_expected, self.assumed_microsteps, self.found_restarted = True, microsteps, False

    def note_reset_latch(self, *, on_connecting: bool) -> None:
        self.resets_reported += 1
        self.found_restarted |= on_connecting

    def note_restart(self) -> bool:
        """True if it is a surprise. A board can be ordered to wake under pulse control."""
        self.terse, self.pulses = False, Pulses.UNKNOWN
        self.ask_for(
            Chore.HALF_POWER, Chore.FULL_STEP_SPEED, Chore.REVIEW, Chore.STEP_SIZE, Chore.LOOK_FOR_PULSES
        )
        if self.reset_expected:
            return False
        self.expect_reset(POWER_ON_MICROSTEPS)  # its other signs are still to come
        return True
