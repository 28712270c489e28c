"""Drive a Stepdeck machine from Python. The names in `__all__` are all that is public: see docs/python.md."""

import importlib
from typing import TYPE_CHECKING

if __name__ != "stepdeck":
    # A second copy would have its own locks, disk thread and error classes.
    raise ImportError("This folder is installed as `stepdeck`. Import that name, or use `python run.py`.")

from .base.errors import DeviceError, FileError, InputError, StoppedError
from .base.errors import StepdeckError as Error
from .base.version import __version__ as __version__

if TYPE_CHECKING:
    from .api import Axis, Machine, Move, Problem, check_program, connect, open

__all__ = [
    "Axis",
    "DeviceError",
    "Error",
    "FileError",
    "InputError",
    "Machine",
    "Move",
    "Problem",
    "StoppedError",
    "check_program",
    "connect",
    "open",
]


def __getattr__(name: str) -> object:
    """The API loads on first use, since every command and the window also import this file."""
    if name not in __all__:
        raise AttributeError(f"module 'stepdeck' has no attribute {name!r}")
    return getattr(importlib.import_module(".api", __name__), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
