import zipfile
from types import SimpleNamespace

import pytest
from PySide6.QtCore import Qt
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QLabel

from stepdeck.devices import ports
from stepdeck.devices.ports import PortInfo
from stepdeck.devices.state import Link
from stepdeck.machine.position import saved_positions
from stepdeck.machine.refusals import PlaceRefusal
from stepdeck.session.connecting import Connecting
from stepdeck.views.widgets.dialogs import open_dialogs
from tests.devices.records.replay import Replay, load
from tests.support.served import sim_process
from tests.support.shop import in_unit
from tests.views.setup.news import news_code


@pytest.fixture(autouse=True)
def listed_ports(monkeypatch):
    listed = []

    def as_pyserial_lists(port):
        return SimpleNamespace(
            device=port.name, description=port.description, serial_number=port.usb_serial, vid=None
        )

    monkeypatch.setattr(ports, "_find_ports", lambda: list(map(as_pyserial_lists, listed)))
    return listed


def test_from_an_empty_start_to_a_homed_axis_in_millimetres_that_is_there_after_a_restart(start_panel):
    with sim_process("genstepper", "--set", "travel=-700:90000") as port:
        panel = start_panel()
        assert "no emergency stop" in panel.window.welcome.notice.text()
        assert panel.window.welcome.notice.isVisible()
        panel.click("Add device")
        panel.type("Port", port)
        panel.click("Identify")
        panel.click("It is off: identify")
        panel.until(lambda: open_dialogs()[0].kind.currentText() == "GenStepper")
        panel.type("Name", "Table")
        panel.click("Add and connect")
        panel.until(lambda: not open_dialogs() and panel.machine.devices[0].snapshot.link is Link.ONLINE)
        panel.until(lambda: panel.axis in panel.machine.axes)
        panel.click("Set-up guide")

        panel.tab("Name and units")
        panel.type("Name", "Saw fence")
        panel.choose("Unit", "Millimetres")
        panel.type("Screw pitch", "12,8")
        panel.click("Apply")
        panel.until(lambda: panel.axis.setup.unit == "mm")
        panel.tab("Limits")
        panel.click("Use soft limits")
        panel.type("Lowest position", "-0,5")
        panel.type("Highest position", "50", enter=True)
        panel.tab("Homing")
        panel.choose("Home towards", "Minus")
        panel.type("Offset", "1")
        panel.click("Apply")
        panel.until(lambda: panel.axis.has_home_switch)
        panel.tab("Move")
        panel.click("Home")
        readout = panel.page.panel.readout
        panel.until(lambda: readout.shown.reference.text == "homed" and not panel.machine.is_busy)
        panel.find("Go")
        panel.type("Go to", "51", enter=True)
        panel.until(lambda: news_code(panel) is PlaceRefusal.BEYOND_SOFT_LIMITS)
        assert panel.window.messages.news.message.values["limits"] == "−0.500 to 50.000 mm"
        panel.type("Go to", "0.8", enter=True)
        panel.until(lambda: panel.page.panel.status.text() == "Arrived at 0.800 mm.")
        panel.click("Save this position")
        panel.type("Save this position", "Load", enter=True)
        panel.find("Go to Load")
        panel.window.close()
        panel.until(lambda: panel.is_closed)

        panel = start_panel()
        axis = panel.machine.axes[0]
        assert (axis.name, axis.setup.soft_max, axis.setup.homing, in_unit(axis.config)) == (
            "Saw fence",
            50,
            "minus",
            {"Load": 0.8},
        )
        assert (axis.scale.text(axis.state.position_steps), axis.state.move_id) == ("0.800 mm", 0)


def test_the_first_start_offers_the_demo_and_marks_it_simulated(start_panel):
    panel = start_panel()
    panel.click("Try the demo workshop")
    panel.until(lambda: panel.axis)
    panel.until(lambda: "SIMULATED" in panel.banner)
    assert [device.snapshot.link for device in panel.machine.devices] == [Link.ONLINE] * 5
    assert not any(panel.shaft(axis).odometer_steps for axis in panel.machine.axes)


