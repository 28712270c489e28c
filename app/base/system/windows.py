"""The interface's answers on Windows."""

import contextlib
import ctypes
import functools
import sys
import types
from collections.abc import Callable, Iterator
from ctypes import wintypes

from .general import System

assert sys.platform == "win32"

_ES_CONTINUOUS = 0x80000000
_ES_SYSTEM_AND_DISPLAY_REQUIRED = 0x3
_PROCESS_QUERY_LIMITED_INFORMATION = 0x1000
_STILL_ACTIVE = 259
_ERROR_ACCESS_DENIED = 5
_LOCALE_SLIST = 0xC
_CURRENT_PROCESS = wintypes.HANDLE(-1)
_PROCESS_POWER_THROTTLING = 4
_THROTTLING_VERSION = 1
_THROTTLING_IGNORE_TIMER_RESOLUTION = 0x4

# Our own copy, so that the types set here reach no other library.
_kernel32 = ctypes.WinDLL("kernel32", use_last_error=True)
_kernel32.OpenProcess.restype = wintypes.HANDLE


class _PowerThrottlingState(ctypes.Structure):
    _fields_ = [(name, wintypes.ULONG) for name in ("Version", "ControlMask", "StateMask")]


class Windows(System):
    is_wine = hasattr(ctypes.WinDLL("ntdll"), "wine_get_version")
    # CPython cuts this down to whole milliseconds here, and at 0 a waiting thread spins.
    thread_switch_s = 0.001

    def keep_awake(self, is_needed: bool) -> None:
        needs = _ES_SYSTEM_AND_DISPLAY_REQUIRED if is_needed else 0
        _kernel32.SetThreadExecutionState(wintypes.DWORD(_ES_CONTINUOUS | needs))

    def set_shutdown_reason(self, window_id: int, reason: str) -> None:
        if reason:
            ctypes.windll.user32.ShutdownBlockReasonCreate(wintypes.HWND(window_id), reason)
        else:
            ctypes.windll.user32.ShutdownBlockReasonDestroy(wintypes.HWND(window_id))

    @contextlib.contextmanager
    def before_being_killed(self, finish: Callable[[], None]) -> Iterator[None]:
        from .windows_endings import listen

        listeners = listen()
        listeners.append(finish)
        try:
            yield
        finally:
            listeners.remove(finish)

    def prepare_serial_library(self) -> None:
        _give_pyserial_its_own_last_error()

    def prepare_gamepad_library(self) -> None:
        """SDL unloads XInput when it is done, but Wine's has a thread that would run on in freed code."""
        if self.is_wine:
            ctypes.WinDLL("xinput1_4")  # ctypes never unloads a library

    def want_fine_timer(self, is_wanted: bool) -> None:
        """A read's timeout ends only on a timer tick, by default every 15.6 ms, and a stop waits for it.

        pyserial's `cancel_read` would end it sooner, but can discard bytes of the reply, and races closing.
        """
        if is_wanted:
            _keep_fine_timer_while_hidden()
            ctypes.windll.winmm.timeBeginPeriod(1)
        else:
            ctypes.windll.winmm.timeEndPeriod(1)

    def is_process_running(self, process_id: int) -> bool:
        process = wintypes.HANDLE(
            _kernel32.OpenProcess(_PROCESS_QUERY_LIMITED_INFORMATION, False, process_id)
        )
        if not process:
            return ctypes.get_last_error() == _ERROR_ACCESS_DENIED
        # An ended process can still be opened, for as long as its parent holds a handle to it.
        status = wintypes.DWORD()
        _kernel32.GetExitCodeProcess(process, ctypes.byref(status))
        _kernel32.CloseHandle(process)
        return status.value == _STILL_ACTIVE

    def list_separator(self) -> str:
        separator = ctypes.create_unicode_buffer(8)
        _kernel32.GetLocaleInfoEx(None, _LOCALE_SLIST, separator, len(separator))
        return str(separator.value)


def _keep_fine_timer_while_hidden() -> None:
    """Windows 11 may ignore the fine timer of a program whose window is covered or minimised.

    Windows 10 has no such rule, so it does no harm if the call fails. Wine may lack the function.
    """
    state = _PowerThrottlingState(_THROTTLING_VERSION, _THROTTLING_IGNORE_TIMER_RESOLUTION, 0)
    if set_information := getattr(_kernel32, "SetProcessInformation", None):
        set_information(
            _CURRENT_PROCESS, _PROCESS_POWER_THROTTLING, ctypes.byref(state), ctypes.sizeof(state)
        )


@functools.cache
def _give_pyserial_its_own_last_error() -> None:
    """pyserial asks why a call failed in a second call. If threads switch in between, Python 3.13's own wait
    has left "timed out" there, and a write that is merely under way looks like a port that has gone.

    With `use_last_error`, ctypes keeps the true number before any Python code runs.
    """
    from serial import serialwin32, win32

    replacements: dict[str, object] = {}
    for name, original in vars(win32).items():
        if isinstance(original, type(win32.ReadFile)):
            function = _kernel32[getattr(original, "__name__", name)]
            function.restype, function.argtypes = original.restype, original.argtypes
            replacements[name] = function
    vars(win32).update(replacements, GetLastError=ctypes.get_last_error)
    mended = vars(ctypes) | {"WinError": lambda: ctypes.WinError(ctypes.get_last_error())}
    vars(serialwin32).update(ctypes=types.SimpleNamespace(**mended))
