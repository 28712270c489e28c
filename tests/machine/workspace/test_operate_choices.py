"""What a technician sets up for the operator is stored, and follows new names."""

import pytest

from stepdeck.base.errors import FileError, InputError
from stepdeck.machine.motion import moves
from stepdeck.machine.points import NamedPoint
from stepdeck.machine.refusals import Obstacle
from stepdeck.machine.workspace import operate_screen, setup_edits
from stepdeck.machine.workspace.config import StopState
from stepdeck.machine.workspace.workspace_format import dump, parse
from tests.support.codes import raises
from tests.support.shop import Shop

HEAD = 'format = 2\n[[devices]]\nname = "A"\nkind = "ssc1u"\nport = "sim"\n[devices.axes.1]\n'


@pytest.fixture
def shop():
    shop = Shop("ssc1u", "genstepper")
    for key, name in {"I1": "Saw up", "I2": "Door", "O1": "Clamp", "O2": "Air"}.items():
        setup_edits.name_point(NamedPoint(shop.axis, key), name)
    return shop


def test_the_choices_are_stored_and_read_back(shop, tmp_path):
    machine, table = shop.machine, shop.first_axis_of("B")
    shop.run(shop.machine.workspace.save_as(tmp_path / "Shop.toml"))
    operate_screen.choose(
        machine, {table: False}, {machine.point("Air"): False}, [tmp_path / "jobs" / "Frames.toml"]
    )
    setup_edits.set_stop_state(machine.point("Clamp"), StopState.KEEP)
    shop.set_up(table, move_only_while="Saw up")
    read = parse(dump(machine.config), "Shop.toml")
    assert read == machine.config
    assert vars(read.operate) == {
        "hidden_axes": ("B X",),
        "hidden_outputs": ("Air",),
        "jobs": ("jobs/Frames.toml",),
    }
    assert table not in operate_screen.shown_axes(machine)
    assert [(each.name, each.stop_state) for each in operate_screen.shown_outputs(machine)] == [
        ("Clamp", "keep")
    ]


def test_saving_elsewhere_still_offers_the_same_files(shop, tmp_path):
    (tmp_path / "other").mkdir()
    shop.run(shop.machine.workspace.save_as(tmp_path / "Shop.toml"))
    operate_screen.choose(shop.machine, {}, {}, [tmp_path / "Frames.toml"])
    shop.run(shop.machine.workspace.save_as(tmp_path / "other" / "Shop.toml"))
    assert operate_screen.offered_jobs(shop.machine) == [tmp_path / "Frames.toml"]
    assert '"../Frames.toml"' in (tmp_path / "other" / "Shop.toml").read_text()


def test_new_names_are_followed(shop):
    machine, table = shop.machine, shop.first_axis_of("B")
    operate_screen.choose(machine, {table: False}, {machine.point("Air"): False}, [])
    shop.set_up(table, move_only_while="saw UP")
    setup_edits.rename_device(table.device, "Table")
    setup_edits.name_point(machine.point("Air"), "Blast")
    setup_edits.name_point(machine.point("Saw up"), "Blade clear")
    assert machine.config.operate.hidden_axes == ("Table X",)
    assert machine.config.operate.hidden_outputs == ("Blast",)
    assert table.setup.move_only_while == "Blade clear"


def test_another_input_cannot_take_the_name_that_an_axis_moves_by(shop):
    shop.set_up(move_only_while="Saw up")
    with pytest.raises(InputError, match="already"):
        setup_edits.name_point(shop.machine.point("Door"), "Saw up")
    assert shop.axis.setup.move_only_while == "Saw up"


@pytest.mark.parametrize(
    "change",
    [
        lambda machine: operate_screen.choose(machine, {machine.axes[0]: False}, {}, []),
        lambda machine: setup_edits.set_stop_state(machine.point("Air"), StopState.ON),
    ],
)
def test_operate_mode_refuses_the_changes(shop, change):
    shop.machine.set_operator_mode(True)
    with raises(Obstacle.OPERATE_MODE, InputError):
        change(shop.machine)


def test_an_input_has_no_stop_state(shop):
    with pytest.raises(InputError, match="not an output"):
        setup_edits.set_stop_state(shop.machine.point("Door"), StopState.ON)


@pytest.mark.parametrize(
    ("lines", "words"),
    [
        ('io_names = { O1 = "Clamp" }\nstop_states = { Clamp = "keep" }', "'Clamp', which io_names does not"),
        ('io_names = { O1 = "Clamp" }\nstop_states = { O1 = "hold" }', "off, on or keep"),
        ('[operate]\njobs = "A.toml"', "operate: The key jobs must be a list"),
        ("[operate]\nhiden_axes = []", "Did you mean 'hidden_axes'"),
    ],
)
def test_a_mistake_names_its_key(lines, words):
    with pytest.raises(FileError, match=words):
        parse(HEAD + lines, "Shop.toml")


def test_a_hand_speed_keeps_its_meaning_in_another_unit_and_yields_to_a_lower_cap():
    shop = Shop("genstepper")
    axis, machine = shop.axis, shop.machine

    def steps_s_by_hand():
        machine.set_operator_mode(True)
        task = shop.start(moves.move_by_hand(axis, 10))
        shop.run_until(lambda: shop.shaft().moving)
        profile = shop.shaft().profile
        shop.run_until(task.done)
        machine.set_operator_mode(False)
        return profile.speed_at(profile.duration_s / 2)

    axis.set_hand_speed(640)
    shop.set_up(unit="mm")
    assert steps_s_by_hand() == pytest.approx(640)
    shop.set_up(max_speed=0.5)
    assert steps_s_by_hand() == pytest.approx(320)
