"""Seeded runs of any changes, undos and redos. STEPDECK_DRAWS sets how many."""

import contextlib
import os
import random
import tomllib
from fractions import Fraction

import pytest

from stepdeck.base.errors import DeviceError, InputError
from stepdeck.machine.points import NamedPoint
from stepdeck.machine.position import saved_positions, work_zeros
from stepdeck.machine.position.referencing import set_machine_position
from stepdeck.machine.workspace import operate_screen, setup_edits
from stepdeck.machine.workspace.config import MachineConfig, StopState
from stepdeck.machine.workspace.workspace_format import dump, load
from tests.support.shop import Shop, simulated

NAMES = ("A", "B", "Saw", "saw", "Load", "Park", "Work", "Tür #1")
SETUPS = {
    "name": ("", *NAMES),
    "unit": ("steps", "mm", "in", "deg"),
    "pitch": (5, 8, 2.54, 4.99371),
    "reversed": (False, True),
    "homing": ("off", "minus", "plus"),
    "home_position": (0, 30, -7.5),
    "soft_limits": (False, True),
    "soft_max": (90, 6400),
    "move_only_while": ("", *NAMES),
}
COMMENT = "# Ask Jo before you change this"


def change_something(shop, draw):
    machine, name = shop.machine, draw.choice(NAMES)
    device = draw.choice(machine.devices)
    axis = machine.axis_at(device, draw.choice(device.kind.axis_ids[:2]))
    saved = draw.choice([*axis.config.positions] or [None])
    lamp = NamedPoint(axis, draw.choice(["O1", "I1"]))
    setup = {key: draw.choice(SETUPS[key]) for key in draw.sample(sorted(SETUPS), draw.randint(1, 3))}
    step_mode = {"step_mode": draw.choice(["full", "half"])} if device.kind.key == "s100smc" else {}
    changes = [
        *[lambda: shop.set_up(axis, **setup)] * 4,
        *[lambda: saved_positions.save_typed(axis, name, draw.randint(0, 80))] * 3,
        lambda: saved and saved_positions.rename(axis, saved, name),
        lambda: saved and saved_positions.reorder(axis, saved, 0),
        lambda: saved and saved_positions.forget(axis, saved),
        lambda: shop.run(set_machine_position(axis, 0)),
        lambda: axis.is_referenced and shop.run(work_zeros.preset(axis, Fraction(draw.randint(1, 90), 7))),
        lambda: name != machine.config.work_zero and work_zeros.choose_work_zero(machine, name),
        lambda: work_zeros.forget_work_zero(machine, name),
        lambda: axis.set_speed(draw.choice([1, 20])),
        lambda: setup_edits.name_point(lamp, draw.choice(["", name, name])),
        lambda: setup_edits.set_stop_state(lamp, draw.choice(list(StopState))),
        lambda: operate_screen.choose(machine, {axis: draw.random() < 0.3}, {lamp: False}, []),
        lambda: setup_edits.rename_device(device, name),
        lambda: setup_edits.add_device(machine, simulated(f"{name} {draw.randint(1, 10**6)}", "casa")),
        lambda: len(machine.devices) > 1 and shop.run(setup_edits.remove_device(device)),
        lambda: shop.run(setup_edits.configure(axis, step_mode)),
        *[lambda: shop.undo(redo=draw.random() < 0.4)] * 3,
    ]
    with contextlib.suppress(InputError, DeviceError):
        draw.choice(changes)()


def stored(config):
    """A file keeps a place to 14 figures, so that is how they are compared."""
    order = [list(axis.positions) for device in config.devices for axis in device.axes.values()]
    return tomllib.loads(dump(config)), order


def require_saved(shop, path):
    shop.run(shop.machine.workspace.save())
    assert stored(load(path)) == stored(shop.machine.config)
    assert COMMENT in path.read_text(encoding="utf-8")


def go_to_the_end(shop, redo):
    """A device that Undo brought back is connected, so that its step mode is found."""
    while shop.machine.workspace.undo_text(redo=redo):
        shop.undo(redo)
    shop.connect()
    return shop.machine.config


@pytest.mark.parametrize("seed", range(int(os.environ.get("STEPDECK_DRAWS", "6"))))
def test_any_changes_are_undone_to_the_first_set_up_and_redone_to_the_last(tmp_path, seed):
    draw, path, shop = random.Random(seed), tmp_path / "Shop.toml", Shop()
    start = MachineConfig([simulated("A", "s100smc"), simulated("B", "genstepper")])
    path.write_text(f"{COMMENT}\n{dump(start)}", encoding="utf-8")
    shop.run(shop.machine.workspace.open(path))
    shop.connect()
    first = shop.machine.config
    shop.set_up(name="First")
    shafts = [shop.shaft(axis) for axis in shop.machine.axes]
    for _ in range(60):
        change_something(shop, draw)
        require_saved(shop, path)
    last = go_to_the_end(shop, redo=True)
    assert go_to_the_end(shop, redo=False) == first
    require_saved(shop, path)
    assert go_to_the_end(shop, redo=True) == last != first
    require_saved(shop, path)
    assert not any(shaft.odometer_steps for shaft in shafts)
