"""Which Stepdeck holds which port, so that a second copy can say. The disk's thread writes the notes."""

import contextlib
import functools
import hashlib
import os
import sys
import threading
import time
from collections.abc import Iterator
from pathlib import Path

from ...base.files import disk
from ...base.folders import data_folder
from ...base.system import system

_held_here: set[str] = set()
_locks_here: dict[str, threading.Lock] = {}


def claim(port: str) -> str:
    """Keep the result for `release`: once an adapter is pulled, its name no longer leads to the same one."""
    key = _key(port)
    _held_here.add(key)
    holder = f"Stepdeck (process {os.getpid()}, since {time.strftime('%H:%M on %d %B')})"
    disk.later(functools.partial(_write_note, key, holder))
    return key


def release(key: str) -> None:
    _held_here.discard(key)
    disk.later(functools.partial(_remove_note, key))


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
    with contextlib.ExitStack() as stack:
        is_ours = _locks_here.setdefault(port, threading.Lock()).acquire(blocking=False)
        if is_ours:
            stack.callback(_locks_here[port].release)
            with contextlib.suppress(OSError):  # a read-only home must not keep the port out of reach
                descriptor = _lock_file(port)
                if is_ours := _set_lock(descriptor, locked=True):
                    stack.callback(_set_lock, descriptor, locked=False)
        yield is_ours


@functools.cache
def _lock_file(port: str) -> int:
    """It stays open, so that the stop after a lost link does not wait for the disk."""
    name = hashlib.sha256(port.encode(errors="replace")).hexdigest()[:16]
    return os.open(data_folder("ports") / f"{name}.lock", os.O_WRONLY | os.O_CREAT, 0o666)


def _set_lock(descriptor: int, *, locked: bool) -> bool:
    """The lock ends with the process."""
    try:
        if sys.platform == "win32":
            import msvcrt

            msvcrt.locking(descriptor, msvcrt.LK_NBLCK if locked else msvcrt.LK_UNLCK, 1)
        else:
            import fcntl

            fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB if locked else fcntl.LOCK_UN)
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
