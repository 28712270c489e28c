"""Putting named outputs into their stop states, and knowing which are not there."""

from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import Future

from app.base.errors import DeviceError
from app.base.log import log
from app.devices.driver import AnyDriver
from app.devices.state import Link
from app.machine.config import StopState
from app.machine.device import Device
from app.machine.events import Events
from app.machine.points import NamedPoint

_LONGEST_SETTLING_S = 5.0
_RETRY_S = 0.2
"""A busy controller refuses at once, and asking again at once would leave no time to see it become free."""


class StopStates:
    """For any thread or a signal handler. It has no lock, as the worst of a race is a frame sent twice."""

    def __init__(self, events: Events) -> None:
        self._events = events
        self.tell: Callable[[str], None] = log.warning
        """Says what was done about a crash. A client without a window prints it."""
        self._switched: dict[NamedPoint, bool] = {}
        """Out of their stop states by this program's doing, or a crash's. True where a job did not do it."""
        self._inherited: set[NamedPoint] = set()
        self._owed: dict[NamedPoint, Future[None] | None] = {}
        """With the request that is on its way, if there is one."""
        self._retry_at_s: dict[NamedPoint, float] = {}
        self._reported: set[NamedPoint] = set()

    @property
    def switched(self) -> list[NamedPoint]:
        return [output for output in list(self._switched) if output.stop_level is not None]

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
            raise DeviceError(
                f"Nothing moves until {output.name} is {output.stop_state}.",
                f"Check that {output.axis.device.name} is connected and answers.",
            )

    def switch(self, driver: AnyDriver, output: NamedPoint, on: bool, *, by_hand: bool) -> None:
        """On the link's thread, where the order of switchings is known."""
        self.expect(output, on, by_hand=by_hand)
        driver.set_output(output.output_number(), on)
        if on is output.stop_level:
            self._switched.pop(output, None)

    def expect(self, output: NamedPoint, on: bool, *, by_hand: bool) -> None:
        if output.stop_level not in (None, on):
            self._switched[output] = by_hand

    def leave_as_set(self) -> None:
        """What a command or a script that ends well has switched is meant to stay so."""
        for output, by_hand in self._switched.copy().items():
            if by_hand and output not in self._owed:
                self._switched.pop(output, None)

    def inherit(self, device: Device, outputs: Sequence[NamedPoint]) -> None:
        """What the controller's record says now, in place of all that was known of its outputs."""
        self._forget(lambda output: output.axis.device is device and output not in outputs)
        self._inherited.update(outputs)
        self._switched |= dict.fromkeys(outputs, False)

    def tell_of_inherited(self) -> None:
        """Those that could not be put right, or that this program must leave alone."""
        for output in self.switched:
            if output in self._inherited and output not in self._reported:
                is_owed = output in self._owed
                self.tell(
                    f"{_left_text(output)} {owed_text(output) if is_owed else 'A stop puts that right.'}"
                )

    def keep_only(self, devices: Sequence[Device]) -> None:
        self._forget(lambda output: output.axis.device not in devices)

    def _forget(self, is_gone: Callable[[NamedPoint], bool]) -> None:
        for output in filter(is_gone, list(self._switched)):
            self._switched.pop(output, None)
            self._owed.pop(output, None)
            self._inherited.discard(output)

    def apply(self, outputs: Iterable[NamedPoint]) -> None:
        """The requests are on their way when this returns, and no stop drops them."""
        for output in outputs:
            if output.stop_level is not None and (
                output.axis.device.is_wanted_open or output in self._switched
            ):
                self._owed[output] = None
                self._send(output)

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
            request = device.worker.call(
                lambda driver: self.switch(driver, output, on, by_hand=False),
                is_repeatable=True,
                outlasts_stops=True,
            )
            self._owed[output] = request
            request.add_done_callback(lambda _request: self._note_end(output, request))
        elif device.snapshot.link is not Link.CONNECTING and output not in self._inherited:
            self._report(output)

    def _note_end(self, output: NamedPoint, request: Future[None]) -> None:
        if self._owed.get(output) is not request:
            return
        if request.exception():
            self._retry_at_s[output] = output.axis.device.clock.now_s() + _RETRY_S
            self._owed[output] = None
            self._report(output)
        else:
            if output in self._reported:
                log.warning("%s is now %s.", output.name, output.stop_state)
            elif output in self._inherited:
                self.tell(f"{_left_text(output)} It is now {output.stop_state}.")
            self._owed.pop(output, None)
            self._reported.discard(output)
            self._inherited.discard(output)
        self._events.look_again()

    def _report(self, output: NamedPoint) -> None:
        if output in self._switched and output not in self._reported:
            self._reported.add(output)
            log.error("%s", unswitched_alarm(output))


def _left_text(output: NamedPoint) -> str:
    level = "on" if output.stop_state is StopState.OFF else "off"
    return f"A crash or a lost link may have left {output.name} {level}."


def owed_text(output: NamedPoint) -> str:
    return f"{output.name} could not be switched {output.stop_state}."


def unswitched_alarm(output: NamedPoint) -> str:
    return f"{owed_text(output)} That is tried again whenever its controller answers."
