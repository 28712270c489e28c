"""What 2.0.0 left in the data folder. Its workspace, jobs and import columns are among the command lines."""

import csv
import json
import tomllib
from pathlib import Path

import pytest

import stepdeck as api
from stepdeck.base.files import disk
from stepdeck.base.preferences import Preferences
from stepdeck.jobs.editing import draft_store
from stepdeck.jobs.format import job_file
from stepdeck.machine.commissioning.setup_checklist import SetupChecklist, SetupStep
from stepdeck.machine.machine import Machine
from stepdeck.machine.workspace import pin, workspace_format
from stepdeck.pendant.controls import GAMEPAD, Role
from stepdeck.pendant.mapping import Assignment, PendantMapping
from tests.devices.records import replay
from tests.scenarios.released.boards import plugged_in

pytestmark = pytest.mark.parametrize("release", ["2.0.0"])


@pytest.fixture
def boards(monkeypatch):
    with plugged_in(monkeypatch) as simulators:
        yield simulators


def shaft_steps(simulator, axis):
    simulator.sync()
    return simulator.shafts[axis].position_steps


def holds(whole, part):
    if isinstance(part, dict):
        return all(key in whole and holds(whole[key], value) for key, value in part.items())
    if isinstance(part, list):
        return len(whole) == len(part) and all(map(holds, whole, part))
    return whole == part


@pytest.mark.parametrize("name", ["Machine.toml", "Bench.toml"])
def test_a_workspace_loses_nothing_by_being_saved_again(name):
    released = tomllib.loads(Path(name).read_text(encoding="utf-8"))
    assert released.pop("format") == 2
    assert holds(tomllib.loads(workspace_format.dump(workspace_format.load(Path(name)))), released)


def test_the_pin_still_opens_the_workspace():
    record = workspace_format.load(Path("Machine.toml")).pin
    assert (pin.matches(record, "13579"), pin.matches(record, "13578")) == (True, False)


@pytest.mark.parametrize("name", ["Everything", "Indexing", "Cuts", "Divisions", "Circle"])
def test_a_job_loses_nothing_by_being_saved_again(name):
    path = Path(f"{name}.toml")
    released = tomllib.loads(path.read_text(encoding="utf-8"))
    assert released.pop("format") == 1
    assert holds(tomllib.loads(job_file.dump(job_file.load(path))), released)


@pytest.mark.parametrize(
    ("name", "port", "axis", "left_at_mm", "steps_per_mm"),
    [("X", "COM7", "x", 12.5, 640), ("Z", "COM8", "1", 2, 80), ("Fence", "COM9", "0", 3, 40)],
)
def test_a_remembered_axis_is_still_referenced_at_its_place(
    stepdeck, boards, name, port, axis, left_at_mm, steps_per_mm
):
    before = shaft_steps(boards[port], axis)
    status, out, error = stepdeck(f"move --workspace Bench.toml --axis {name} --to {left_at_mm + 1} --json")
    assert status == 0, error
    assert json.loads(out)["referenced"]
    assert shaft_steps(boards[port], axis) - before == steps_per_mm


def test_a_stopped_job_resumes_at_its_piece_on_the_count_that_the_board_kept(boards):
    places_mm = []

    def note_place(_text):
        places_mm.append(shaft_steps(boards["COM7"], "y") / 640)
        return True

    with api.open("Bench.toml") as machine:
        machine.run("Stopped.toml", ask=note_place, resume=True)
    assert places_mm == [3, 4]


def test_a_killed_job_does_the_piece_in_hand_again_and_then_the_rest(boards):
    punched_mm = []

    def punch(text):
        if "Punch it" in text:
            punched_mm.append(shaft_steps(boards["COM10"], "x") / 640)
        return True

    with api.open("Bench.toml") as machine:
        machine.run("Killed.toml", ask=punch, resume=True)
    assert punched_mm == [2, 3, 4]


def test_the_log_still_lists_its_runs(stepdeck, shop):
    text = Path("run-log.csv").read_text(encoding="utf-8")
    released = [
        row | {key: row[key].replace("{shop}/", "") for key in ("File", "Workspace")}
        for row in csv.DictReader(text.splitlines())
    ]
    listed = [
        row | {key: str(Path(row[key]).relative_to(shop)) for key in ("File", "Workspace")}
        for row in csv.DictReader(stepdeck("job log")[1].splitlines())
    ]
    assert len(released) == 2
    assert holds(listed, released)


def test_a_checklist_goes_on_where_it_was_left():
    machine = Machine(workspace_format.load(Path("Bench.toml")))
    checklist = SetupChecklist(next(axis for axis in machine.axes if axis.name == "Strip"))
    disk.finish()
    assert checklist.is_under_way
    assert checklist.left == [SetupStep.HOME, SetupStep.LIMITS]


def test_a_job_opens_as_the_form_that_made_it():
    cuts, divisions, circle = (
        draft_store.form_of(job_file.load(Path(f"{name}.toml"))) for name in ("Cuts", "Divisions", "Circle")
    )
    assert (cuts.kind, cuts.field("kerf"), cuts.field("stock")) == ("cuts", "3.2", "2400")
    assert cuts.rows[0].cells == ("Rail", "23 5/8 in", "2", "Oak")
    assert (divisions.kind, divisions.field("count")) == ("divisions", "7")
    assert (circle.kind, circle.field("shape"), circle.field("circle")) == ("holes", "circle", "30")
    assert draft_store.last_form("cuts").field("kerf") == "3.2"


def test_an_unfinished_draft_comes_back_as_it_was_typed():
    (unfinished,) = draft_store.unfinished(10)
    draft = draft_store.take_up(unfinished.key).draft
    assert draft.field("name") == "Bookcase"
    assert [row.cells for row in draft.rows] == [("Shelf", "450", "4"), ("Half typed", "12 /")]


def test_a_saved_cycle_keeps_its_steps():
    assert draft_store.cycle_names() == ["Peck"]
    cycle, job = draft_store.load_cycle("Peck"), job_file.load(Path("Everything.toml"))
    assert len(cycle.cycle) == 4
    assert (cycle.before, cycle.cycle, cycle.after) == (job.before, job.cycle, job.after)


def test_the_preferences_lose_nothing_by_being_saved_again(user_home):
    path = user_home / "preferences.json"
    released = json.loads(path.read_bytes())
    preferences = Preferences.load()
    path.unlink()
    preferences.save()
    disk.finish()
    assert holds(json.loads(path.read_bytes()), released)
    assert (preferences.theme, preferences.display_unit, preferences.next_key) == ("dark", "fraction", "F8")


def test_a_gamepad_keeps_its_mapping():
    mapping = PendantMapping.load(GAMEPAD, Preferences.load().pendant)
    assert (mapping.keys_for(Role.STOP), mapping.keys_for(Role.NEXT)) == (["a"], ["y"])
    assert (mapping.duties["right_y"], mapping.dead_zone_percent) == (
        Assignment(Role.JOG, "Table X", True),
        40,
    )


def test_a_check_record_is_still_read():
    text = Path("check-record.toml").read_text(encoding="utf-8")
    released, record = tomllib.loads(text), replay.load(Path("check-record.toml"))
    assert [step.title for step in record.steps] == [step["title"] for step in released["steps"]]
    assert len(record.traffic) == len(released["traffic"]["lines"].splitlines())
