"""Stops that have been sent, followed until each axis is read back at rest."""

from dataclasses import dataclass

from app.devices.driver import AnyDriver
from app.devices.link.inbox import StopOrder, resolve

RESEND_S = 0.25
_CONFIRM_S = 1.5


@dataclass
class _Sent:
    order: StopOrder
    move_ids: dict[str, int]
    sent_at_s: float
    resend_at_s: float
    give_up_at_s: float


class StopTracker:
    def __init__(self, driver: AnyDriver) -> None:
        self._driver = driver
        self._sent: list[_Sent] = []

    def send(self, order: StopOrder, *, port_is_open: bool) -> None:
        driver = self._driver
        known = [axis for axis in order.axes if axis in driver.axes]
        for axis in known:
            state = driver.axes[axis]
            if state.moving:
                note = state.note or order.note
                driver.update(axis, stopping=True, homed=state.homed and not order.hard, note=note)
        ramp_s = 0 if order.hard else max(map(driver.stop_time_s, known), default=0)
        try:
            if port_is_open:
                with driver.channel.shielded():
                    driver.stop(order.axes, order.hard)
        finally:
            now_s = driver.now_s()
            move_ids = {axis: driver.axes[axis].move_id for axis in known}
            self._sent.append(_Sent(order, move_ids, now_s, now_s + RESEND_S, now_s + ramp_s + _CONFIRM_S))

    def resend_if_due(self) -> None:
        """The stop itself can be lost on the way."""
        driver = self._driver
        for sent in self._sent:
            if driver.now_s() >= sent.resend_at_s:
                sent.resend_at_s = driver.now_s() + RESEND_S
                if moving := [axis for axis in self._unconfirmed(sent) if driver.axes[axis].moving]:
                    with driver.channel.shielded():
                        driver.stop(moving, sent.order.hard)

    def review(self, *, connecting: bool, hopeless: bool) -> list[str]:
        """Settle the stops that can be, and return the axes that have gone on moving for too long."""
        runaways: list[str] = []
        for sent in list(self._sent):
            if connecting and not hopeless:
                sent.give_up_at_s = self._driver.now_s() + _CONFIRM_S
                continue
            unconfirmed = self._unconfirmed(sent)
            if not unconfirmed or hopeless or self._driver.now_s() > sent.give_up_at_s:
                self._sent.remove(sent)
                resolve(sent.order.future, unconfirmed)
                runaways += [axis for axis in unconfirmed if self._driver.axes[axis].moving and not hopeless]
        return runaways

    def _unconfirmed(self, sent: _Sent) -> list[str]:
        return [
            axis
            for axis, state in self._driver.axes.items()
            if axis in sent.order.axes
            and state.move_id == sent.move_ids.get(axis, 0)
            and (state.moving or state.read_at_s < sent.sent_at_s)
        ]
