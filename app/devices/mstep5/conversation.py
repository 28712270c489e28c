"""The card as a channel: chip selection, handshakes with deadlines, and the encoder counters."""

import contextlib
import itertools
from collections.abc import Callable
from contextlib import AbstractContextManager
from enum import Enum, auto

from ...base.errors import DeviceError, PortError, ReplyError
from ...base.messages import Message
from ..channel import Channel
from ..clock import Clock
from ..retrying import until
from ..state import Fault, Refusal
from . import protocol
from .port_io import PortIo
from .protocol import (
    BUSY,
    CHIP_PORT,
    COMMAND_BIT,
    CONTROL_PORT,
    INPUT_FULL,
    OUTPUT_FULL,
    SELECT_BITS,
    WIRING,
    Register,
)

_HANDSHAKE_S = 0.1
_RESET_S = 0.06
"""The chip needs 50 ms, counted from the end of the card's reset pulse."""
_QUICK_LOOKS = 3
_SHORTEST_NAP_S, _LONGEST_NAP_S = 0.0001, 0.002
_ENCODER_TRIES = 20
_NOBODY = 0xFF
_TEST_PATTERNS = (0b1010, 0b0101)
"""For the low four control bits: each both ways, never both chips, and no clock or interrupt bit."""
_CHIP_HINT = (
    "Check the motor supply and the MC input. Then use More, Reset chip, or stepdeck action reset. "
    "If it stays, look for another card at this address, or replace the PPMC-101C."
)


class Delivery(Enum):
    """What became of a stop."""

    NEEDLESS = auto()
    """The chip is at rest, where it must not be sent one."""
    WRITTEN = auto()
    HELD_UP = auto()
    """The chip has yet to take an earlier byte."""


class HandshakeError(ReplyError):
    """A chip does not take a byte: the manual's error 5."""


class UnansweredError(ReplyError):
    """A chip took a request for a register and gave nothing back."""


class RestartError(ReplyError):
    """The control register no longer holds what was written to it."""


def _is_untorn(readings: bytes) -> bool:
    return readings == readings[::-1]


