"""USB adapters known by their serial numbers."""

import sys
from types import SimpleNamespace

import pytest
from serial.tools.list_ports_common import ListPortInfo

from app.base.errors import PortError
from app.devices import ports
from app.devices.clock import SimulatedClock
from app.devices.link import serial_port

TABLE = ports.with_adapter("COM4", "A50285BI")


def list_with(monkeypatch, comports):
    """In place of the whole module, which cannot be imported under Wine."""
    monkeypatch.setitem(sys.modules, "serial.tools.list_ports", SimpleNamespace(comports=comports))


@pytest.fixture
def plug(monkeypatch):
    def plug_in(**serials):
        found = [ListPortInfo(name, skip_link_detection=True) for name in serials]
        for info in found:
            info.serial_number = serials[info.device]
        list_with(monkeypatch, lambda: found)

    return plug_in


def test_ports_are_listed_in_natural_order(plug):
    plug(COM10="B", COM2=None)
    assert ports.list_ports() == [("COM2", "", ""), ("COM10", "", "B")]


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
    with pytest.raises(PortError, match="A50285BI, last on COM4, is not plugged in"):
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
