"""The real back ends, against a library compiled here and a temporary file."""

import ctypes
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from stepdeck.base.errors import PortError
from stepdeck.devices.link.worker import Worker
from stepdeck.devices.mstep5 import port_io
from stepdeck.devices.mstep5.kind import KIND
from stepdeck.devices.mstep5.settings import CardSettings
from tests.support.paths import ROOT
from tests.support.rig import Rig
from tests.support.simulated_clock import SimulatedClock

SOURCE = """
int driver_open = 1;
int (*on_read)(int);
void (*on_write)(int, int);
short Inp32(short port) { return on_read ? on_read(port) : 0xFF; }
void Out32(short port, short value) { if (on_write) on_write(port, value); }
int IsInpOutDriverOpen(void) { return driver_open; }
"""
on_linux = pytest.mark.skipif(sys.platform != "linux", reason="/dev/port is Linux's")


@pytest.fixture
def compiled(tmp_path):
    compiler = shutil.which("cc") or shutil.which("gcc") or shutil.which("clang")
    if not compiler:
        pytest.skip("no C compiler")

    def build(source=SOURCE):
        (tmp_path / "inpout.c").write_text(source, encoding="ascii")
        library = tmp_path / "in p öut.dll"
        subprocess.run(
            [compiler, "-shared", "-fPIC", "-o", "built.dll", "inpout.c"], cwd=tmp_path, check=True
        )
        return str((tmp_path / "built.dll").rename(library))

    return build


def card_at(port, library=""):
    return KIND.make_channel(port, CardSettings(library=library), SimulatedClock(), None)


def refusal(port, library=""):
    card = card_at(port, library)
    with pytest.raises(PortError) as caught:
        card.open()
    assert caught.value.hint
    assert not card.is_open
    return str(caught.value)


def test_a_move_through_the_library_touches_only_the_cards_ports(compiled):
    path, rig, touched = compiled(), Rig("mstep5", connect=False), set()
    on_read = ctypes.CFUNCTYPE(ctypes.c_int, ctypes.c_int)(
        lambda port: touched.add(port) or rig.simulator.read(port)
    )
    on_write = ctypes.CFUNCTYPE(None, ctypes.c_int, ctypes.c_int)(
        lambda port, value: touched.add(port) or rig.simulator.write(port, value)
    )
    for name, hook in {"on_read": on_read, "on_write": on_write}.items():
        ctypes.c_void_p.in_dll(ctypes.CDLL(path), name).value = ctypes.cast(hook, ctypes.c_void_p).value
    settings = CardSettings(library=f'"{path}"')
    card = KIND.make_channel("0x330", settings, rig.clock, None)
    rig.worker = Worker(KIND, KIND.driver(card, settings, rig.axis_settings), str)
    rig.wait(rig.worker.connected)
    assert "another device in this panel" in refusal("816", path)
    assert rig.move("b", -700).position_steps == rig.shaft("b").position_steps == -700
    assert rig.wait(rig.worker.close()) == []
    assert touched == {0x330, 0x331, 0x333, 0x334, 0x335, 0x336, 0x337}
    card.open()
    card.close()


def test_no_card_and_a_blocked_driver_have_their_own_messages(compiled):
    path = compiled()
    assert "No MSTEP-5 card answers at 0x300" in refusal("0x300", path)
    ctypes.c_int.in_dll(ctypes.CDLL(path), "driver_open").value = 0
    assert "Memory integrity" in refusal("0x300", path)


def test_some_other_library_is_named_as_such(compiled):
    assert "is not the InpOut library" in refusal("0x300", compiled("int other(void) { return 0; }"))


def test_a_missing_or_damaged_library_is_named(tmp_path):
    path = tmp_path / "inpoutx64.dll"
    assert "There is no InpOut library" in refusal("0x300", str(path))
    path.write_bytes(b"not a library")
    assert "cannot be loaded" in refusal("0x300", str(path))


def test_windows_asks_for_the_library(monkeypatch):
    monkeypatch.setattr(sys, "platform", "win32")
    assert "needs the InpOut library" in refusal("0x300")


@on_linux
def test_dev_port_reads_and_writes_at_the_address_and_several_cards_share_it(dev_port):
    dev_port.write_bytes(bytes(0x313) + b"\x01\x02\x83" + bytes(0x100))
    first, second = card_at("0x300"), card_at("0x310")
    first.open()
    second.open()
    first.write_port(6, 0x2A)
    assert second.encoder("b") == b"\x01\x02\x83"
    first.close()
    second.close()
    written = {port: byte for port, byte in enumerate(dev_port.read_bytes()) if byte}
    assert written == {0x300: 0x05, 0x306: 0x2A, 0x310: 0x0D, 0x313: 1, 0x314: 2, 0x315: 0x83}


@on_linux
def test_a_workspace_from_windows_reaches_the_card_without_its_library(dev_port):
    dev_port.write_bytes(bytes(0x400))
    with port_io.open_ports(0x300, r'"C:\InpOut\inpoutx64.dll"') as ports:
        ports.write(0x306, 0x2A)
    assert dev_port.read_bytes()[0x306] == 0x2A


@on_linux
def test_dev_port_that_is_missing_short_or_forbidden(dev_port, monkeypatch):
    assert "Cannot open" in refusal("0x300")
    dev_port.write_bytes(b"")
    assert "refuses port 0x300" in refusal("0x300")

    def forbid(*_arguments, **_options):  # root may open any file
        raise PermissionError(13, os.strerror(13))

    monkeypatch.setattr(Path, "open", forbid)
    assert "No permission" in refusal("0x300")


def test_a_second_process_cannot_take_the_card(compiled):
    path = compiled()
    script = f"from stepdeck.devices.mstep5.port_io import *\nwith open_ports(0x300, {path!a}): pass"

    def other_process():
        root = ROOT
        return subprocess.run([sys.executable, "-c", script], cwd=root, capture_output=True, check=False)

    with port_io.open_ports(0x300, path):
        assert b"PortHeldError: 0x300 is in use by another Stepdeck" in other_process().stderr
    assert other_process().returncode == 0
