from dataclasses import FrozenInstanceError

import pytest

from stepdeck.base.errors import DeviceError, InputError
from stepdeck.machine.motion import homing, moves
from stepdeck.machine.points import NamedPoint
from stepdeck.machine.position import saved_positions, work_zeros
from stepdeck.machine.refusals import Obstacle
from stepdeck.machine.workspace import pin, setup_edits
from stepdeck.machine.workspace.change import Changed
from stepdeck.machine.workspace.config import StopState
from stepdeck.machine.workspace.workspace import History
from stepdeck.machine.workspace.workspace_format import dump
from tests.support.codes import raises
from tests.support.kinds import KIND_KEYS
from tests.support.shop import Shop, in_unit, simulated


def zero(shop, shown=0):
    shop.run(work_zeros.preset(shop.axis, shown))


def shown(shop):
    return shop.axis.readout.value(shop.axis.state.position_steps)


def refusal(shop, redo=False):
    with pytest.raises(InputError) as caught:
        shop.undo(redo)
    return caught.value


def test_the_set_up_cannot_be_changed_in_place():
    shop = Shop("ssc1u")
    config, axis = shop.machine.config, shop.axis.config
    for owner, name in (
        (config, "pin"),
        (config.operate, "jobs"),
        (config.devices[0], "port"),
        (axis, "setup"),
    ):
        with pytest.raises(FrozenInstanceError):
            setattr(owner, name, "")
    for table in (config.devices, config.devices[0].axes, axis.positions, axis.work_zeros, axis.io_names):
        with pytest.raises(TypeError):
            table[0] = None


@pytest.mark.parametrize("key", KIND_KEYS)
def test_each_change_is_taken_back_and_made_again_in_turn_and_nothing_moves(key):
    shop = Shop(key)
    machine, axis = shop.machine, shop.axis
    files = [dump(machine.config)]
    for change in (
        lambda: saved_positions.save_typed(axis, "Load", 640),
        lambda: shop.set_up(soft_limits=True, soft_min=-800, soft_max=800),
        lambda: shop.set_up(name="Fence", unit="mm", pitch=8),
        lambda: shop.set_up(homing="minus"),
        lambda: shop.set_up(reversed=True, homing="minus"),
        lambda: saved_positions.forget(axis, "Load"),
        lambda: setup_edits.rename_device(shop.device, "Saw"),
        lambda: shop.set_up(unit="deg", gear_ratio=3),
    ):
        change()
        files.append(dump(machine.config))
    for redo, expected in ((False, files[-2::-1]), (True, files[1:])):
        for file in expected:
            shop.undo(redo)
            assert dump(machine.config) == file
        assert refusal(shop, redo).code is History.NOTHING
    assert not any(shop.odometers())


def test_undo_takes_back_one_change_and_doubles_nothing():
    shop = Shop("ssc1u")
    axis = shop.axis
    for name, at in (("Load", 5), ("Park", 9)):
        saved_positions.save_typed(axis, name, at)
    saved_positions.forget(axis, "Load")
    saved_positions.rename(axis, "Park", "Rest")
    shop.undo()
    assert list(axis.config.positions) == ["Park"]
    shop.undo()
    assert list(in_unit(axis.config).items()) == [("Load", 5), ("Park", 9)]


def test_a_name_that_another_device_has_taken_since_loses_no_step():
    shop = Shop("ssc1u")
    setup_edits.rename_device(shop.device, "Saw")
    added = setup_edits.add_device(shop.machine, simulated("A", "casa"))
    shop.connect()
    names = []
    for redo in (False, False, True, True):
        shop.undo(redo)
        names.append([device.name for device in shop.machine.devices])
    assert (names, added.is_online) == ([["Saw"], ["A"], ["Saw"], ["Saw", "A"]], False)


def test_a_saved_position_keeps_its_place_on_the_shaft_through_undo_and_redo():
    shop = Shop("ssc1u")
    shop.reference()
    shop.run(moves.move_to(shop.axis, 160))
    saved_positions.save_here([shop.axis], "Load")
    shop.set_up(unit="mm", reversed=True)
    for redo, position in ((False, 160), (True, -2)):
        shop.run(moves.move_to(shop.axis, 0))
        shop.undo(redo)
        shop.run(saved_positions.go_to([shop.axis], "Load"))
        assert (shop.axis.position, shop.shaft().position_steps) == (position, 160)


