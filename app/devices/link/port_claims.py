"""Notes on which Stepdeck holds which port, so that a second copy can say. The system does the locking."""

import contextlib
import hashlib
import os
import sys
import time
from pathlib import Path

from app.base.folders import data_folder


def claim(port: str) -> None:
    holder = f"Stepdeck (process {os.getpid()}, since {time.strftime('%H:%M on %d %B')})"
    with contextlib.suppress(OSError):
        _note(port).write_text(f"{os.getpid()}\n{holder}", encoding="utf-8")


def release(port: str) -> None:
    with contextlib.suppress(OSError):
        _note(port).unlink()


def holder(port: str) -> str:
    with contextlib.suppress(OSError, ValueError):
        process, text = _note(port).read_text(encoding="utf-8").split("\n")
        if int(process) == os.getpid():
            return "another device in this panel"
        if _is_running(int(process)):
            return text
    return ""


def _note(port: str) -> Path:
    name = os.path.realpath(port) if port.startswith("/") else port.upper()
    return data_folder("ports") / hashlib.sha256(name.encode()).hexdigest()[:16]


def _is_running(process: int) -> bool:
    """A killed panel leaves its note behind."""

    if sys.platform == "win32":
        import ctypes

        handle = ctypes.windll.kernel32.OpenProcess(0x1000, False, process)
        return bool(handle and ctypes.windll.kernel32.CloseHandle(handle))
    return Path("/proc", str(process)).exists()
