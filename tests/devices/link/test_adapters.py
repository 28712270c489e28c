"""USB adapters known by their serial numbers."""

import sys
from types import SimpleNamespace

import pytest
from serial.tools.list_ports_common import ListPortInfo

from stepdeck.base.errors import PortError
from stepdeck.devices import ports
from stepdeck.devices.link import serial_port
from tests.support.codes import raises
from tests.support.simulated_clock import SimulatedClock

TABLE = ports.with_adapter("COM4", "A50285BI")


def list_with(monkeypatch, comports):
    """In place of the whole module, which cannot be imported under Wine."""
    monkeypatch.setitem(sys.modules, "serial.tools.list_ports", SimpleNamespace(comports=comports))


@pytest.fixture
def plug(monkeypatch):
    def plug_in(vendor=0x0403, **serials):
        found = [ListPortInfo(name, skip_link_detection=True) for name in serials]
        for info in found:
            info.vid, info.serial_number = vendor, serials[info.device]
        list_with(monkeypatch, lambda: found)

    return plug_in


def test_ports_are_listed_in_natural_order(plug):
    plug(COM10="B7", COM2=None)
    assert ports.list_ports() == [("COM2", "", ""), ("COM10", "", "B7")]


def test_an_adapter_is_followed_to_its_new_number_at_every_opening(plug, monkeypatch):
    opened = []
    monkeypatch.setattr(serial_port, "SerialPort", lambda name, *_: opened.append(name) or SimpleNamespace())
    wire = serial_port.serial_wire(TABLE, 9600, SimulatedClock(), None)
    for number in (4, 7):
        plug(**{"COM4": "OTHER", f"COM{number}": "A50285BI"})
        wire.open()
    assert (opened, wire.name) == (["COM4", "COM7"], "COM7")


def test_a_missing_adapter_is_not_replaced_by_whatever_has_its_old_number(plug):
    plug(COM4="OTHER")
    with raises(ports.AdapterTrouble.UNPLUGGED, PortError, serial="A50285BI", port="COM4"):
        ports.resolve_port(TABLE)


def test_two_adapters_with_one_serial_number_are_not_guessed_between(plug):
    plug(COM4="A50285BI", COM5="A50285BI")
    with pytest.raises(ports.AmbiguousPortError, match="COM4 and COM5") as caught:
        ports.resolve_port(TABLE)
    assert caught.value.candidates == ["COM4", "COM5"]


def test_a_failure_to_list_leaves_typed_names_working_and_guesses_no_adapter(monkeypatch):
    list_with(monkeypatch, lambda: {}["broken driver"])
    with pytest.raises(PortError, match="Type the port's name"):
        ports.list_ports()
    assert ports.resolve_port("COM4") == "COM4"
    with pytest.raises(PortError, match="last on COM4, cannot be looked for"):
        ports.resolve_port(TABLE)


@pytest.mark.parametrize("reported", ["5", "7&2F3A1B&0&2"])
def test_a_number_that_windows_made_up_is_no_serial_number(plug, reported):
    saved = ports.with_adapter("COM4", reported)
    plug(COM4=reported, COM7=reported)
    assert [port.usb_serial for port in ports.list_ports()] == ["", ""]
    assert ports.resolve_port(saved) == "COM4"
    for others in ({"COM7": reported}, {"COM4": "A50285BIA"}):
        plug(**others)
        with raises(ports.AdapterTrouble.UNPLUGGED, PortError):
            ports.resolve_port(saved)


@pytest.mark.parametrize(
    ("saved", "reported"), [("A50285BI", "A50285BIA"), ("A50285BIA", "A50285BI"), ("Saw01", "SAW01A")]
)
def test_a_workspace_finds_its_ftdi_adapter_on_the_other_system(plug, saved, reported):
    plug(COM3="A50285BJA", COM9=reported)
    assert ports.resolve_port(ports.with_adapter("COM4", saved)) == "COM9"


def test_the_channels_of_one_ftdi_chip_are_not_taken_for_each_other(plug):
    plug(COM4="FT4XYZA", COM5="FT4XYZB")
    assert ports.resolve_port(ports.with_adapter("COM4", "FT4XYZB")) == "COM5"
    with pytest.raises(ports.AmbiguousPortError):
        ports.resolve_port(ports.with_adapter("/dev/ttyUSB0", "FT4XYZ"))
    plug(COM4="FT4XYZA")
    with raises(ports.AdapterTrouble.UNPLUGGED, PortError):
        ports.resolve_port(ports.with_adapter("COM5", "FT4XYZB"))


def test_other_makers_serial_numbers_must_match_in_full(plug):
    plug(vendor=0x10C4, COM4="A50285BIA")
    with raises(ports.AdapterTrouble.UNPLUGGED, PortError):
        ports.resolve_port(TABLE)
