"""Requests that are not moves: outputs, enabling, a controller's own actions, and raw commands."""

from ..base.errors import InputError
from ..base.log import log
from ..devices.driver import AnyDriver
from ..devices.kind import Action
from .axis import Axis
from .device import Device
from .points import NamedPoint
from .position.count_state import CountState
from .refusals import PlaceRefusal
from .requests import Request
from .safety.gate import Needs, Permit


def set_output(output: NamedPoint, on: bool) -> Request[None]:
    """No stop drops a request for the output's stop state, and no fault refuses that, or off."""

    async def switch(permit: Permit) -> None:
        await permit.switch(output, on)
        log.info("%s %s.", output.name, "on" if on else "off")

    no_fault = on and not output.stop_level
    needs = Needs(axes=[output.axis], rest=False, no_fault=no_fault, check=output.output_number)
    return Request(needs, switch)


def set_enabled(axis: Axis, enabled: bool) -> Request[None]:
    def on_link_thread(driver: AnyDriver) -> None:
        axis.require_rest(driver)
        driver.set_enabled(axis.id, enabled)
        if not enabled:  # a released shaft can be turned by hand or by its load
            driver.update(axis.id, homed=False)

    async def switch(permit: Permit) -> None:
        await permit.call(axis.device, on_link_thread, is_repeatable=axis.device.kind.can_stop)
        axis.switched_off = not enabled
        log.info("%s %s.", axis.name, "enabled" if enabled else "disabled")

    return Request(Needs(axes=[axis], activity="Enabling" if enabled else "Disabling"), switch)


def act(action: Action, subject: Device | Axis, value: int | None = None) -> Request[str]:
    """One of the controller's own actions. Without a value, it serves to ask whether that could be done."""
    axis, device = (subject, subject.device) if isinstance(subject, Axis) else (None, subject)
    title = action.label.rstrip("…")
    # It moves at a speed of the controller's choosing, which would get round the technician's cap.
    is_capped = any(each.setup.max_speed for each in ([axis.config] if axis else device.config.axes.values()))

    def check() -> None:
        if value is not None:
            action.checked(value)
        if action.recounts and axis and axis.has_places:
            raise InputError(PlaceRefusal.WOULD_SHIFT_PLACES(action=title, axis=axis.name))

    async def carry_out(permit: Permit) -> str:
        number, axis_id = action.checked(value or 0), axis.id if axis else ""
        log.info("%s: %s.", subject.name, title)
        said: str = await permit.call(device, lambda driver: driver.act(action.key, axis_id, number))
        if action.recounts and axis:
            device.count_states[axis.id] = CountState()
        return said

    needs = Needs(
        axes=[axis] if axis else [],
        devices=[] if axis else [device],
        activity=title,
        rest=not action.while_moving,
        moves=action.moves,
        unbounded=title if action.moves else "",
        setup_mode=action.setup_only or (action.moves and is_capped),
        check=check,
    )
    return Request(needs, carry_out)


def send_raw(device: Device, text: str) -> Request[bytes]:
    """Nobody knows what it does, so it is taken to move every axis. Only soft limits do not hold it back."""
    request = device.kind.parse_raw(text)
    if not request:
        raise InputError("There is nothing to send.", f"Type a command, such as {device.kind.raw_example}.")

    async def send(permit: Permit) -> bytes:
        for point in (NamedPoint(axis, key) for axis in permit.axes for key in axis.config.io_names):
            if point.is_output:  # nor does anybody know which of them it switches
                await permit.note_switching(point, not point.stop_level)
        log.info("%s: raw command %s", device.name, text)
        reply: bytes = await permit.call(device, lambda driver: driver.raw(request))
        return reply

    return Request(Needs(devices=[device], activity="Sending a command", moves=True, setup_mode=True), send)
