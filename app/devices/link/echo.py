"""Notices an adapter, cable or port server that sends the PC's own bytes back."""

from ...base.errors import PortError
from ..state import Refusal

_SAMPLE_BYTES = 4
_WATCHED_BYTES = 64
"""An echo shows at once or never, and a long watch would meet a reply that looks like one."""


class EchoError(PortError):
    def __init__(self, port: str) -> None:
        super().__init__(Refusal.ECHO(port=port))


class EchoWatch:
    """Compares the first bytes heard on a quiet line with the first bytes sent. No I/O.

    A terminal, such as a CASA unit, repeats what is typed, so text alone proves nothing by default.
    """

    def __init__(self) -> None:
        self.has_echoed = False
        self.is_terminal = False
        """The controller may itself repeat a whole request, and its driver judges the echo."""
        self._text_may_return = True
        self._is_an_error = True
        self._sent = self._heard = b""
        self._sent_bytes = 0

    def expect_no_text(self) -> None:
        """For a controller that takes text, and is no terminal."""
        self._text_may_return = False

    def only_observe(self) -> None:
        """For a port on which anything may be."""
        self._is_an_error = False

    def note_opening(self) -> None:
        self.has_echoed, self._sent_bytes = False, 0
        self.note_quiet()

    def note_quiet(self) -> None:
        self._sent = self._heard = b""

    def note_sent(self, frame: bytes) -> None:
        self._sent_bytes += len(frame)
        if self._sent_bytes <= _WATCHED_BYTES:
            self._sent += frame

    def note_heard(self, data: bytes, port: str) -> None:
        if not self._sent or len(self._heard) >= _SAMPLE_BYTES:
            return
        self._heard += data
        sample = self._heard[:_SAMPLE_BYTES]
        is_typed = sample.isascii() and b"\0" not in sample
        if len(sample) == _SAMPLE_BYTES and self._sent.startswith(sample):
            self.has_echoed |= not (is_typed and self._text_may_return)
        if self.has_echoed and self._is_an_error:
            raise EchoError(port)
