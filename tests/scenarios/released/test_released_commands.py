"""Every command line of a release does what it did. Objects may gain keys; none may go or change."""

import json
import re

import pytest

from stepdeck.machine.workspace import workspace_format
from tests.scenarios.released.releases import RELEASES, pinned
from tests.support.served import sim_thread

CALLS = [
    pytest.param(release, call, id=f"{release} {call['line']}")
    for release in RELEASES
    for call in pinned(release, "commands.json")
]
COMMANDS = [(release, command) for release in RELEASES for command in pinned(release, "flags.json")]
FOR_PEOPLE = ("identity", "details", "error", "message", "warning", "text", "reason", "notes", "run_time_s")
"""Keys whose wording or estimate may change, so that only their type is held."""


def say_where_the_table_stands(stepdeck, _shop):
    assert stepdeck("home --workspace Machine.toml --axis 'Table X' --at 0")[0] == 0


def set_the_named_zero(stepdeck, shop):
    config = workspace_format.load(shop / "Machine.toml")
    for device in config.devices:
        for axis, each in device.axes.items():
            if each.setup.name == "Turret":
                config = config.with_device(device.with_axis(axis, work_zeros={**each.work_zeros, "Vice": 0}))
    (shop / "Machine.toml").write_text(workspace_format.dump(config), encoding="utf-8")
    assert stepdeck("home --workspace Machine.toml --axis Turret --at 0")[0] == 0


EVERYTHING = "job run Everything.toml --workspace Machine.toml --yes"
UPGRADE_STEPS = {
    "move --workspace Machine.toml --axis 'table x' --to 1,5 --speed 10 --json": say_where_the_table_stands,
    f"{EVERYTHING} --json": set_the_named_zero,
    f"{EVERYTHING} --home --dry-run --row 2 --json": set_the_named_zero,
}
"""Lines that are now refused, each with the step that CHANGELOG.md gives for it."""
ALSO_TO_BE_REFERENCED = {
    "job check Indexing.toml --workspace Machine.toml --json": "Turret",
    "job check Circle.toml --workspace Machine.toml --json": "Tisch längs",
}


@pytest.fixture
def release():
    return RELEASES[-1]


def departures(released, printed, place="json"):
    if type(printed) is not type(released):
        yield f"{place} was {released!r} and is {printed!r}"
    elif place.endswith(FOR_PEOPLE):
        return
    elif isinstance(released, dict):
        for key, value in released.items():
            if key in printed:
                yield from departures(value, printed[key], f"{place}.{key}")
            else:
                yield f"{place}.{key} has gone"
    elif isinstance(released, list) and len(released) == len(printed):
        for index, pair in enumerate(zip(released, printed, strict=True)):
            yield from departures(*pair, f"{place}[{index}]")
    elif printed != released:
        yield f"{place} was {released!r} and is {printed!r}"


@pytest.mark.parametrize("printed", [{}, {"a": [1]}, {"a": [2.0]}, {"a": [1.0, 1.0]}, {"a": None}])
def test_the_comparison_sees_a_lost_key_and_another_type_or_value(printed):
    assert list(departures({"a": [1.0]}, printed))


@pytest.mark.parametrize(("release", "call"), CALLS)
def test_a_released_line_gives_its_status_and_json(stepdeck, shop, release, call):
    workspace = (shop / "Machine.toml").read_bytes()
    if upgrade := UPGRADE_STEPS.get(call["line"]):
        assert stepdeck(call["line"])[0] == 2
        upgrade(stepdeck, shop)
        workspace = (shop / "Machine.toml").read_bytes()
    status, out, error = stepdeck(call["line"])
    assert status == call["status"], error
    if upgrade and "quality" in call["json"]:
        call = call | {"json": call["json"] | {"quality": "remembered"}}
    if added := ALSO_TO_BE_REFERENCED.get(call["line"]):
        call = call | {"json": call["json"] | {"needs_homing": [*call["json"]["needs_homing"], added]}}
    if "json" in call:
        assert list(departures(call["json"], json.loads(out))) == []
    elif status == 2:
        assert (out, error.count("\n")) == ("", 1)
    assert (shop / "Machine.toml").read_bytes() == workspace


@pytest.mark.parametrize(("release", "command"), COMMANDS)
def test_no_command_or_flag_has_gone(stepdeck, release, command):
    status, out, _ = stepdeck(f"{command} --help")
    assert status == 0
    assert set(pinned(release, "flags.json")[command]) <= set(re.findall(r"--[a-z-]+", out))


@pytest.mark.parametrize("kind", pinned("2.0.0", "actions.json"))
def test_no_action_has_gone(stepdeck, release, kind):
    status, out, _ = stepdeck(f"action --device {kind}:sim")
    assert status == 0
    assert set(pinned(release, "actions.json")[kind]) <= set(re.findall(r"^  (\w+)", out, re.MULTILINE))


def test_the_version_is_one_line(stepdeck):
    status, out, _ = stepdeck("--version")
    assert status == 0
    assert re.fullmatch(r"Stepdeck \d+\.\d+\.\d+\S*\n", out)


def test_scan_names_the_kind_and_the_baud_rate(stepdeck):
    with sim_thread("ssc1u") as (port, _):
        status, out, _ = stepdeck(f"scan {port} --json")
    assert status == 0
    assert list(departures([{"port": port, "kind": "ssc1u", "baud": 9600}], json.loads(out))) == []


def test_ports_prints_a_line_of_tabs_for_each_port(stepdeck, monkeypatch):
    from serial.tools import list_ports, list_ports_common

    port = list_ports_common.ListPortInfo("COM7", skip_link_detection=True)
    port.description, port.serial_number = "USB Serial Port", "FT12AB34"
    monkeypatch.setattr(list_ports, "comports", lambda: [port])
    assert stepdeck("ports")[:2] == (0, "COM7\tUSB Serial Port\tFT12AB34\n")
    monkeypatch.setattr(list_ports, "comports", list)
    assert stepdeck("ports")[:2] == (0, "")
