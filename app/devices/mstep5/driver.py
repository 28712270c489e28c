"""The MSTEP-5 driver, after MetraByte's "MSTEP-5 User Guide" and the PPMC-101C data sheet in it."""

from collections.abc import Mapping, Sequence
from fractions import Fraction

from ...base.errors import DeviceError, InputError, ReplyError
from ...base.messages import Message
from ..driver import Driver, Move
from ..state import Refusal
from . import points, protocol, rates
from .conversation import Conversation, RestartError
from .motor import Motor
from .protocol import WIRING, Operation, Register
from .settings import CardSettings, ChannelSettings
from .tracker import rates_of

_SLOW_STOP_FACTOR = 1.5
_RAW_FORMS = (
    "Type 0A or 0B and a chip command with its data, EA or EB for an encoder, "
    "a port (00, 03 to 07) to read it, or a port (02 to 07) and a byte to write."
)


class CardDriver(Driver[Conversation, CardSettings, ChannelSettings]):
    def __init__(
        self, channel: Conversation, settings: CardSettings, axis_settings: Mapping[str, ChannelSettings]
    ) -> None:
        super().__init__(channel, settings, axis_settings)
        self.motors = {axis: Motor(axis, self) for axis in WIRING}
        channel.on_restart = self._note_restart

    def connect(self) -> None:
        for axis, motor in self.motors.items():
            if axis not in self.axes:
                self.add_axis(axis, points.POINTS)
                motor.take_step_mode()
        for motor in self.motors.values():
            motor.poll()
            if not self.identity:
                motor.chip.recognise(motor.settings)
                motor.show()
        answering = sum(not motor.trouble for motor in self.motors.values())
        if not answering and (trouble := self.motors["a"].trouble):
            raise DeviceError(trouble)
        self.identity = f"{answering} of {len(self.motors)} stepper chips answering"

    def disconnect(self) -> None:
        for motor in self.motors.values():
            if not (motor.state.moving or motor.trouble):
                motor.chip.sign()

    def poll(self) -> float:
        for motor in self.motors.values():
            if motor.poll_at_s <= self.now_s():
                motor.poll()
        return max(min(motor.poll_at_s for motor in self.motors.values()) - self.now_s(), 0)

    def read_point(self, axis: str, key: str) -> None:
        self.motors[axis].poll()

    def resync(self) -> None:
        """Each command selects its chip and empties its buffer, so only the readings are in doubt."""
        for motor in self.motors.values():
            motor.poll_at_s = 0.0

    def _note_restart(self, fault: Message) -> None:
        self.faults.append(fault)
        for axis, motor in self.motors.items():
            motor.distrust(fault)
            if axis in self.axes:
                self.lose_position(axis)
                motor.encoder.counts = 0
                motor.encoder.anchor(self.axes[axis].position_steps)

    def start(self, moves: Sequence[Move]) -> None:
        prepared = {move.axis: self.motors[move.axis].prepare(move) for move in moves}
        self.channel.give_way()
        for axis, (tracker, inputs) in prepared.items():
            self.motors[axis].launch(tracker, inputs)

    def stop(self, axes: Sequence[str], hard: bool) -> None:
        motors = [motor for axis, motor in self.motors.items() if axis in axes]
        for motor in motors:
            motor.cancel(hard=hard)
        for motor in sorted(motors, key=lambda motor: bool(motor.trouble)):
            try:
                motor.stop(hard=hard)
            except RestartError:  # if it was another program, the motor is still running
                motor.stop(hard=hard)

    def witness(self, axis: str) -> str:
        return f"encoder {self.axes[axis].encoder_counts}" if self.axis_settings[axis].encoder else ""

    def set_enabled(self, axis: str, enabled: bool) -> None:
        if enabled:
            self.motors[axis].enable()
        elif self.axis_settings[axis].polarity == "inverted":
            self.motors[axis].reset()
        else:
            what, advice = "release a motor with positive phase outputs", "Switch the motor supply off."
            raise DeviceError(Refusal.UNABLE(who="The card", what=what, advice=advice))

    def set_position(self, axis: str, steps: int) -> None:
        motor = self.motors[axis]
        super().set_position(axis, steps)
        motor.slip_warning = ""
        motor.encoder.anchor(steps)
        motor.show()

    def configure(self, settings: CardSettings, axis_settings: Mapping[str, ChannelSettings]) -> None:
        if settings != self.settings:
            for motor in self.motors.values():
                motor.forget_inputs()
        super().configure(settings, axis_settings)
        for axis in self.axes:
            self.update(axis, suggested=())
            self.motors[axis].take_encoder_settings()
            self.motors[axis].show()

    def act(self, key: str, axis: str, value: int) -> str:
        if key == "clear_encoder":
            self.motors[axis].encoder.clear()
            said = "The encoder count is 0. The position is unchanged."
        elif key == "clear_warning":
            self.motors[axis].slip_warning, said = "", ""
        elif key == "reset":
            self.motors[axis].reset()
            said = "The chip was reset. The next move or Enable initialises it."
        else:
            return super().act(key, axis, value)
        self.motors[axis].show()
        return said

    def raw(self, request: bytes) -> bytes:
        tag, rest = request[0] if request else -1, request[1:]
        if tag in protocol.CHIP_TAGS:
            return self._raw_command(self.motors[protocol.CHIP_TAGS[tag]], rest)
        if tag in protocol.ENCODER_TAGS and not rest:
            if (reply := self.channel.encoder(protocol.ENCODER_TAGS[tag])) is None:
                raise ReplyError("The encoder turns too fast to be read.", "Slow it down.")
            return reply
        if not rest and (tag == protocol.CONTROL_PORT or protocol.ENCODER_PORTS[0] <= tag < protocol.PORTS):
            return bytes([self.channel.read_port(tag)])
        for motor in self.motors.values():
            if len(rest) == 1 and self._raw_write(motor, tag, rest[0]):
                return b""
        raise InputError(f"The card cannot be sent {request.hex(' ').upper() or 'nothing'}.", _RAW_FORMS)

    def _raw_command(self, motor: Motor, frame: bytes) -> bytes:
        if not frame:
            return bytes([self.channel.status(motor.axis)])
        length, operation = protocol.frame_length(frame[0]), protocol.operation_of(frame[0])
        if length != len(frame):  # half a command would leave the chip waiting
            problem = "is no command" if length is None else f"takes {length - 1} data bytes"
            raise InputError(f"{frame[0]:02X} {problem}.", _RAW_FORMS)
        if operation in protocol.STOPS:
            motor.cancel(hard=operation is Operation.HALT)
            motor.stop(hard=operation is Operation.HALT, frame=frame)
            return b""
        if motor.state.moving:
            raise DeviceError(Refusal.MOVING(who=motor.name))
        if frame[0] >= Register.FINISH:
            return self.channel.register(motor.axis, Register(frame[0]))
        self.channel.await_turn(motor.axis)
        if operation is None:
            motor.chip.forget_rates()
        else:
            motor.note_foreign_move()
            self.update(motor.axis, commanded=True)
        motor.chip.send(frame)
        motor.await_start()
        return b""

    def _raw_write(self, motor: Motor, port: int, value: int) -> bool:
        wiring = WIRING[motor.axis]
        if port == wiring.clear_encoder_port:
            motor.encoder.clear()
        elif port == wiring.reset_port:
            self.channel.give_way()
            motor.distrust(motor.wrong_move("The chip was reset from the console."))
            with self.channel.shielded():
                motor.reset()
        elif port == wiring.divider_port:
            if motor.tracker:
                raise DeviceError("A move is using this divider.", "Change the Clock divider setting.")
            motor.chip.divider = None
            self.channel.write_port(port, value)
        else:
            return False
        return True

    def usual_microsteps(self, axis: str) -> Fraction:
        return Fraction(self.axis_settings[axis].microsteps)

    def speed_range(self, axis: str) -> tuple[float, float]:
        return rates.speed_range(self.axis_settings[axis])

    def nearest_speed(self, axis: str, speed_steps_s: float) -> float:
        return rates.rates_for(self.axis_settings[axis], speed_steps_s).run_steps_s

    def move_time_s(self, move: Move) -> float:
        return rates.Progress(rates_of(move, self.axis_settings[move.axis]), abs(move.steps)).duration_s

    def halt_time_s(self, axis: str) -> float:
        """A chip may take a stop only as it makes its next step."""
        return self.axis_settings[axis].longest_step_s(self.motors[axis].chip.divider)

    def stop_time_s(self, axis: str) -> float:
        settings, tracker = self.axis_settings[axis], self.motors[axis].tracker
        fastest = rates.rates_for(settings, self.speed_range(axis)[1])
        run = tracker.part.progress if tracker else rates.Progress(fastest, protocol.MOST_STEPS)
        return run.longest_stop_s * _SLOW_STOP_FACTOR
