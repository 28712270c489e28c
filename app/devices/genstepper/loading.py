"""Puts one motor's settings on the board, so that no single lost byte changes a rate or a ramp.

What the owner did not give is read from the board. It is sent back only after a damaged request.
"""

from ...base.errors import DeviceError, ReplyError
from ..driver import Driver
from ..link.wire import Wire
from ..retrying import agreed, until
from . import protocol
from .conversation import Conversation
from .knowledge import Chore, Knowledge
from .protocol import FASTEST_STEPS_S, POWER_ON_SLOPE, POWER_ON_STOP_RATE, Report, Status
from .settings import BoardSettings, MotorSettings, Ramp

_SETTINGS = {
    "O": (Report.STEP_MODE, "step mode"),
    "K": (Report.STOP_RATE, "start and stop speed"),
    "P": (Report.SLOPE, "acceleration"),
    "R": (Report.RUN_RATE, "speed"),
    "W": (Report.IDLE_WINDINGS, "current at rest"),
}
_POWER_ON = {"O": protocol.STEP_MODES.index("micro"), "K": POWER_ON_STOP_RATE, "P": POWER_ON_SLOPE}

BaseDriver = Driver[Wire, BoardSettings, MotorSettings]


class Loader:
    def __init__(self, axis: str, driver: BaseDriver, conversation: Conversation, known: Knowledge) -> None:
        self._axis, self._driver, self._conversation, self._known = axis, driver, conversation, known
        self._held: dict[str, int] = {}
        """By command letter, what the board was last seen to hold. One reading alone may be damaged."""
        self._own: dict[str, int] = {}
        """By command letter, the board's value as last confirmed, which stands where the owner gave none."""
        self._own_in_doubt = False
        self._held_before_release = False
        self._refusals: dict[str, tuple[int, int]] = {}
        self._owed_rate = 0

    @property
    def ramp(self) -> Ramp:
        """The one that the next move will have. For any thread."""
        motor, own = self._driver.axis_settings[self._axis], _POWER_ON | self._own
        return Ramp(motor.slope or own["P"], motor.stop_rate or own["K"])

    @property
    def knows_slope(self) -> bool:
        return "P" in self._own or bool(self._driver.axis_settings[self._axis].slope)

    def doubt(self) -> None:
        self._held.clear()
        self._own_in_doubt = True

    def forget(self) -> None:
        """After a restart or a console command, whatever the board has is its own."""
        self._held.clear()
        self._own, self._own_in_doubt, self._held_before_release = {}, False, False
        self._known.ask_for(Chore.RAMPS)

    def learn(self, letter: str, reading: int) -> None:
        """From one reading, which is confirmed if it is a surprise. Some boards report no slope at rest."""
        if (self._own_in_doubt and letter in self._own) or (letter == "P" and not reading):
            return
        if reading != self._own.get(letter, _POWER_ON[letter]):
            reading = abs(agreed(lambda: self._read(letter)))
        if letter == "O" or 1 <= reading <= FASTEST_STEPS_S:
            self._own = self._own | {letter: reading}

    def release(self) -> None:
        self._held_before_release |= bool(agreed(lambda: self._read("W")))
        self._send("W", protocol.IDLE_WINDINGS.index("off"))

    def send_idle_windings(self) -> None:
        level = self._driver.axis_settings[self._axis].idle_windings
        if level == "leave" and self._held_before_release:
            level = "full"  # the board does not say how hard it held, and full drops no load
        if level != "leave":
            self._conversation.report(self._axis, Report.IDLE_WINDINGS)  # proves the selection
            value = protocol.IDLE_WINDINGS.index(level)
            if value:  # half and full read back alike, so a lost digit would not show
                self._conversation.command(self._axis, value, "W")
            self._send("W", value)
        self._held_before_release = False

    def send_motion(self, found: Status, rate: int | None = None) -> None:
        """Whatever may differ. `found` must be the last thing read. Without `rate`, the board's stays."""
        present, given = _readable(found), self._given()
        for letter in sorted(_POWER_ON.keys() - given.keys()):
            self.learn(letter, present[letter])
        restored = self._own if self._own_in_doubt else {}
        for letter in "OK":
            if letter in given and not present[letter] == self._held.get(letter) == given[letter]:
                self._send(letter, given[letter])
            elif letter not in given and restored.get(letter, present[letter]) != present[letter]:
                self._send(letter, restored[letter])
        slope = given.get("P") or restored.get("P")
        if slope and (self._held.get("P") != slope or found.slope not in (slope, 0)):
            self._send_slope(slope, rate or self.run_rate())
        elif rate and not present["R"] == self._held.get("R") == rate:
            self._send("R", rate)
        self._own, self._own_in_doubt = self._own | given, False

    def _given(self) -> dict[str, int]:
        motor = self._driver.axis_settings[self._axis]
        given = {letter: rate for letter, rate in (("K", motor.stop_rate), ("P", motor.slope)) if rate}
        if motor.step_mode != "leave":
            given["O"] = protocol.STEP_MODES.index(motor.step_mode)
        return given

    def run_rate(self) -> int:
        return agreed(lambda: self._read("R"))

    def restore_run_rate(self) -> None:
        """After a slope that was broken off. The slew inputs would run the motor at that rate."""

        def send() -> bool:
            self._conversation.command(self._axis, self._owed_rate, "R")
            return self._read("R") == self._owed_rate

        if self._owed_rate:
            until(send)
            self._owed_rate = 0

    def _send_slope(self, slope: int, rate: int) -> None:
        """The slope's own report may be that of the last move, or 0, and so proves nothing.

        The value register still holds the number as it arrived. Copied into the run rate, it can be read.
        """
        self._held.pop("P", None)
        self._conversation.command(self._axis, slope, "P")
        self._conversation.command_again("P")  # in case the letter was damaged
        if self._driver.settings.read_back_settings:
            self._owed_rate = rate
            self._known.ask_for(Chore.RUN_RATE)
            self._held.pop("R", None)
            self._conversation.command_again("R")
            self._compare("R", slope)
        self._send("R", rate)
        self._held["P"], self._owed_rate = slope, 0

    def _send(self, letter: str, value: int) -> None:
        self._held.pop(letter, None)
        self._conversation.command(self._axis, value, letter)
        if self._driver.settings.read_back_settings:
            self._compare(letter, value)
        self._held[letter] = value

    def _compare(self, letter: str, value: int) -> None:
        found, name = self._read(letter), _SETTINGS[letter][1]
        earlier = self._refusals.pop(letter, None)
        if bool(found) == bool(value) if letter == "W" else found == value:
            return
        self._conversation.doubt()
        cause = f"Motor {self._axis.upper()} was sent {value} as its {name}, and reports {found}."
        if earlier != (value, found):
            self._refusals[letter] = (value, found)
            raise ReplyError(cause, "Check the cable.")
        self._driver.suggest(self._axis, read_back_settings=False)
        raise DeviceError(cause, "It does so each time. Switch off Read settings back (read_back_settings).")

    def _read(self, letter: str) -> int:
        found = self._conversation.report(self._axis, _SETTINGS[letter][0])[self._axis]
        return found % len(protocol.STEP_MODES) if letter == "O" else found


def _readable(status: Status) -> dict[str, int]:
    step_mode = status.step_mode % len(protocol.STEP_MODES)
    return {"O": step_mode, "K": status.stop_rate, "P": status.slope, "R": status.run_rate}