class Conversation(Channel):
    def __init__(
        self, name: str, address: int, clock: Clock, open_ports: Callable[[], AbstractContextManager[PortIo]]
    ) -> None:
        super().__init__(name, clock)
        self.on_restart: Callable[[Message], None] = lambda _fault: None
        self._address = address
        self._open_ports = open_ports
        self._ports: PortIo | None = None
        self._held = contextlib.ExitStack()
        self._controls: tuple[int, ...] = ()
        """What the control register may hold: two values while a write is unconfirmed."""
        self._ready_at_s = dict.fromkeys(WIRING, 0.0)
        self._full_since_s: dict[str, float] = {}
        """For running chips with a byte in their input buffer."""

    @property
    def is_open(self) -> bool:
        return self._ports is not None

    def open(self) -> None:
        self._ports = self._held.enter_context(self._open_ports())
        try:
            if not self._controls:
                self._find()
        except PortError:
            self.close()
            raise

    def close(self) -> None:
        self._ports = None
        self._held.close()

    def status(self, axis: str) -> int:
        began_s = self._take_turn(axis)
        self._select(axis, COMMAND_BIT)
        status = self._read(CHIP_PORT)
        self._verify()
        if not status & INPUT_FULL:
            self._full_since_s.pop(axis, None)
        self._note(bytes([WIRING[axis].chip_tag]), bytes([status]), began_s)
        return status

    def register(self, axis: str, register: Register) -> bytes:
        return self.command(axis, bytes([register]), register.length)

    def command(self, axis: str, frame: bytes, reply_length: int = 0) -> bytes:
        """A whole command to a chip at rest. Once its first byte is out, no stop cuts in."""
        status, began_s = self.await_turn(axis), self.clock.now_s()
        if status & BUSY:
            raise DeviceError(Refusal.MOVING(who=f"Channel {axis.upper()}"))
        for _ in range(Register.REMAINING.length):  # the rest of a reply that was abandoned
            if status & OUTPUT_FULL:
                self._take_byte(axis)
                self.clock.sleep(_LONGEST_NAP_S)
                status = self._await_room(axis)
        request = bytes([WIRING[axis].chip_tag]) + frame
        self.note_traffic(request)
        for index, byte in enumerate(frame):
            self._select(axis, 0 if index else COMMAND_BIT)
            self._write(CHIP_PORT, byte)
            self._await_room(axis)
        reply = bytes(self._take_byte(axis) for _ in range(reply_length))
        self._verify()
        if reply:
            self.note_traffic(request, reply)
        self.note_exchange(self.clock.now_s() - began_s)
        return reply

    def await_turn(self, axis: str) -> int:
        """Wait until the chip can take a command, giving way to a stop meanwhile. Returns its status."""
        self._take_turn(axis)
        return self._await_room(axis, self.pause)

    def stop(self, axis: str, frame: bytes, step_s: float) -> Delivery:
        """A running chip may take a byte only as it steps, which `step_s` bounds. This does not wait."""
        now_s = self.clock.now_s()
        self._select(axis, COMMAND_BIT)
        status = self._read(CHIP_PORT)
        if not status & BUSY:
            delivery = Delivery.NEEDLESS
        elif status & INPUT_FULL:
            delivery = Delivery.HELD_UP
        else:
            delivery = Delivery.WRITTEN
            self._write(CHIP_PORT, frame[0])
            self._full_since_s[axis] = self.clock.now_s()
            self.note_traffic(bytes([WIRING[axis].chip_tag]) + frame)
        self._verify()
        full_s = now_s - self._full_since_s.setdefault(axis, now_s) if delivery is Delivery.HELD_UP else 0
        if full_s > _HANDSHAKE_S + step_s:
            raise HandshakeError(self._missed_handshake(axis, "takes no byte"))
        return delivery

    def encoder(self, axis: str) -> bytes | None:
        """The counter is not latched, so the low byte counts only if the others held still around it."""
        self.give_way()
        began_s, (low, middle, high) = self.clock.now_s(), protocol.ENCODER_PORTS
        self._set_control(protocol.ENCODER_BIT, WIRING[axis].encoder_select)
        ports = (high, middle, low, middle, high)
        readings = until(lambda: bytes(map(self._read, ports)), _is_untorn, tries=_ENCODER_TRIES)
        if not _is_untorn(readings):
            return None
        self._verify()
        self._note(bytes([WIRING[axis].encoder_tag]), readings[2:], began_s)
        return readings[2:]

    def reset(self, axis: str) -> None:
        self.write_port(WIRING[axis].reset_port, 0)
        self._ready_at_s[axis] = self.clock.now_s() + _RESET_S

    def route_clock(self, axis: str, *, external: bool) -> None:
        """It also shuts off the channel's interrupt, which nothing here would serve."""
        wiring = WIRING[axis]
        mask = wiring.external_clock_bit | wiring.interrupt_bit
        self._set_control(mask, wiring.external_clock_bit if external else 0)

    def read_port(self, offset: int) -> int:
        began_s, value = self.clock.now_s(), self._read(offset)
        self._verify()
        self._note(bytes([offset]), bytes([value]), began_s)
        return value

    def write_port(self, offset: int, value: int) -> None:
        self.give_way()
        self._verify()
        self._write(offset, value)
        self.note_traffic(bytes([offset, value]))
        self._verify()

    def _take_turn(self, axis: str) -> float:
        self.pause(self._ready_at_s[axis] - self.clock.now_s())
        self.give_way()
        return self.clock.now_s()

    def _note(self, request: bytes, reply: bytes, began_s: float) -> None:
        self.note_traffic(request)
        self.note_traffic(request, reply)
        self.note_exchange(self.clock.now_s() - began_s)

    def _await_room(self, axis: str, nap: Callable[[float], None] | None = None) -> int:
        status = self._await(axis, INPUT_FULL, 0, nap or self.clock.sleep)
        if status is None:
            raise HandshakeError(self._missed_handshake(axis, "takes no byte"))
        return status

    def _take_byte(self, axis: str) -> int:
        if self._await(axis, OUTPUT_FULL, OUTPUT_FULL, self.clock.sleep) is None:
            raise UnansweredError(self._missed_handshake(axis, "gives no reply"))
        self._select(axis, 0)
        return self._read(CHIP_PORT)

    def _missed_handshake(self, axis: str, symptom: str) -> Message:
        detail = f"The handshake on {self.name} timed out: it {symptom} (error 5). {_CHIP_HINT}"
        return Fault.NO_ANSWER(who=f"Chip {axis.upper()}", detail=detail)

    def _await(self, axis: str, bit: int, wanted: int, nap: Callable[[float], None]) -> int | None:
        began_s, looks = self.clock.now_s(), itertools.count(1)
        while True:
            # The time is taken before the look, so that a stalled thread still gets a last one.
            waited_s = self.clock.now_s() - began_s
            self._select(axis, COMMAND_BIT)
            status = self._read(CHIP_PORT)
            if status & bit == wanted:
                return status
            if waited_s > _HANDSHAKE_S:
                return None
            if next(looks) >= _QUICK_LOOKS:
                nap(min(max(waited_s, _SHORTEST_NAP_S), _LONGEST_NAP_S))

    def _select(self, axis: str, register_bit: int) -> None:
        self._set_control(SELECT_BITS, WIRING[axis].select | register_bit)

    def _set_control(self, mask: int, bits: int) -> None:
        old = self._verify()
        new = old & ~mask | bits
        if new != old:
            self._controls = (old, new)
            self._write(CONTROL_PORT, new)
            if self._verify() != new:
                raise ReplyError(f"A write to {self.name} was lost.", "Check that the card is seated.")

    def _verify(self) -> int:
        """The control register is the one sign that the card is there, and has not restarted."""
        control = until(lambda: self._read(CONTROL_PORT), self._controls.__contains__, tries=2)
        if control in self._controls:
            self._controls = (control,)
            return control
        self._find()
        self._ready_at_s = dict.fromkeys(WIRING, self.clock.now_s() + _RESET_S)
        fault = Fault.RESTART(who=f"The card at {self.name}", detail="Another program may be using it.")
        self.on_restart(fault)
        raise RestartError(fault)

    def _find(self) -> None:
        found = self._read(CONTROL_PORT)
        for pattern in _TEST_PATTERNS:
            control = found & 0xF0 | pattern
            self._write(CONTROL_PORT, control)
            if self._read(CONTROL_PORT) != control:
                if found != _NOBODY:
                    self._write(CONTROL_PORT, found)  # it may be some other device's register
                symptom = (
                    "The MSTEP-5 card no longer answers" if self._controls else "No MSTEP-5 card answers"
                )
                raise PortError(
                    f"{symptom} at {self.name}.",
                    "Check that the card is seated, and that its DIP switch is set to this address.",
                )
        self._controls = (control,)

    def _read(self, offset: int) -> int:
        return self._opened().read(self._address + offset)

    def _write(self, offset: int, value: int) -> None:
        self._opened().write(self._address + offset, value)

    def _opened(self) -> PortIo:
        if self._ports is None:
            raise PortError(f"{self.name} is not open.")
        return self._ports