def test_a_broken_workspace_is_named_left_alone_and_the_panel_starts(start_panel, tmp_path):
    path = tmp_path / "broken.toml"
    path.write_text("format = 1\n[[devices]\n", encoding="utf-8")
    panel = start_panel(path)
    panel.until(lambda: "line 2" in panel.banner)
    panel.click("Add device")
    panel.type("Port", "sim", enter=True)
    panel.until(lambda: panel.machine.axes)
    panel.close()
    assert path.read_text(encoding="utf-8") == "format = 1\n[[devices]\n"


def test_a_library_named_by_a_workspace_is_not_loaded_unasked(start_panel, tmp_path):
    path = tmp_path / "theirs.toml"
    text = "format = 1\n[[devices]]\nname = 'Card'\nkind = 'mstep5'\nport = '0x300'\n"
    text += f"settings.library = '{tmp_path / 'x.dll'}'\n"
    path.write_text(text, encoding="utf-8")
    panel = start_panel(path)
    panel.until(
        lambda: any(event.message.code is Connecting.UNTRUSTED for event in panel.window.events.entries)
    )
    assert panel.machine.devices[0].worker is None


def test_ports_appear_as_they_are_plugged_in_and_an_adapter_is_kept_by_serial_number(
    start_panel, listed_ports, tmp_path
):
    panel = start_panel()
    panel.click("Add device")
    listing = panel.find("Ports")
    listed_ports.append(PortInfo(str(tmp_path / "ttyUSB7"), "FT232R", "A50285BI"))
    panel.until(lambda: "FT232R" in listing.item(0).text())
    QTest.mouseClick(
        listing.viewport(), Qt.MouseButton.LeftButton, pos=listing.visualItemRect(listing.item(0)).center()
    )
    panel.click("Add and connect")
    panel.until(lambda: news_code(panel) is Connecting.FAILED)
    assert "ttyUSB7" in panel.banner
    assert panel.machine.devices[0].config.usb_serial == "A50285BI"

    listed_ports.append(PortInfo(str(tmp_path / "ttyUSB8"), "FT232R", "A50285BI"))
    panel.click("Connect all")
    panel.click(str(tmp_path / "ttyUSB8"))
    panel.until(lambda: panel.machine.devices[0].config.port.endswith("ttyUSB8"))


def test_change_port_refuses_an_empty_one_and_then_takes_what_is_typed(bench, tmp_path):
    panel = bench("ssc1u")
    device, port = panel.axis.device, str(tmp_path / "ttyUSB7")
    panel.select(device)
    panel.menu("Change port…", "More")
    assert panel.find("Port").text() == "sim"
    panel.find("Port").clear()
    panel.click("Use this port")
    assert (len(open_dialogs()), device.config.port) == (1, "sim")
    panel.type("Port", port)
    panel.click("Use this port")
    panel.until(lambda: news_code(panel) is Connecting.FAILED)
    assert device.config.port == port


def test_the_add_dialog_draws_a_cards_switch_and_warns_of_reserved_addresses(start_panel):
    panel = start_panel()
    panel.click("Add device")
    panel.choose("Controller", "MSTEP-5")
    picker = open_dialogs()[-1].picker
    panel.type("Port", "0x300")
    at_300 = picker.switches.levers
    assert picker.switches.isVisible()
    panel.type("Port", "0x3F8")
    assert picker.switches.levers != at_300
    assert picker.message.property("role") == "warning"


def test_a_setting_out_of_range_is_refused_and_the_draft_kept(bench):
    panel = bench("ssc1u")
    panel.tab("Motor")
    panel.type("Ramp rate", "300", enter=True)
    panel.until(lambda: "from 1 to 255" in panel.banner)
    assert (panel.find("Ramp rate").text(), panel.axis.config.settings.ramp_rate) == ("300", 4)
    panel.type("Ramp rate", "255")
    assert any(each.text() == "No ramp" for each in panel.page.findChildren(QLabel))
    panel.click("Apply")
    panel.until(lambda: panel.axis.device.driver.axis_settings["1"].ramp_rate == 255)


def test_polling_never_overwrites_what_is_being_typed(bench):
    panel = bench("ssc1u")
    panel.reference()
    panel.type("Speed", "12")
    saved_positions.save_here([panel.axis], "Elsewhere")
    panel.frames()
    assert (panel.find("Speed").text(), panel.axis.setup.speed) == ("12", 0)
    panel.type("Speed", "125", enter=True)
    assert panel.axis.setup.speed == 125


