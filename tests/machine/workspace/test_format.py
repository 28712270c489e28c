import json

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from stepdeck.base.errors import FileError
from stepdeck.devices.registry import all_kinds
from stepdeck.devices.settings import fields
from stepdeck.machine.workspace import pin, workspace_format
from stepdeck.machine.workspace.axis_setup import AxisSetup
from tests.scenarios.released.changed_defaults import keeps_default
from tests.support.paths import FIXTURES
from tests.support.shop import in_unit

WORKSPACES = FIXTURES / "workspace"
TEXT = (WORKSPACES / "format-1.toml").read_text(encoding="utf-8")
AS_SAVED_NOW = TEXT.replace("format = 1", "format = 2").replace("hold = true", 'hold = "on"')


def test_format_1_opens_whole():
    opened = workspace_format.load(WORKSPACES / "format-1.toml")
    mill, line, saw, optics, dipper = opened.devices
    assert opened.operator_mode
    assert pin.matches(opened.pin, "2468")
    assert not pin.matches(opened.pin, "2469")
    assert (mill.name, mill.port, mill.usb_serial, mill.settings.baud) == ("Fräse", "COM4", "FT12AB", 2400)
    x = mill.axes["x"]
    assert (x.setup.name, x.setup.soft_max, x.setup.pitch_unit, x.settings.slope) == (
        "Tisch längs",
        200.5,
        "in",
        4000,
    )
    assert in_unit(x) == {"Load": 120, "Tool 2": -1.25}
    assert (line.simulator.nodes, line.axes["16"].io_names) == ("1,16", {"O1": "Coolant"})
    assert saw.axes["2"].settings.hold == "on"
    assert optics.axes["b"].setup.home_switch == "base"
    assert dipper.kind.key == "casa"
    assert workspace_format.dump(opened) == AS_SAVED_NOW


def test_format_2_opens_whole():
    path = WORKSPACES / "format-2.toml"
    config = workspace_format.load(path)
    x, turret = config.devices[0].axes.values()
    assert (config.work_zero, in_unit(x, "work_zeros"), in_unit(x)) == (
        "Vice",
        {"Work": 10, "Vice": 55.5},
        {"Load": 120},
    )
    assert (x.setup.home_order, x.setup.max_speed, turret.setup.rotary_way) == (2, 12, "plus")
    assert workspace_format.dump(config) == path.read_text(encoding="utf-8")


def test_the_defaults_of_format_1_stay():
    """A file lists only what differs from these, so changing one would change what old files mean."""
    structs = {"axis": AxisSetup}
    for kind in all_kinds():
        structs |= {f"{kind.key}.settings": kind.settings, f"{kind.key}.axis": kind.axis_settings}
    recorded = json.loads((WORKSPACES / "format-1-defaults.json").read_text(encoding="utf-8"))
    for place, defaults in recorded.items():
        for name, default in defaults.items():
            assert keeps_default(place.partition(".")[0], fields(structs[place])[name], default), name


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252", "cp850"])
@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
def test_a_hand_edited_file_opens_the_same(tmp_path, encoding, line_end):
    path = tmp_path / "w.toml"
    path.write_bytes(TEXT.replace("\n", line_end).encode(encoding))
    assert workspace_format.dump(workspace_format.load(path)) == AS_SAVED_NOW


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("format = 1", "format = 3", "newer Stepdeck"),
        ("format = 1", "", "format is missing"),
        ('unit = "mm"', "unit = mm", "line 18"),
        ("soft_max", "softmax", "device 1: axes.x: The key 'softmax' is unknown. Did you mean 'soft_max'"),
        ("slope = 4000", "slope = -1", r"axes.x: settings: .*\(slope\) must be a whole number from"),
        ("speed = 1.5", "speed = nan", r"\(speed\) must be"),
        ("soft_min = -5.0", "soft_min = 500", "soft_min"),
        ("reversed = true", "reversed = [1]", r"\(reversed\) must be on or off"),
        ("axes.16", "axes.17", "'17' is unknown"),
        ('"casa"', '"caza"', "no controller kind 'caza'"),
        ('port = "COM7"', "", "device 5: The key port is missing"),
        ('port = "COM7"', "port = 7", "port must be text"),
        ('"0x300"', '"COM1"', "device 4"),
        ("Load = 120.0", 'Load = "far"', "'Load' must be a number"),
        ('name = "Feed"', 'name = "tisch LÄNGS"', "used twice"),
        ('pin = "pbkdf2', 'pin = "x', "pin is damaged"),
    ],
)
def test_a_broken_file_is_refused_with_its_line_or_key(old, new, message):
    assert old in TEXT
    with pytest.raises(FileError, match=message):
        workspace_format.parse(TEXT.replace(old, new), "w.toml")


VALUES = [
    "1",
    "-1",
    "1e999",
    "nan",
    "9" * 5000,
    "true",
    '""',
    '"x"',
    "[]",
    "[[1]]",
    "{}",
    "{a=1}",
    "1979-05-27",
    "[" * 5000,
]


@settings(max_examples=400)
@given(
    st.lists(
        st.tuples(st.integers(0, TEXT.count("\n") - 1), st.sampled_from(VALUES) | st.text(max_size=8)),
        max_size=3,
    )
)
def test_only_our_own_errors_come_out_of_a_damaged_file(edits):
    lines = TEXT.splitlines()
    for line, value in edits:
        key = lines[line].partition("=")[0].strip("[]").rpartition(".")[2]
        lines[line] = f"{key} = {value}"
    try:
        opened = workspace_format.parse("\n".join(lines), "w.toml")
    except FileError:
        return
    assert workspace_format.dump(
        workspace_format.parse(workspace_format.dump(opened), "w.toml")
    ) == workspace_format.dump(opened)


def test_a_pin_is_salted():
    assert pin.make_record("1234") != pin.make_record("1234")
