"""What a client asks of the Machine. Clients pass a request on, and do not look inside it."""

from collections.abc import Callable, Coroutine
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Generic, TypeVar

if TYPE_CHECKING:
    from .safety.gate import Needs, Permit

_Result = TypeVar("_Result")


@dataclass(frozen=True)
class Request(Generic[_Result]):
    """Something to do. Making one does nothing; `Machine.start` and `Permit.run` carry it out."""

    needs: "Needs"
    work: Callable[["Permit"], Coroutine[Any, Any, _Result]]

    def check(self) -> None:
        """Raise what is wrong with the request itself, such as a target beyond a limit. It needs no link."""
        self.needs.check()
