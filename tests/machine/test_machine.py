import stat

import pytest

from stepdeck.base.errors import InputError
from stepdeck.devices.registry import kind_of
from stepdeck.machine.motion import moves
from stepdeck.machine.workspace import setup_edits, workspace_format
from stepdeck.machine.workspace.change import Changed
from stepdeck.machine.workspace.config import DeviceConfig
from tests.support.shop import Shop, simulated, write_in

TEXT = 'format = 1\n[[devices]]\nname = "A"\nkind = "ssc1u"\nport = "sim"\n'


def opened(path):
    shop = Shop()
    shop.run(shop.machine.workspace.open(path))
    shop.connect()
    return shop


@pytest.mark.parametrize("typed", ["table x", "Table\u00a0X", " Table  X ", "Table\u200b X"])
def test_a_name_is_found_however_its_spaces_were_typed(typed):
    shop = Shop("genstepper", "ssc1u", connect=False)
    shop.set_up(name="Table\u00a0X")
    assert shop.machine.axis(typed) is shop.axis
    with pytest.raises(InputError, match="There is no axis 'TableX'"):
        shop.machine.axis("TableX")


def test_an_input_is_awaited_by_name_and_a_stale_one_is_not_on():
    shop = Shop("ssc1u")
    write_in(shop.other, io_names={"I1": "Door"})
    door = shop.machine.point("door")
    assert door.is_on is True
    waiting = shop.start(shop.machine.events.until(lambda: door.is_on is False))
    shop.idle(2)
    assert not waiting.done()
    (control,) = (
        each
        for each in shop.device.simulator.controls()
        if (each.group, each.label) == ("Node 2", "Ground input 1")
    )
    shop.device.simulator.operate(lambda: control.set(True))
    shop.run(waiting, within_s=1.5)
    shop.device.simulator.unplugged = True
    shop.idle(1.5)
    assert door.is_on is None


def test_a_name_that_two_lamps_share_is_refused():
    shop = Shop("ssc1u")
    for axis in (shop.axis, shop.other):
        write_in(axis, io_names={"O1": "Air"})
    with pytest.raises(InputError, match="more than once, on A 1, A 2"):
        shop.machine.point("Air")


def test_changes_are_announced():
    shop = Shop("genstepper")
    events, heard = shop.machine.events, []
    events.structure_changed.subscribe(lambda: heard.append("structure"))
    events.setup_changed.subscribe(heard.append)
    shop.set_up(name="Slide")
    assert heard == [Changed.AXIS]
    setup_edits.add_device(shop.machine, simulated("B", "s100smc"))
    assert heard[1:] == ["structure", Changed.DEVICE]


def test_a_name_that_is_taken_changes_nothing():
    shop = Shop("genstepper")
    shop.set_up(soft_max=3200)
    with pytest.raises(InputError, match="used twice"):
        shop.set_up(name="A Y", unit="mm")
    assert (shop.axis.name, shop.axis.setup.unit, shop.axis.setup.soft_max) == ("A X", "steps", 3200)


def test_a_real_device_in_the_demo_is_kept_in_a_workspace():
    shop = Shop()
    shop.run(shop.machine.workspace.open_demo())
    setup_edits.add_device(shop.machine, simulated("Toy", "casa"))
    assert (shop.machine.workspace.is_demo, shop.machine.workspace.file) == (True, None)
    setup_edits.add_device(shop.machine, DeviceConfig.new("Mill", kind_of("genstepper"), "COM7"))
    shop.idle(1)
    assert workspace_format.load(shop.machine.workspace.file.path).devices[-1].port == "COM7"


def test_connecting_and_moving_do_not_rewrite_a_workspace_even_in_another_step_mode(tmp_path):
    path = tmp_path / "Old.toml"
    path.write_text(text := TEXT + "[devices.axes.1]\nstep_basis = 1.0\nsoft_max = 50.0\n", encoding="utf-8")
    shop = opened(path)
    shop.run(moves.move_by(shop.axis, 5))
    shop.machine.set_display_unit("in")
    shop.idle(1)
    assert (
        shop.run(shop.machine.workspace.save()),
        shop.axis.setup.soft_max,
        path.read_text(encoding="utf-8"),
    ) == (
        True,
        100,
        text,
    )


def test_a_read_only_workspace_is_left_alone_and_that_is_said(tmp_path, caplog):
    path = tmp_path / "Locked.toml"
    path.write_text(TEXT, encoding="utf-8")
    path.chmod(stat.S_IREAD)
    shop = opened(path)
    shop.set_up(name="Slide")
    shop.idle(1)
    assert path.read_text(encoding="utf-8") == TEXT
    assert "Locked.toml is read-only" in caplog.text
    assert shop.run(shop.machine.workspace.save()) is False
