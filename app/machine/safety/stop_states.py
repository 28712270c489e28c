"""Putting named outputs into their stop states, and knowing which are not there."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from concurrent.futures import Future
from enum import Enum, auto

from ...base.errors import DeviceError
from ...base.log import STANDING, log
from ...devices.driver import AnyDriver
from ...devices.state import Link
from ..alarms import stuck_alarm
from ..controller_record import LeftOutput
from ..device import Device
from ..events import Events
from ..points import NamedPoint
from ..refusals import Obstacle
from ..workspace.config import StopState

_LONGEST_SETTLING_S = 5.0
_RETRY_S = 0.2
"""A busy controller refuses at once, and asking again at once would leave no time to see it become free."""


class _Cause(Enum):
    JOB = auto()
    HAND = auto()
    CRASH = auto()
    PURPOSE = auto()
    """A command or a script that ended well left it so. Neither connecting nor closing switches it."""


class StopStates:
    """For any thread or a signal handler. It has no lock, as the worst of a race is a frame sent twice."""

    def __init__(self, events: Events) -> None:
        self._events = events
        self.tell: Callable[[str], None] = log.warning
        """Says what was done about a crash. A client without a window prints it."""
        self._switched: dict[NamedPoint, _Cause] = {}
        """Those that are known to be out of their stop states."""
        self._owed: dict[NamedPoint, Future[None] | None] = {}
        """With the request that is on its way, if there is one."""
        self._retry_at_s: dict[NamedPoint, float] = {}
        self._reported: set[NamedPoint] = set()
        self._put_right: list[NamedPoint] = []
        """After a crash, and not yet told. The window shows one message, so all are told together."""

    @property
    def switched(self) -> list[NamedPoint]:
        return [output for output in list(self._switched) if output.stop_level is not None]

    @property
    def unmeant(self) -> list[NamedPoint]:
        """Those of the switched that must not outlast this program."""
        return [output for output in self.switched if self._switched.get(output) is not _Cause.PURPOSE]

    def to_leave(self, device: Device) -> tuple[LeftOutput, ...]:
        ours, unmeant = (each for each in self.switched if each.axis.device is device), self.unmeant
        return tuple(each.as_left(is_meant=each not in unmeant and each not in self._owed) for each in ours)

    def is_running(self, output: NamedPoint) -> bool:
        """A program that has only just connected knows that from the controller's record alone."""
        if output.stop_level is not False or output in self._owed:
            return False
        return bool(output.is_on) or self._switched.get(output) is _Cause.PURPOSE

    @property
    def alarms(self) -> list[NamedPoint]:
        """The stuck ones whose controller has had its chance. No acknowledging ends these."""
        return [output for output in self.stuck if output in self._reported]

    @property
    def owed(self) -> list[NamedPoint]:
        """Not yet confirmed in their stop states. Each is tried again whenever its controller answers."""
        return [output for output in list(self._owed) if output.stop_level is not None]

    @property
    def stuck(self) -> list[NamedPoint]:
        """Those that are owed, and that are known to have been switched the other way."""
        return [output for output in self.owed if output in self._switched]

    async def settle(self, device: Device | None = None) -> None:
        """On the event loop: until each output is in its stop state, or its controller has failed at that."""

        def is_settled() -> bool:
            return not any(
                request or output.axis.device.snapshot.link is Link.CONNECTING
                for output, request in self._owed.copy().items()
                if device in (None, output.axis.device)
            )

        await self._events.until(is_settled, _LONGEST_SETTLING_S)

    def require_none_stuck(self) -> None:
        for output in self.stuck:
            name, device = output.name, output.axis.device.name
            raise DeviceError(Obstacle.OUTPUT_OWED(output=name, level=output.stop_state, device=device))

    def switch(self, driver: AnyDriver, output: NamedPoint, on: bool, *, by_hand: bool) -> None:
        """On the link's thread, where the order of switchings is known."""
        self.expect(output, on, by_hand=by_hand)
        driver.set_output(output.output_number(), on)
        if on is output.stop_level:
            self._switched.pop(output, None)

    def expect(self, output: NamedPoint, on: bool, *, by_hand: bool) -> None:
        if output.stop_level not in (None, on):
            self._switched[output] = _Cause.HAND if by_hand else _Cause.JOB

    def leave_as_set(self) -> None:
        """What a command or a script that ends well has switched is meant to stay so."""
        for output, cause in self._switched.copy().items():
            if cause is _Cause.HAND and output not in self._owed:
                self._switched[output] = _Cause.PURPOSE

    def inherit(self, device: Device, outputs: Mapping[NamedPoint, LeftOutput]) -> None:
        """What the controller's record says now, in place of all that was known of its outputs."""
        self._forget(lambda output: output.axis.device is device and output not in outputs)
        for output, left in outputs.items():
            self._switched[output] = _Cause.PURPOSE if left.is_meant else _Cause.CRASH

    def tell_of_inherited(self) -> None:
        """Also of those that could not be put right, or that this program must leave alone."""
        texts = self._take_news()
        for output in filter(self._is_untold, self.switched):
            if is_owed := output in self._owed:
                self._reported.add(output)
            outlook = owed_text(output) if is_owed else "A stop puts that right."
            texts.append(f"{_left_text([output])} {outlook}")
        if texts:
            self.tell(" ".join(texts))

    def _is_untold(self, output: NamedPoint) -> bool:
        return self._switched.get(output) is _Cause.CRASH and output not in self._reported

    def _take_news(self) -> list[str]:
        outputs, self._put_right = self._put_right, []
        texts = []
        for state in StopState:
            if alike := [output for output in outputs if output.stop_state is state]:
                texts.append(f"{_left_text(alike)} {'They are' if alike[1:] else 'It is'} now {state}.")
        return texts

    def keep_only(self, devices: Sequence[Device]) -> None:
        self._forget(lambda output: output.axis.device not in devices)

    def _forget(self, is_gone: Callable[[NamedPoint], bool]) -> None:
        for output in filter(is_gone, list(self._switched)):
            self._switched.pop(output, None)
            self._owed.pop(output, None)
            self._reported.discard(output)

    def apply(self, outputs: Iterable[NamedPoint]) -> None:
        """The requests are on their way when this returns, and no stop drops them."""
        for output in outputs:
            is_ours = output.axis.device.is_wanted_open or output in self._switched
            if is_ours and output.stop_level is not None:
                self._owed[output] = None
                self._send(output)
                if self._switched.get(output) is _Cause.PURPOSE:  # later programs owe it too, if this fails
                    output.axis.device.note_output(output.as_left())

    def retry(self, device: Device) -> None:
        for output, request in self._owed.copy().items():
            is_due = device.clock.now_s() >= self._retry_at_s.get(output, 0)
            if request is None and output.axis.device is device and is_due:
                self._send(output)

    def _send(self, output: NamedPoint) -> None:
        device, on = output.axis.device, output.stop_level
        if on is None or not (device.is_wanted_open or output in self._switched):
            self._owed.pop(output, None)
        elif device.worker and device.is_online and output.reading:
            is_inherited = self._switched.get(output) is _Cause.CRASH
            request = device.worker.call(
                lambda driver: self.switch(driver, output, on, by_hand=False),
                is_repeatable=True,
                outlasts_stops=True,
            )
            self._owed[output] = request
            request.add_done_callback(lambda _request: self._note_end(output, request, is_inherited))
        elif device.snapshot.link is not Link.CONNECTING and self._switched.get(output) is not _Cause.CRASH:
            self._report(output)

    def _note_end(self, output: NamedPoint, request: Future[None], is_inherited: bool) -> None:
        if self._owed.get(output) is not request:
            return
        if request.exception():
            self._retry_at_s[output] = output.axis.device.clock.now_s() + _RETRY_S
            self._owed[output] = None
            self._report(output)
        else:
            if is_inherited:
                self._put_right.append(output)
            elif output in self._reported:
                log.warning("%s is now %s.", output.name, output.stop_state)
            self._owed.pop(output, None)
            self._reported.discard(output)
        is_more_to_come = any(asked or self._is_untold(each) for each, asked in self._owed.copy().items())
        if not is_more_to_come and (texts := self._take_news()):
            self.tell(" ".join(texts))
        self._events.look_again()

    def _report(self, output: NamedPoint) -> None:
        if output in self._switched and output not in self._reported:
            self._reported.add(output)
            log.error("%s", owed_text(output), extra=STANDING)


def _left_text(outputs: Sequence[NamedPoint]) -> str:
    """They all have the same stop state."""
    level = "on" if outputs[0].stop_state is StopState.OFF else "off"
    return f"A crash or a lost link may have left {' and '.join(each.name for each in outputs)} {level}."


def owed_text(output: NamedPoint) -> str:
    return stuck_alarm(output).cause
