import json

import pytest

from stepdeck.cli.main import main
from tests.support.served import sim_thread


@pytest.fixture
def line(tmp_path, capsys):
    """A served SSC1U, and a function that runs a command on a workspace with these keys for node 1."""
    with sim_thread("ssc1u", tcp_port=0, nodes="1-2", travel="-60:5000") as (port, simulator):
        path = tmp_path / "Machine.toml"

        def run(keys, *words, version=2):
            text = f'format = {version}\n[[devices]]\nname = "Line"\nkind = "ssc1u"\nport = "{port}"\n'
            path.write_text(text := f'{text}[devices.axes.1]\nname = "Feed"\n{keys}\n', encoding="utf-8")
            status = main([*words, "--workspace", str(path)])
            assert path.read_text(encoding="utf-8") == text
            simulator.sync()
            return status, *capsys.readouterr()

        run.shafts = simulator.shafts
        yield run


LIMITED = """homing = "minus"
home_back_off = 20
home_offset = 10
speed = 2000
soft_limits = true
soft_max = 1000
"""
MOVE = ("move", "--axis", "Feed")


def test_a_move_to_a_place_needs_homing_or_a_remembered_position(line):
    for keys, version, wanted in ((LIMITED, 1, 2), (LIMITED + "remember_position = true", 2, 0)):
        assert line(keys, *MOVE, "--home", "--to", "900", version=version)[::2] == (0, "")
        status, _, errors = line(keys, *MOVE, "--to", "900", version=version)
        assert (status, line.shafts["1"].position_steps, "--home" in errors) == (wanted, 850, bool(wanted))
    assert line(keys, *MOVE, "--by", "101")[0] == 2


@pytest.mark.parametrize("amount", [("--to", "5000"), ("--by", "-1"), ("--to", "5", "--speed", "9999")])
def test_a_move_is_checked_before_its_homing(line, amount):
    assert line(LIMITED, *MOVE, "--home", *amount)[0] == 2
    assert line.shafts["1"].odometer_steps == 0


def test_home_homes_every_axis_that_can_and_work_counts_from_the_work_zero(line):
    keys = LIMITED + "remember_position = true\nwork_zeros = { Work = 100 }"
    status, printed, _ = line(keys, "home", "--json")
    assert (status, line.shafts["1"].position_steps, line.shafts["2"].odometer_steps) == (0, -50, 0)
    assert [(each["name"], each["value"], each["referenced"]) for each in json.loads(printed)["axes"]] == [
        ("Feed", 0, True)
    ]
    result = json.loads(line(keys, *MOVE, "--work", "--to", "-30", "--json")[1])
    assert (line.shafts["1"].position_steps, result["value"], result["work"], result["quality"]) == (
        20,
        70,
        -30,
        "remembered",
    )


def test_home_without_homing_is_a_wrong_call(line):
    status, _, errors = line("", "home")
    assert (status, "No axis has homing set up" in errors) == (2, True)


@pytest.mark.parametrize(
    ("keys", "typed", "steps"),
    [
        ('unit = "mm"', "-1,5", -120),
        ('unit = "mm"', "-2.", -160),
        ('unit = "mm"', "-1/16in", -127),
        ('unit = "mm"', "1 5/8", 130),
        ('unit = "mm"', "(1+2)/3", 80),
        ("", "12.000", 12),
    ],
)
def test_numbers_as_a_shop_types_them(keys, typed, steps, tmp_path, capsys):
    path = tmp_path / "w.toml"
    path.write_text(
        f'format = 1\n[[devices]]\nname = "L"\nkind = "ssc1u"\nport = "sim"\n[devices.axes.1]\n{keys}'
    )
    assert main(["move", "--workspace", str(path), "--axis", "1", "--to", typed, "--json"]) == 0
    assert json.loads(capsys.readouterr().out)["moved"] == steps
