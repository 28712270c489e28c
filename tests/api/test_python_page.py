"""The package's names, which are a promise, and the page that describes them."""

import inspect
import re
from pathlib import Path

import pytest

import stepdeck
from stepdeck.devices.registry import all_kinds, kind_of
from stepdeck.machine.machine import Machine
from stepdeck.machine.workspace import workspace_format
from tests.support.paths import ROOT

PAGE = (ROOT / "docs" / "python.md").read_text(encoding="utf-8")
EXAMPLES = re.findall(r"```python\n(.*?)```", PAGE, re.DOTALL)
SURFACE = {
    "open(workspace)",
    "connect(device, /, **settings)",
    "check_program(path)",
    *("Error", "DeviceError", "FileError", "InputError", "StoppedError"),
    *("Problem", "Problem.line", "Problem.severity", "Problem.message"),
    *("Move", "Move.is_done", "Move.wait()"),
    *("Axis", "Axis.name", "Axis.unit", "Axis.position", "Axis.is_referenced", "Axis.is_moving"),
    *("Axis.home(*, at=None)", "Axis.stop()"),
    "Axis.move_to(position, *, speed=None, wait=True)",
    "Axis.move_by(distance, *, speed=None, wait=True)",
    *("Machine", "Machine.axes", "Machine.axis(name)", "Machine.home()", "Machine.close()"),
    *("Machine.stop()", "Machine.halt()", "Machine.acknowledge()"),
    "Machine.move_to(positions, *, speed=None, wait=True)",
    "Machine.move_by(distances, *, speed=None, wait=True)",
    *("Machine.set_output(name, on)", "Machine.is_on(name)"),
    "Machine.wait_for(name, *, on=True, timeout_s=None)",
    "Machine.run(job, *, progress=None, ask=None, resume=False, dry_run=False, interrupted='again')",
    "Machine.upload(path, *, slot=None, device=None, ask=None)",
    "Machine.download(*, slot=None, device=None, ask=None)",
}
TABLE = """
format = 2
[[devices]]
name = "Table"
kind = "{key}"
port = "sim"
simulator = {{ travel = "-40:9000" }}
[devices.axes.{axis}]
name = "Table X"
unit = "mm"
pitch = {pitch}
homing = "minus"
home_offset = 1.0
home_back_off = 0.25
speed = 10.0
home_slow = 2.0
"""
FLANGE = """
format = 1
unit = "mm"
next = "auto"
rows = [{ at = { "Table X" = 1 } }, { at = { "Table X" = 2 } }]
"""
LINE = """
[[devices]]
name = "Line"
kind = "ssc1u"
port = "sim"
axes.1 = { name = "Feed", io_names = { I1 = "Door shut", O1 = "Coolant" } }
"""


def described(name, value):
    if not inspect.isfunction(value):
        return name
    parameters = [each for each in inspect.signature(value).parameters.values() if each.name != "self"]
    return name + str(inspect.Signature([each.replace(annotation=each.empty) for each in parameters]))


def test_the_public_names_are_these_and_no_others():
    found = set()
    for name in (name for name in dir(stepdeck) if not name.startswith("_")):
        value = getattr(stepdeck, name)
        members = vars(value) if inspect.isclass(value) else {}
        found |= {described(name, value)}
        found |= {described(f"{name}.{key}", each) for key, each in members.items() if key[0] != "_"}
    assert found == SURFACE
    assert set(stepdeck.__all__) == {re.match(r"\w+", each)[0] for each in SURFACE}
    assert all(issubclass(getattr(stepdeck, each), stepdeck.Error) for each in SURFACE if "Error" in each)


def test_the_page_gives_every_name_with_its_arguments():
    names = [re.sub(r"^\w+\.|[*/], ", "", each) for each in SURFACE]
    assert [name for name in names if f"`{name}`" not in PAGE] == []


def table(kind):
    """Forty steps to the millimetre, so that the page's figures are whole steps."""

    def with_pitch(pitch):
        return TABLE.format(key=kind.key, axis=kind.axis_ids[0], pitch=pitch)

    axis = Machine(workspace_format.parse(with_pitch(1.0), "Machine.toml")).axis("Table X")
    return with_pitch(float(axis.scale.steps_per_unit / 40))


@pytest.fixture
def run_example(tmp_path, monkeypatch, capsys):
    """What it prints must be what its comments say."""

    def run(example, workspace):
        monkeypatch.chdir(tmp_path)
        Path("Machine.toml").write_text(workspace, encoding="utf-8")
        Path("Dip.txt").write_text("f 100\n", encoding="utf-8")
        Path("Flange.toml").write_text(FLANGE, encoding="utf-8")
        names = {"stepdeck": stepdeck}
        exec(example, names)
        printed = capsys.readouterr().out.splitlines()
        said = re.findall(r"print\(.*\)  # (.*)", example)
        assert said
        assert [line for line in printed if line in said] == said, printed
        return names["machine"]._machine

    return run


@pytest.mark.parametrize("kind", [each for each in all_kinds() if each.can_stop], ids=lambda kind: kind.key)
def test_the_first_example_homes_and_moves_each_stoppable_controller(kind, run_example):
    axis = run_example(EXAMPLES[0], table(kind)).axis("Table X")
    from_switch_steps = axis.device.simulator.shafts[axis.id].position_steps + 40
    assert from_switch_steps == pytest.approx((1 + 15.675) * 40, abs=2)


@pytest.mark.parametrize("number", range(1, len(EXAMPLES)))
def test_the_other_examples_print_what_they_say(number, run_example):
    run_example(EXAMPLES[number], table(kind_of("genstepper")) + LINE)
