"""A step mode that a controller takes only at a reset, and cannot report, is known to later connections."""

import pytest

from stepdeck.base.errors import DeviceError
from stepdeck.devices.settings import changed
from stepdeck.machine import actions
from stepdeck.machine.motion import homing, moves
from stepdeck.machine.position import saved_positions
from stepdeck.machine.workspace import setup_edits
from tests.machine.position.test_places import HOME_AT, go_to_saved
from tests.support.shop import Shop

both_firmwares = pytest.mark.parametrize("firmware", ["1.8", "1.1"])


def in_half_step(firmware):
    """It stands at 40 mm, and 80 of the shaft's steps are a millimetre."""
    shop = Shop("ssc1u", travel="-500:170000", firmware=firmware, connect=False)
    shop.run(setup_edits.configure(shop.device, {"firmware": firmware}))
    shop.connect()
    shop.set_up(homing="minus", home_offset=80)
    shop.set_up(unit="mm", remember_position=True)
    shop.run(homing.home(shop.axis))
    saved_positions.save_typed(shop.axis, "Load", 20)
    shop.run(moves.move_to(shop.axis, 40))
    return shop


def choose_full_step(shop):
    shop.run(setup_edits.configure(shop.axis, {"step_mode": "full"}))


def reset(shop, subject):
    return actions.act(next(each for each in shop.device.kind.actions if each.key == "reset"), subject, 0)


def steps_of_a_move(shop, millimetres):
    before = shop.shaft().position_steps
    shop.run(moves.move_by(shop.axis, millimetres))
    return shop.shaft().position_steps - before


@both_firmwares
@pytest.mark.parametrize("undos", [0, 1, 2])
def test_a_mode_that_awaits_a_reset_changes_no_place_at_the_next_connection(firmware, undos):
    shop = in_half_step(firmware)
    choose_full_step(shop)
    shop.run(shop.machine.disconnect_all())
    shop.connect()
    for redo in [False, True][:undos]:
        shop.undo(redo=redo)
    go_to_saved(shop, "Load")
    assert shop.shaft().position_steps == HOME_AT + 20 * 80
    assert bool(shop.axis.state.warning) == (undos != 1)


@both_firmwares
@pytest.mark.parametrize("cleanly", [True, False])
def test_nor_does_one_that_was_written_into_the_file(firmware, cleanly):
    shop = in_half_step(firmware)
    device, workspace = shop.device.config, shop.machine.workspace
    settings = changed(shop.axis.config.settings, {"step_mode": "full"})
    workspace.config = workspace.config.with_device(device.with_axis("1", settings=settings))
    shop.restart(cleanly=cleanly)
    assert (shop.axis.is_referenced, steps_of_a_move(shop, 5)) == (cleanly, 400)


@both_firmwares
def test_after_a_reset_the_new_mode_is_the_one_that_is_known(firmware):
    shop = in_half_step(firmware)
    choose_full_step(shop)
    shop.run(reset(shop, shop.axis))
    assert steps_of_a_move(shop, 5) == 200
    shop.undo()
    shop.restart(cleanly=False)
    assert steps_of_a_move(shop, 5) == 200


@pytest.mark.parametrize(("firmware", "frame", "steps"), [("1.8", "02 c1", 200), ("1.1", "02 a1", 400)])
def test_a_node_that_restarted_meanwhile_is_given_the_mode_that_is_counted_in(firmware, frame, steps):
    """Firmware 1.1 cannot say that it restarted, so only the old mode is right either way."""
    shop = in_half_step(firmware)
    choose_full_step(shop)
    shop.run(shop.machine.disconnect_all())
    simulator = shop.device.simulator
    simulator.operate(simulator.restart)
    simulator.heard.clear()
    shop.connect()
    assert steps_of_a_move(shop, 5) == steps
    assert bytes.fromhex(frame) in bytes(byte for _at_s, byte in simulator.heard)


@both_firmwares
def test_a_reset_that_never_arrives_leaves_the_scale(firmware, monkeypatch):
    shop = in_half_step(firmware)
    choose_full_step(shop)
    monkeypatch.setattr("stepdeck.devices.ssc1u.protocol.reset", lambda _node: b"")
    with pytest.raises(DeviceError):
        shop.run(reset(shop, shop.axis))
    shop.idle(1)
    assert steps_of_a_move(shop, 5) == 400


def test_the_need_for_a_reset_is_said_at_once_and_by_the_title_of_the_setting(caplog):
    shop = in_half_step("1.8")
    choose_full_step(shop)
    assert shop.axis.state.warning in caplog.messages[-1]
    assert "Step mode" in shop.axis.state.warning


@pytest.mark.parametrize("cleanly", [True, False])
def test_a_genstepper_that_is_not_asked_its_microstep_size_keeps_it_until_a_reset(cleanly):
    shop = Shop("genstepper")
    shop.run(setup_edits.configure(shop.device, {"read_microsteps": False}))
    shop.set_up(unit="mm")
    assert steps_of_a_move(shop, 1) == 640
    shop.run(setup_edits.configure(shop.device, {"microsteps": 4}))
    shop.restart(cleanly=cleanly)
    assert steps_of_a_move(shop, 1) == 640
    shop.run(reset(shop, shop.device))
    shop.run(setup_edits.configure(shop.device, {"microsteps": 0}))
    shop.restart(cleanly=cleanly)
    assert steps_of_a_move(shop, 1) == 160
    shop.run(setup_edits.configure(shop.device, {"microsteps": 4}))
    shop.run(shop.machine.disconnect_all())
    shop.device.simulator.operate(shop.device.simulator.restart)
    shop.restart()
    assert steps_of_a_move(shop, 1) == 640
