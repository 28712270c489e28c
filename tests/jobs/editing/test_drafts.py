from fractions import Fraction

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from msgspec.structs import replace

from stepdeck.base.numbers import Amount
from stepdeck.jobs.editing import cell_text, draft_store, steps
from stepdeck.jobs.editing.building import build
from stepdeck.jobs.editing.draft import Draft, DraftLine
from stepdeck.jobs.editing.draft_changes import draft_of, in_other_unit, new_draft
from stepdeck.jobs.editing.review import review
from stepdeck.jobs.format.job import Job, Row
from stepdeck.jobs.format.parsing import parse
from stepdeck.jobs.kinds import holes
from stepdeck.jobs.kinds.cut_lists import Cut, Saw, cut_list_job
from stepdeck.machine.workspace import operate_screen

EVERYTHING = """format = 1
name = "All"
unit = "in"
next = { input = "Clamped", done = "Drill" }
before = [{ home = ["X", "Y"] }, { move = { Z = "5 mm", X = { saved = "2nd stop" } }, speed = "300 mm/min" }]
cycle = [
  { wait_for = "Clamped", on = false, timeout_s = 5 },
  { repeat = 3, steps = [{ by = { Z = -0.125, Turret = 15 }, speed = 2 },
    { repeat = 2, steps = [{ wait_s = 0 }] }] },
  { output = "Drill", pulse_s = 0.2 },
]
after = [{ output = "Drill", on = false }, { ask = "Sweep up" }]
[[rows]]
label = "A"
at = { X = "2 106/127", Turret = "51 3/7 deg", Y = "40 steps" }
diameter = "6 mm"
before = [{ ask = "Fit it" }]
[[rows]]
count = 4
"""


def lines(*cells):
    return tuple(DraftLine(tuple(each.split(","))) for each in cells)


def test_every_kind_of_step_and_place_comes_back_from_the_editor_as_it_went_in(machine):
    job = parse(EVERYTHING, "all.toml")
    built = build(draft_of(job, machine), machine)
    assert (built.job, built.mistakes) == (job, [])


@settings(max_examples=60)
@given(st.fractions(-10_000, 10_000, max_denominator=2000), st.sampled_from(["", "mm", "in", "deg"]))
def test_a_number_reads_back_as_it_was_shown(value, unit):
    for job_unit in ("mm", "in"):
        text = cell_text.place_text(Amount(value, unit), job_unit)
        assert cell_text.place(text, job_unit) == Amount(value, unit)


def test_a_file_opens_in_the_form_that_gives_the_same_job(machine):
    cuts = [Cut("Rail", Fraction(450), 3)]
    stop = cut_list_job(cuts, "Fence", "mm", Saw())
    pusher = cut_list_job(cuts, "Fence", "mm", Saw(True, Fraction(3), Fraction(2000)))
    ring = holes.holes_job(holes.circle(5, Fraction(80)), ["X", "Y"], "mm")
    kinds = [draft_of(job, machine).kind for job in (stop, replace(stop, origin="work"), pusher, ring)]
    assert kinds == ["cuts", "rows", "rows", "holes"]


def test_a_change_of_unit_leaves_angles_and_the_size_of_steps_alone(machine):
    draft = Draft(kind="rows", unit="mm", axes=("X", "Turret"), rows=lines(",2,90"))
    draft = replace(draft, steps=lines("cycle", "by,Z,-2,3", "move,Turret,45,10"))
    changed = in_other_unit(draft, "in", machine, keep_sizes=False)
    assert changed.rows == draft.rows
    assert changed.steps == lines("cycle", "by,Z,-2 mm,3 mm/s", "move,Turret,45,10")
    assert in_other_unit(changed, "mm", machine, keep_sizes=False) == draft


@pytest.mark.parametrize(
    ("cells", "faulty"),
    [
        (("repeat,,2", "wait,,1"), [0]),
        (("repeat,,2", "after", "wait,,1", "end"), [0, 3]),
        (("repeat,,2.5", "wait,,1", "end"), [0]),
        (("repeat,,2", "end"), [0]),
        (("wait,,1", "and,X,1"), [1]),
        (("move,X,1", "and,X,2"), [1]),
        (("move,X,1", "move,Y,", "and,X,2", "and,X,3"), [1]),
        (("until_on,Clamped,0", "pulse,,1", "ask, ", "move,X,1,0"), [0, 1, 2, 3]),
    ],
)
def test_a_mistake_is_put_on_its_step(cells, faulty):
    assert sorted(steps.read_steps(lines(*cells), "mm", None).problems) == faulty


def test_the_checks_problems_find_their_lines_through_sorting_and_splitting(machine):
    draft = new_draft("holes", machine).with_fields(shape="list", nearest="yes")
    draft = replace(
        draft,
        rows=lines("far,250,0", "", "near,1,1"),
        steps=lines("cycle", "move,X,1", "and,Y,1", "on,Nothing"),
    )
    assert {(each.part, each.line) for each in review(draft, machine).problems} == {("rows", 0), ("steps", 3)}
    draft = new_draft("cuts", machine).with_fields(stock="5000")
    draft = replace(draft, rows=lines("a,2000,5", "b,3500,1", "c,5001,1"))
    assert [each.line for each in review(draft, machine).problems] == [2, 1]


@pytest.mark.parametrize(
    ("kind", "hidden", "axes"), [("rows", "x", ("Y", "Z", "Fence")), ("cuts", "FENCE", ("X",))]
)
def test_a_new_job_passes_over_a_hidden_axis_however_its_name_is_spelt(machine, kind, hidden, axes):
    operate_screen.choose(machine, {machine.axis(hidden): False}, {}, [])
    assert new_draft(kind, machine).axes == axes


def test_a_row_that_is_mistyped_hides_no_other_and_hides_behind_no_other(machine):
    draft = replace(new_draft("cuts", machine), rows=lines("a,1x", "b,100", "c,-5", "d,7,1.5", "e"))
    built = build(draft, machine)
    assert [each.line for each in built.mistakes] == [0, 2, 3, 4]
    assert built.job.rows == (Row("b", {"Fence": Amount(Fraction(100), "")}),)


@pytest.mark.parametrize(("name", "stem"), [('3/4" <a>', "3-4- -a-"), ("NUL", "_NUL"), ("..", "Job")])
def test_any_name_makes_a_file_that_windows_allows(name, stem):
    assert draft_store.free_job_path(name).name == f"{stem}.toml"


def test_a_forgotten_cycle_leaves_the_list():
    draft_store.save_cycle("Tap", Job(unit="mm", next="auto", cycle=parse(EVERYTHING, "a").cycle))
    assert draft_store.cycle_names() == ["Tap"]
    draft_store.forget_cycle("Tap")
    assert draft_store.cycle_names() == []
