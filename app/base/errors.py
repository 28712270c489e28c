"""Errors whose text is fit to show an operator: the cause, then the next step."""

from collections.abc import Callable

from .messages import Message, Plain


class StepdeckError(Exception):
    def __init__(self, cause: Message | str, hint: str = "") -> None:
        self.message = cause if isinstance(cause, Message) else Plain.TEXT(cause=cause, hint=hint)
        self.code, self.cause, self.hint = self.message.code, self.message.cause, self.message.hint
        super().__init__(str(self.message))


class InputError(StepdeckError):
    """The caller's mistake: a value out of range, an unknown name. Nothing was sent."""


class FileError(StepdeckError):
    """A file could not be read, understood or written."""


class DeviceError(StepdeckError):
    """The controller cannot do this now, or did not do it. The link itself is sound."""


class PortError(DeviceError):
    """The port cannot be opened, or has gone."""


class PortHeldError(PortError):
    """Another Stepdeck process has the port open."""


class ReplyError(DeviceError):
    """A reply was missing or made no sense. The link needs resynchronising."""


class NoReplyError(ReplyError):
    """Nothing came back at all."""


class StoppedError(StepdeckError):
    """Work gave way to a stop."""

    def __init__(self, cause: Message | str = "Cancelled by a stop.", hint: str = "") -> None:
        super().__init__(cause, hint)


def obstacle_to(check: Callable[[], object]) -> Message | None:
    """What the check would raise. A disabled button's reason thus comes from the refusal itself."""
    try:
        check()
    except StepdeckError as error:
        return error.message
    return None