def test_a_step_mode_is_one_step_although_the_limits_are_recounted_after_it():
    shop = Shop("s100smc")
    shop.set_up(soft_limits=True, soft_max=6400)
    shop.run(setup_edits.configure(shop.axis, {"step_mode": "half"}))
    shop.run(moves.move_by(shop.axis, 1))
    assert shop.axis.setup.soft_max == 12800
    shop.undo()
    shop.run(moves.move_by(shop.axis, 1))
    assert shop.axis.setup.soft_max == 6400
    assert shop.machine.workspace.undo_text() == "Use soft limits and highest position of A 0"


def test_undo_to_before_the_step_mode_was_found_leaves_a_zero_where_it_is_set():
    shop = Shop("genstepper", connect=False)
    shop.set_up(unit="mm")
    shop.connect()
    shop.undo()
    shop.reference(at=320)
    zero(shop, 20)
    assert in_unit(shop.axis.config, "work_zeros") == {"Work": 300}


def test_a_removed_device_comes_back_in_its_place_unconnected_and_its_earlier_steps_still_work():
    shop = Shop("ssc1u", "s100smc")
    machine = shop.machine
    before = dump(machine.config)
    setup_edits.name_point(NamedPoint(shop.axis, "O1"), "Clamp")
    setup_edits.set_stop_state(machine.point("Clamp"), StopState.KEEP)
    shop.run(setup_edits.remove_device(shop.device))
    for _ in range(3):
        shop.undo()
    assert (dump(machine.config), shop.device.is_online) == (before, False)


def test_a_refused_step_is_kept_and_all_end_with_the_workspace():
    shop = Shop("ssc1u")
    workspace = shop.machine.workspace
    shop.set_up(name="Fence")
    move = shop.start(moves.move_by(shop.other, 500))
    with raises(Obstacle.NOT_IDLE, DeviceError):
        shop.undo()
    shop.run(move)
    shop.machine.set_operator_mode(True)
    assert refusal(shop).code is Obstacle.OPERATE_MODE
    shop.machine.set_operator_mode(False)
    assert (workspace.undo_text(), workspace.undo_obstacle()) == ("Name of Fence", None)
    shop.run(workspace.open(None))
    assert refusal(shop).code is History.NOTHING


def test_an_operator_takes_back_only_the_last_zero_and_never_the_lock():
    shop = Shop("ssc1u")
    shop.reference()
    zero(shop, 1)
    zero(shop, 2)
    setup_edits.set_pin(shop.machine, pin.make_record("1234"))
    shop.machine.set_operator_mode(True)
    shop.undo()
    assert (shown(shop), shop.machine.operator_mode, bool(shop.machine.config.pin)) == (1, True, True)
    assert refusal(shop).code is Obstacle.OPERATE_MODE
    shop.undo(redo=True)
    assert shown(shop) == 2


@pytest.mark.parametrize("inc", [False, True])
def test_a_zero_that_lives_with_the_count_is_undone_until_that_count_ends(inc):
    shop = Shop("ssc1u")
    work_zeros.show_inc(shop.axis, inc)
    zero(shop, 5)
    zero(shop, 7)
    shop.undo()
    assert shown(shop) == 5
    shop.undo(redo=True)
    assert (shown(shop), in_unit(shop.axis.config, "work_zeros")) == (7, {})
    shop.run(shop.machine.disconnect_all())
    shop.connect()
    assert refusal(shop).code is History.NOTHING


def test_undoing_a_zero_that_homing_stored_brings_back_the_one_before():
    shop = Shop("ssc1u", travel="-900:1500")
    shop.set_up(homing="minus")
    shop.run(homing.home(shop.axis))
    zero(shop, -20)
    shop.restart()
    zero(shop, -47)
    shop.run(homing.home(shop.axis))
    assert in_unit(shop.axis.config, "work_zeros") == {"Work": pytest.approx(47, abs=2)}
    shop.undo()
    assert shown(shop) == -20


def test_each_change_says_what_it_changed_and_only_a_loss_is_news(caplog):
    shop, heard = Shop("ssc1u"), []
    machine, workspace = shop.machine, shop.machine.workspace
    machine.events.setup_changed.subscribe(heard.append)
    shop.set_up(name="Fence")
    shop.set_up(name="Fence")
    saved_positions.save_typed(shop.axis, "Load", 5)
    saved_positions.forget(shop.axis, "Load")
    assert [each.args for each in caplog.records if each.levelname == "DONE"] == [(workspace.undo_news,)]
    shop.run(workspace.open(None))
    assert heard == [Changed.AXIS, Changed.PLACES, Changed.PLACES, Changed.WORKSPACE]