def test_calibration_moves_measures_and_corrects(bench):
    panel = bench("mstep5", extra='[devices.axes.a]\nunit = "mm"\n')
    panel.tab("Name and units")
    panel.click("Calibrate")
    panel.type("Calibrate", "2", enter=True)
    panel.until(lambda: panel.axis.state.outcome and open_dialogs())
    panel.type("Calibrate", "1,6", enter=True)
    panel.click("Apply")
    panel.until(lambda: panel.axis.setup.pitch == 4)
    assert panel.axis.scale.text(panel.axis.state.position_steps) == "1.600 mm"


def test_the_guided_check_moves_only_when_told_and_offers_the_correction(bench):
    panel = bench("mstep5")
    panel.tab("Motor")
    panel.click("Guided check")
    panel.find("Move")
    assert panel.shaft().odometer_steps == 0
    panel.click("Move")
    panel.click("It went the other way")
    panel.click("Apply")
    panel.find("Skip")
    panel.click("Cancel")
    assert (panel.axis.setup.reversed, panel.shaft().odometer_steps) == (True, 50)


def test_a_check_that_is_ended_early_can_still_save_its_record(bench, tmp_path):
    panel = bench("ssc1u")
    panel.tab("Motor")
    panel.click("Record a check")
    panel.click("Connect")
    panel.click("Skip")
    panel.find("Test")
    panel.click("Cancel")
    for path in (tmp_path / "locked.toml", tmp_path / "unit.toml"):
        (tmp_path / "locked.toml").touch(0o444)
        panel.click("Save record")
        panel.choose_file(path)
        if path.stem == "locked":
            panel.click("Replace")
    panel.until(path.exists)
    Replay(load(path)).run()
    assert [step.did for step in load(path).steps] == ["connect", "skip"]
    assert panel.shaft().odometer_steps == 0


def test_operator_mode_hides_set_up_and_the_pin_guards_it(bench, tmp_path):
    panel = bench("ssc1u")
    panel.tab("Motor")
    panel.menu("Set-up PIN…")
    panel.type("Set-up PIN", "97531", enter=True)
    panel.until(lambda: open_dialogs() and not panel.find("Set-up PIN").text())
    panel.type("Set-up PIN", "97531", enter=True)
    panel.until(lambda: panel.machine.config.pin)
    panel.click("Operate")
    panel.click("Traces and lamps")
    panel.frames()
    bars = (panel.page.bar, panel.window.bottom.tabBar())
    tabs = [bar.tabText(index) for bar in bars for index in range(bar.count()) if bar.isTabVisible(index)]
    assert tabs == ["Move", "Saved", "Details", "Traces", "Events", "Simulator"]
    assert panel.find("HALT")
    panel.click("Set-up")
    panel.type("Set-up", "1111", enter=True)
    panel.until(lambda: "not the PIN" in panel.banner)
    assert panel.machine.operator_mode

    panel.menu("Save a support zip…")
    panel.choose_file(tmp_path / "support.zip")
    panel.until((tmp_path / "support.zip").exists)
    with zipfile.ZipFile(tmp_path / "support.zip") as archive:
        assert b"pin" not in archive.read("workspace.toml")
        assert b"acknowledge" in archive.read("traffic/1-ssc1u.txt")
    panel.machine.workspace.begin_saving().result()
    assert "97531" not in panel.machine.workspace.file.path.read_text(encoding="utf-8")
    panel.click("Set-up")
    panel.type("Set-up", "97531", enter=True)
    panel.until(lambda: not panel.machine.operator_mode)


def test_save_as_then_new_then_recent(bench, tmp_path):
    panel = bench("s100smc")
    panel.menu("Save workspace as…")
    panel.choose_file(tmp_path / "Copy.toml")
    panel.until(lambda: panel.machine.workspace.title == "Copy.toml")
    panel.menu("New workspace")
    panel.until(panel.window.welcome.isVisible)
    assert panel.window.preferences.recent_workspaces[0] == str(tmp_path / "Copy.toml")
    panel.menu("Open workspace…")
    panel.choose_file(tmp_path / "Copy.toml")
    panel.until(lambda: len(panel.machine.axes) == 3)
