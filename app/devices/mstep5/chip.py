"""One PPMC-101C and its clock: what it has been set up with, and what it last reported."""

from collections.abc import Callable

from ...base.errors import ReplyError, StepdeckError
from ..retrying import agreed
from . import describe, protocol
from .conversation import Conversation, UnansweredError
from .protocol import Finish, Inputs, Outputs, Register
from .rates import Rates
from .settings import CardSettings, ChannelSettings

_UNSIGNED = 0xFF


class Chip:
    def __init__(self, conversation: Conversation, axis: str, card: Callable[[], CardSettings]) -> None:
        self._conversation, self._axis, self._card = conversation, axis, card
        self.motor_bits: int | None = None
        """As initialised from here. None if it has not been, as far as is known."""
        self.divider: int | None = None
        self.inputs: Inputs | None = None
        self.outputs: Outputs | None = None
        self.report: tuple[Finish, int] | None = None
        """The finish status, and the remaining steps."""
        self.has_finished = False
        """Its finish flag has been seen since the last command."""
        self.flags_finishes = False
        """It has been seen to set that flag at all."""
        self._has_stopped = False
        """Since its reset, so that inputs latched at a stop mean something."""
        self._setup = b""
        self._is_mute = False
        self._may_await_data = False

    def sign(self) -> None:
        """On closing. The chip cannot report its set-up, and a reset for want of that lets the motor go."""
        if self.motor_bits is not None and (byte := protocol.signature(self.motor_bits, self.read_outputs())):
            self.divider = None
            self._conversation.write_port(protocol.WIRING[self._axis].divider_port, byte)

    def recognise(self, channel: ChannelSettings) -> None:
        """Take over a chip that still stands as it was signed, with the set-up that is wanted."""
        if self.outputs is None:
            return
        found = self._conversation.read_port(protocol.WIRING[self._axis].divider_port)
        wanted = protocol.motor_bits(self._card(), channel)
        if found == protocol.signature(wanted, self.outputs):
            self.motor_bits = wanted

    def forget(self) -> None:
        self.motor_bits = self.divider = None
        self._setup, self._has_stopped = b"", False
        self.forget_readings()

    def forget_readings(self) -> None:
        self.inputs = self.outputs = self.report = None
        self._is_mute = False

    def forget_rates(self) -> None:
        self._setup = b""

    def reset(self) -> None:
        self._conversation.give_way()
        self.forget()
        with self._conversation.shielded():
            self._conversation.reset(self._axis)
            self._conversation.write_port(protocol.WIRING[self._axis].divider_port, _UNSIGNED)
        self._may_await_data = False

    def send(self, frame: bytes) -> None:
        """A chip left in mid-command might take the next bytes for a step count, so it needs a reset."""
        self.has_finished = False
        try:
            with self._conversation.shielded():
                self._conversation.command(self._axis, frame)
        except StepdeckError:
            self.forget()
            self._may_await_data = True
            raise

    def needs_setup(self, channel: ChannelSettings, rates: Rates) -> bool:
        frame = protocol.initialise(self._card(), channel, rates)
        # A steady move carries its own rate, so only the clock and the switching matter to it.
        return frame != self._setup if rates.ramped else frame[:1] != self._setup[:1]

    def set_up(self, channel: ChannelSettings, rates: Rates) -> None:
        frame = protocol.initialise(self._card(), channel, rates.with_ramp())
        self._conversation.await_turn(self._axis)
        self.send(frame)
        self._setup, self.motor_bits, self._is_mute = frame, protocol.motor_bits(self._card(), channel), False

    def set_clock(self, channel: ChannelSettings, divider: int | None) -> None:
        self._conversation.route_clock(self._axis, external=channel.clock == "external")
        if divider is not None and divider != self.divider:
            self.divider = None
            self._conversation.write_port(protocol.WIRING[self._axis].divider_port, divider)
            self.divider = divider

    def read_inputs(self) -> Inputs:
        reply = self._read(Register.INPUTS)
        self.inputs = protocol.parse_inputs(reply, motor_on_when_set=self._card().motor_on_when_set)
        if not self.inputs.motor_on:  # the chip then obeys no command, so it may have missed its rates
            self.forget_rates()
        return self.inputs

    def read_outputs(self) -> Outputs:
        self.outputs = protocol.parse_outputs(self._read(Register.OUTPUTS))
        return self.outputs

    def read_inputs_at_stop(self) -> Inputs:
        self._has_stopped = True
        return self.read_inputs()

    def read_report(self) -> tuple[Finish, int]:
        changing = ReplyError(
            f"Chip {self._axis.upper()} gave two different reports of one move.",
            "Look for another card at this address.",
        )
        self.report = agreed(self._read_report_once, changing, reads=2)
        return self.report

    def _read_report_once(self) -> tuple[Finish, int]:
        finish = self._read(Register.FINISH)
        if protocol.is_new_finish(finish):
            self.has_finished = self.flags_finishes = True
        return protocol.parse_finish(finish), protocol.parse_remaining(self._read(Register.REMAINING))

    def look(self) -> None:
        """Renew the readings of a chip at rest. One that is not initialised need not answer."""
        if self._is_mute or self._may_await_data:
            self._conversation.await_turn(self._axis)
            return
        try:
            if self._card().live_inputs or self._has_stopped:
                self.read_inputs()
            else:
                self.inputs = None
            self.read_outputs()
            if self.report is None:
                self.read_report()
        except UnansweredError:
            if self.motor_bits is not None:
                raise
            self._is_mute = True

    def details(self) -> list[tuple[str, str]]:
        needs_enabling = self._is_mute or self._may_await_data
        unread = "Not reported until the motor is enabled" if needs_enabling else "Not readable now"
        return [
            ("Finish status", describe.finish_in_words(self.report[0]) if self.report else unread),
            ("Remaining steps", str(self.report[1]) if self.report else unread),
            ("Input status", describe.inputs_in_words(self.inputs) if self.inputs else unread),
            ("Output status", describe.outputs_in_words(self.outputs) if self.outputs else unread),
        ]

    def _read(self, register: Register) -> bytes:
        return self._conversation.register(self._axis, register)
