"""What is known of one node, put into its axis's state: step mode, details, warning and obstacle. No I/O."""

from ..settings import microsteps_in, non_defaults
from . import describe
from .loading import BaseDriver
from .modes import ModeRecord
from .motor import Motor
from .points import Points
from .protocol import BOTH_LIMITS, Word1

_NEEDS_NEW_FIRMWARE = ("ramp_offset", "ramp_stretch", "accelerate", "decelerate")


class Describer:
    def __init__(self, motor: Motor, points: Points, driver: BaseDriver) -> None:
        self._motor, self._points, self._driver = motor, points, driver
        self._shown: object = None

    def forget(self) -> None:
        """Call this after a change of settings, which `show` would not notice."""
        self._shown = None

    def show(self, record: ModeRecord, *, is_silent: bool, all_newer: bool, line_errors: int) -> None:
        """It runs after every poll, and so does nothing until something has changed."""
        driver, motor, axis = self._driver, self._motor, self._motor.axis
        settings = driver.axis_settings[axis]
        mode = record.in_force(settings)
        key = (motor.word1, motor.word2, mode, record.is_sure, is_silent, all_newer, line_errors)
        if (shown := (*key, *self._points.sent.items())) == self._shown:
            return
        self._shown = shown
        word1 = motor.word1 or Word1(0)
        warning = record.warning(settings) or self._firmware_warning(all_newer=all_newer)
        blocked = describe.SENSE_TEXT if Word1.SENSE in word1 else ""
        if motor.is_old and driver.settings.firmware != "1.1":
            blocked = warning = describe.OLDER_TEXT
            driver.suggest(axis, firmware="1.1")
        elif motor.is_initialised and BOTH_LIMITS in word1:
            warning = warning or describe.BOTH_LIMITS_TEXT
            driver.suggest(axis, limits_active_low=not mode.limits_active_low)
        words = {"Status word 1": motor.word1, "Status word 2": motor.word2}
        details = [
            (title, describe.flags_in_words(word)) for title, word in words.items() if word is not None
        ]
        if not record.is_sure:
            details.append(("Step mode", f"taken to be {mode.step_mode}; a node keeps its first until reset"))
        details += [*self._points.details(), ("Overrun and framing errors", str(line_errors))]
        driver.set_microsteps(axis, microsteps_in(mode.step_mode))
        blocked = describe.SILENT_TEXT if is_silent else blocked
        driver.update(axis, details=tuple(details), warning=warning, blocked=blocked)

    def _firmware_warning(self, *, all_newer: bool) -> str:
        if not self._motor.is_old:
            return ""
        if all_newer:
            return describe.NEWER_TEXT
        settings = self._driver.axis_settings[self._motor.axis]
        ignored = ", ".join(name for name in non_defaults(settings) if name in _NEEDS_NEW_FIRMWARE)
        return f"With firmware set to 1.1, these settings have no effect: {ignored}." if ignored else ""
