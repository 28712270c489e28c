"""Windows's own calls. `packaging/verify.py --tests` runs these under Wine."""

import ctypes
import os
import runpy
import struct
import subprocess
import sys
import threading
import time
from unittest import mock

import pytest

from stepdeck.base.system import general, system

windows_only = pytest.mark.skipif(sys.platform != "win32", reason="It calls Windows")
ES_CONTINUOUS, ERROR_TIMEOUT, ERROR_INVALID_HANDLE = 0x80000000, 1460, 6


def test_an_ended_process_is_not_running_although_its_parent_still_knows_it():
    with subprocess.Popen([sys.executable, "-c", ""], stdin=subprocess.PIPE, stdout=subprocess.PIPE) as child:
        child.wait()
        assert not system.is_process_running(child.pid)
    assert system.is_process_running(os.getpid())


@windows_only
def test_pyserial_learns_why_a_call_failed_whatever_python_does_in_between():
    from serial import serialwin32, win32

    system.prepare_serial_library()
    assert not win32.WriteFile(0x7FF0, b"x", 1, ctypes.byref(win32.DWORD()), None)
    ctypes.windll.kernel32.SetLastError(ERROR_TIMEOUT)
    assert win32.GetLastError() == serialwin32.ctypes.WinError().winerror == ERROR_INVALID_HANDLE


@windows_only
@pytest.mark.parametrize(("is_needed", "needs"), [(True, 3), (False, 0)])
def test_keeping_awake_reaches_windows(is_needed, needs):
    system.keep_awake(is_needed)
    assert ctypes.windll.kernel32.SetThreadExecutionState(ctypes.c_uint32(ES_CONTINUOUS)) & 3 == needs


@pytest.fixture
def imitated_windows(monkeypatch):
    """Windows's answers, over libraries that only note their calls. It runs on any system."""
    from ctypes import wintypes

    libraries = mock.Mock()
    monkeypatch.setattr(ctypes, "WinDLL", lambda name, **_: getattr(libraries, name), raising=False)
    monkeypatch.setattr(ctypes, "windll", libraries, raising=False)
    monkeypatch.setattr(wintypes, "ULONG", ctypes.c_uint32)
    monkeypatch.delitem(sys.modules, f"{general.__package__}.windows", raising=False)
    with mock.patch.object(sys, "platform", "win32"):
        names = runpy.run_module(f"{general.__package__}.windows", alter_sys=True)
    return names["Windows"](), libraries


def test_the_fine_timer_is_to_hold_while_the_window_is_covered(imitated_windows):
    windows, libraries = imitated_windows
    windows.want_fine_timer(True)
    process, information_class, state, size = libraries.kernel32.SetProcessInformation.call_args.args
    assert (process.value, information_class) == (ctypes.c_void_p(-1).value, 4)  # ProcessPowerThrottling
    # Version 1; take control of IGNORE_TIMER_RESOLUTION; and switch it off.
    assert ctypes.string_at(state, size) == struct.pack("<3I", 1, 0x4, 0)


@pytest.mark.parametrize("is_missing", [False, True])
def test_a_system_that_refuses_or_lacks_that_call_still_gets_the_fine_timer(imitated_windows, is_missing):
    windows, libraries = imitated_windows
    libraries.kernel32.SetProcessInformation.return_value = 0
    if is_missing:
        del libraries.kernel32.SetProcessInformation
    windows.want_fine_timer(True)
    libraries.winmm.timeBeginPeriod.assert_called_once_with(1)


@windows_only
def test_the_list_separator_is_the_users_own():
    import winreg

    with winreg.OpenKey(winreg.HKEY_CURRENT_USER, r"Control Panel\International") as key:
        assert system.list_separator() == winreg.QueryValueEx(key, "sList")[0]


@windows_only
def test_a_closing_console_is_kept_waiting_and_ctrl_c_is_passed_on():
    from stepdeck.base.system.windows_endings import _on_console_event

    calls = []
    with system.before_being_killed(lambda: calls.append("finished")):
        assert (_on_console_event(0), _on_console_event(1), calls) == (False, False, [])
        assert (_on_console_event(2), calls) == (True, ["finished"])
    _on_console_event(2)
    assert calls == ["finished"]


@windows_only
@pytest.mark.timeout(30)
def test_log_off_is_kept_waiting_unless_it_was_called_off():
    user32, finished = ctypes.windll.user32, threading.Event()
    with system.before_being_killed(finished.set):
        while not (window := user32.FindWindowW(None, "Stepdeck log-off")):
            time.sleep(0.01)
        assert user32.SendMessageW(window, 0x11, 0, 0)  # WM_QUERYENDSESSION
        user32.SendMessageW(window, 0x16, 0, 0)  # WM_ENDSESSION
        assert not finished.is_set()
        user32.SendMessageW(window, 0x16, 1, 0)
        assert finished.is_set()


@pytest.mark.skipif(not system.is_wine, reason="Only Wine's XInput leaves a thread behind")
def test_xinput_stays_loaded_when_sdl_is_done():
    from stepdeck.pendant import sdl

    sdl.start()
    sdl.finish()
    assert ctypes.windll.kernel32.GetModuleHandleW("xinput1_4")
