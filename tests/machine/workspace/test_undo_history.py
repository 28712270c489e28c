import pytest

from stepdeck.base.errors import DeviceError, InputError
from stepdeck.machine.motion import moves
from stepdeck.machine.points import NamedPoint
from stepdeck.machine.position import saved_positions
from stepdeck.machine.position.referencing import set_machine_position
from stepdeck.machine.workspace import editing, operating, workspace_format
from stepdeck.machine.workspace.config import StopState
from stepdeck.machine.workspace.undo_history import UndoHistory
from tests.support.kinds import KIND_KEYS
from tests.support.shop import Shop


def watched(*keys):
    shop = Shop(*keys)
    shop.axis.note_change()
    return shop, UndoHistory(shop.machine)


@pytest.mark.parametrize("key", KIND_KEYS)
def test_each_change_is_taken_back_in_turn_and_nothing_moves(key):
    shop, history = watched(key)
    machine, axis, files = shop.machine, shop.axis, []
    saved_positions.save_typed(machine, axis, "Load", 640)
    for change in (
        lambda: shop.set_up(soft_limits=True, soft_min=-800, soft_max=800),
        lambda: shop.set_up(name="Fence", unit="mm", pitch=8),
        lambda: shop.set_up(homing="minus"),
        lambda: shop.set_up(reversed=True, homing="minus"),
        lambda: saved_positions.forget(machine, axis, "Load"),
        lambda: editing.rename_device(machine, shop.device, "Saw"),
        lambda: shop.set_up(unit="deg", gear_ratio=3),
    ):
        files.append(workspace_format.dump(machine.config))
        change()
    for before in reversed(files):
        shop.run(history.undo())
        assert workspace_format.dump(machine.config) == before
    assert (history.text, any(shop.odometers())) == ("", False)
    with pytest.raises(InputError, match="nothing to undo"):
        shop.run(history.undo())


def test_a_position_and_a_speed_chosen_since_keep_their_meaning_on_the_shaft():
    shop, history = watched("ssc1u")
    axis = shop.axis
    shop.run(set_machine_position(axis, 0))
    shop.set_up(unit="mm", reversed=True)
    shop.run(moves.move_to(axis, 2))
    there = shop.shaft().position_steps
    saved_positions.save_here(shop.machine, [axis], "Load")
    axis.set_speed(5)
    shop.run(moves.move_to(axis, 0))
    assert history.text == "Unit and reverse direction of A 1"
    shop.run(history.undo())
    shop.run(saved_positions.go_to([axis], "Load"))
    assert (axis.setup.unit, axis.setup.speed, shop.shaft().position_steps) == ("steps", 400, there)


def test_a_step_mode_is_one_step_although_the_limits_are_recounted_after_it():
    shop, history = watched("s100smc")
    shop.set_up(soft_limits=True, soft_max=6400)
    shop.run(editing.configure(shop.axis, {"step_mode": "half"}))
    shop.run(moves.move_by(shop.axis, 1))
    assert shop.axis.setup.soft_max == 12800
    shop.run(history.undo())
    shop.run(moves.move_by(shop.axis, 1))
    assert (shop.axis.setup.soft_max, history.text) == (6400, "Use soft limits and highest position of A 0")


def test_a_removed_device_comes_back_in_its_place_unconnected_and_its_earlier_steps_still_work():
    shop, history = watched("ssc1u", "s100smc")
    machine = shop.machine
    before = workspace_format.dump(machine.config)
    editing.name_point(machine, NamedPoint(shop.axis, "O1"), "Clamp")
    operating.set_stop_state(machine, machine.point("Clamp"), StopState.KEEP)
    shop.run(editing.remove_device(machine, shop.device))
    for _ in range(3):
        shop.run(history.undo())
    assert (workspace_format.dump(machine.config), shop.device.is_online) == (before, False)


def test_it_waits_for_rest_and_for_set_up_mode_and_ends_with_the_workspace():
    shop, history = watched("ssc1u")
    shop.set_up(name="Fence")
    move = shop.start(moves.move_by(shop.other, 500))
    with pytest.raises(DeviceError, match="still moving"):
        shop.run(history.undo())
    shop.run(move)
    shop.machine.set_operator_mode(True)
    with pytest.raises(InputError, match="Operate mode"):
        shop.run(history.undo())
    shop.machine.set_operator_mode(False)
    assert (history.text, history.obstacle()) == ("Name of Fence", "")
    shop.run(shop.machine.open(None))
    assert history.text == ""


def test_what_the_machine_has_undone_is_not_undone_again():
    shop, history = watched("ssc1u")
    shop.set_up(name="Fence")
    saved_positions.save_typed(shop.machine, shop.axis, "Load", 5)
    saved_positions.forget(shop.machine, shop.axis, "Load")
    shop.machine.undo_last()
    assert history.text == "Name of Fence"
