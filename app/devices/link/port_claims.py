"""Which Stepdeck holds which port, so that a second copy can say. The disk's thread writes the notes."""

import contextlib
import hashlib
import os
import sys
import time
from collections.abc import Iterator
from functools import partial
from pathlib import Path

from app.base import disk
from app.base.folders import data_folder
from app.base.system import system

_held_here: set[str] = set()


def claim(port: str) -> str:
    """Keep the result for `release`: once an adapter is pulled, its name no longer leads to the same one."""
    key = _key(port)
    _held_here.add(key)
    holder = f"Stepdeck (process {os.getpid()}, since {time.strftime('%H:%M on %d %B')})"
    disk.later(partial(_write_note, key, holder))
    return key


def release(key: str) -> None:
    _held_here.discard(key)
    disk.later(partial(_remove_note, key))


def is_held_here(port: str) -> bool:
    return _key(port) in _held_here


def other_holder(port: str) -> str:
    """The other Stepdeck process that has the port open, in words, or nothing."""
    with contextlib.suppress(OSError, ValueError):
        process, holder = _read_note(_key(port))
        if process != os.getpid() and system.is_process_running(process):  # a killed one leaves its note
            return holder
    return ""


@contextlib.contextmanager
def lock(port: str) -> Iterator[bool]:
    """False if it is taken. No system locks an I/O port or a URL, so a file stands in for it."""
    name = hashlib.sha256(port.encode(errors="replace")).hexdigest()[:16]
    with contextlib.ExitStack() as stack:
        is_ours = True
        with contextlib.suppress(OSError):  # a read-only home must not keep the port out of reach
            file = stack.enter_context((data_folder("ports") / f"{name}.lock").open("ab"))
            is_ours = _lock(file.fileno())
        yield is_ours


def _lock(descriptor: int) -> bool:
    """The lock ends with the process."""
    try:
        if sys.platform == "win32":
            import msvcrt

            msvcrt.locking(descriptor, msvcrt.LK_NBLCK, 1)
        else:
            import fcntl

            fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except (BlockingIOError, PermissionError):
        return False
    return True


def _key(port: str) -> str:
    name = os.path.realpath(port) if port.startswith("/") else port.upper()
    return hashlib.sha256(name.encode()).hexdigest()[:16]


def _note(key: str) -> Path:
    return data_folder("ports") / key


def _read_note(key: str) -> tuple[int, str]:
    process, holder = _note(key).read_text(encoding="utf-8").split("\n")
    return int(process), holder


def _write_note(key: str, holder: str) -> None:
    with contextlib.suppress(OSError):
        _note(key).write_text(f"{os.getpid()}\n{holder}", encoding="utf-8")


def _remove_note(key: str) -> None:
    with contextlib.suppress(OSError, ValueError):
        if _read_note(key)[0] == os.getpid():  # another process may have taken the port meanwhile
            _note(key).unlink()
