"""One encoder: its count without the 24-bit wrap, and what that count says of the motor's position."""

from fractions import Fraction

from ..retrying import READS, until
from . import protocol
from .conversation import Conversation
from .settings import ChannelSettings


class Encoder:
    def __init__(self, conversation: Conversation, axis: str) -> None:
        self._conversation, self._axis = conversation, axis
        self.counts = 0
        self.is_fresh = False
        """The last attempt to read it gave a count."""
        self.is_still = False
        """Two readings in a row agreed on that count."""
        self._steps_a_count: Fraction | None = None
        self._allowed_steps = 0
        self._anchor: tuple[int, int | None] = (0, None)
        """A position, and the count there. None is the next count read."""

    @property
    def measures(self) -> bool:
        return self._steps_a_count is not None and self.is_fresh

    def configure(self, settings: ChannelSettings, microsteps: Fraction, position_steps: int) -> None:
        ratio = microsteps * settings.motor_steps / settings.encoder_lines
        steps_a_count = (-ratio if settings.encoder_reversed else ratio) if settings.encoder else None
        self._allowed_steps = settings.lost_steps_allowed
        if steps_a_count != self._steps_a_count:
            self._steps_a_count = steps_a_count
            self.anchor(position_steps)

    def anchor(self, position_steps: int) -> None:
        self._anchor, self.is_fresh = (position_steps, None), False

    def read(self, *, confirm: bool) -> None:
        readings: list[bytes | None] = []

        def repeats() -> bool:
            readings.append(self._conversation.encoder(self._axis))
            return readings[-2:-1] == readings[-1:]

        self.is_still = until(repeats, tries=READS if confirm else 1)
        last = readings[-1]
        self.is_fresh = last is not None
        if last is not None:
            self.counts += protocol.wrapped(protocol.parse_encoder(last) - self.counts)
            if self._anchor[1] is None:
                self._anchor = (self._anchor[0], self.counts)

    def clear(self) -> None:
        self.read(confirm=True)
        self._conversation.write_port(protocol.WIRING[self._axis].clear_encoder_port, 0)
        steps, counts = self._anchor
        self._anchor, self.counts = (steps, None if counts is None else counts - self.counts), 0

    def position_steps(self) -> int:
        return round(self._exact_steps())

    def disagrees(self, position_steps: int) -> bool:
        assert self._steps_a_count is not None
        return abs(self._exact_steps() - position_steps) > self._allowed_steps + abs(self._steps_a_count)

    def _exact_steps(self) -> Fraction:
        steps, counts = self._anchor
        assert counts is not None
        assert self._steps_a_count is not None
        return steps + (self.counts - counts) * self._steps_a_count
