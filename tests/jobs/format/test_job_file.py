import re
import tomllib
from fractions import Fraction

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from msgspec.structs import replace

from stepdeck.base.errors import FileError
from stepdeck.base.numbers import Amount
from stepdeck.jobs.format import job_file
from stepdeck.jobs.format.job import (
    Ask,
    Home,
    Job,
    MoveBy,
    MoveTo,
    NextInput,
    Pulse,
    Repeat,
    Row,
    SavedPosition,
    SetOutput,
    Wait,
    WaitFor,
)
from stepdeck.jobs.format.parsing import parse
from tests.support.paths import ROOT

TEXT = (ROOT / "tests" / "fixtures" / "job-format-1.toml").read_text(encoding="utf-8")
LEAST = 'format = 1\nunit = "mm"\nnext = "auto"\n'


def amount(value, unit=""):
    return Amount(Fraction(value), unit)


JOB = Job(
    name="Flansch für Pumpe",
    unit="mm",
    origin="machine",
    next=NextInput("Pedal"),
    before=(Home(("X", "Table Y")), MoveTo({"Z": SavedPosition("Clear")})),
    cycle=(
        WaitFor("Clamped", True, Fraction(5)),
        SetOutput("Drill", True),
        Repeat(3, (MoveBy({"Z": amount("-1/10")}, amount(3)), Wait(Fraction(1, 2)))),
        MoveTo({"Z": amount(5)}, amount(2, "in")),
        Pulse("Air", Fraction(1, 5)),
    ),
    after=(Ask("Turn the part over"),),
    rows=(
        Row(
            'A1 "top"',
            {"X": amount("10.1"), "Table Y": amount("1.5", "in")},
            diameter=amount(6),
            before=(Ask("Fit the 6 mm drill"),),
        ),
        Row("", {"Turret": amount("360/7"), "X": SavedPosition("2nd stop")}, 4),
        Row("Only the cycle"),
    ),
)


def test_format_1_opens_whole_and_is_written_the_same():
    assert parse(TEXT, "j.toml") == JOB
    assert JOB.pieces == 6
    assert job_file.dump(JOB) == TEXT


def test_three_keys_are_enough():
    assert parse(LEAST, "j.toml") == Job(unit="mm", origin="work", next="auto")


def test_the_example_in_the_manual_opens():
    page = (ROOT / "docs" / "job-file.md").read_text(encoding="utf-8")
    assert parse(re.search(r"```toml\n(.*?)```", page, re.DOTALL)[1], "example").pieces == 3


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "cp1252", "cp850"])
@pytest.mark.parametrize("line_end", ["\r\n", "\r"])
def test_a_hand_edited_file_opens_the_same(tmp_path, encoding, line_end):
    (path := tmp_path / "j.toml").write_bytes(TEXT.replace("\n", line_end).encode(encoding))
    assert job_file.load(path) == JOB


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ('"mm"', '"MM"'),
        ("on = true,", ""),
        ("on = true }", 'on = "On" }'),
        ("10.1", '"10,1"'),
        ("10.1", "1.01e1"),
        ('"1.5 in"', "'1-1/2\"'"),
        ('"2 in/s"', '"120 in/min"'),
        ("count = 4", 'count = "4"'),
        ("0.5", '"0,5 s"'),
        ('"Clear"', '{ saved = "Clear" }'),
    ],
)
def test_another_spelling_means_the_same(old, new):
    assert old in TEXT
    assert parse(TEXT.replace(old, new), "j.toml") == JOB


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("format = 1", "format = 2", "newer Stepdeck"),
        ("format = 1", "", "format is missing"),
        ("format = 1", "format = 2\ndevices = []", "a workspace"),
        ('unit = "mm"', "", "unit is missing"),
        ('"mm"', "mm", "line 3"),
        ('"mm"', '"cm"', "unit must be one of"),
        ('{ input = "Pedal" }', '"Pedal"', "input ="),
        ("count = 4", "cuont = 4", "row 2: The key 'cuont' is unknown. Did you mean 'count'"),
        ("count = 4", "count = 0", "row 2: .* from 1 to"),
        ("count = 4", "count = 1.5", "row 2: .* whole number"),
        ("count = 4", "count = true", "row 2: .* must be a number"),
        ("count = 4", "cycle = []", "row 2: .* above the first"),
        ("10.1", '"1,010"', r'row 1 \(A1 "top"\): X: .* thousands'),
        ("10.1", '"10 + 1"', "row 1 .* not a number"),
        ("10.1", "nan", "row 1 .* must be a number"),
        ("10.1", "9" * 20, "row 1 .* within"),
        ("10.1", "1, x = 2", "row 1 .* twice"),
        ("diameter = 6", 'diameter = "6°"', "row 1 .* a length"),
        ("Only the cycle", "Two\\nlines", "row 3: .* one line"),
        (", timeout_s = 5", "", "cycle, step 1: The key timeout_s is missing"),
        ("timeout_s = 5", "timeout_s = 0", "cycle, step 1: .* above 0"),
        ("pulse_s = 0.2", "pulse_s = 0.2, on = true", "step 5: .* either"),
        ("wait_s = 0.5", "wait_s = -1", "cycle, step 3: step 2: .* from 0"),
        ("wait_s = 0.5", "wait_s = 1, speed = 2", "speed does not go with wait_s"),
        ("wait_s = 0.5", 'wait_s = 1, ask = "a"', "exactly one"),
        ("-0.1", '"Clear"', "step 3: step 1: Z: .* not a number"),
        ("speed = 3", "speed = 0", "above zero"),
        ('{ Z = "Clear" }', "5", "before, step 2: .* name its axes"),
        ('["X", "Table Y"]', "[]", "before, step 1"),
    ],
)
def test_a_broken_file_is_refused_with_its_row_or_step(old, new, message):
    assert old in TEXT
    with pytest.raises(FileError, match=message):
        parse(TEXT.replace(old, new), "j.toml")


def nested(depth):
    return LEAST + "cycle = " + "[{ repeat = 1000000, steps = " * depth + "[{ wait_s = 0 }]" + " }]" * depth


def test_repeats_nest_eight_deep_and_are_not_written_out():
    assert len(parse(nested(8), "j.toml").cycle) == 1
    for depth in (9, 5000):
        with pytest.raises(FileError, match="8 deep"):
            parse(nested(depth), "j.toml")


@pytest.mark.parametrize(
    ("opening", "part", "message"),
    [
        ("", "[[rows]]\n", "100,000 rows"),
        ("rows = [", '{ label = "]", at = { X = 1 } }, # }\n', "100,000 rows"),
        ("", "a.", "too deeply"),
        ("#", "-" * 200, "20 MB"),
    ],
)
def test_what_is_too_large_is_refused_before_it_is_read(tmp_path, monkeypatch, opening, part, message):
    monkeypatch.delattr(tomllib, "loads")
    (path := tmp_path / "j.toml").write_text(LEAST + opening + part * 100_001, encoding="utf-8")
    with pytest.raises(FileError, match=message):
        job_file.load(path)


def test_saving_keeps_the_previous_file_and_never_writes_what_would_not_open(tmp_path):
    (path := tmp_path / "j.toml").write_text("# mine", encoding="utf-8")
    job_file.save(JOB, path)
    with pytest.raises(FileError, match="row 1"):
        job_file.save(Job(unit="mm", next="auto", rows=(Row(count=0),)), path)
    assert job_file.load(path) == JOB
    assert path.with_name("j.toml.bak").read_text(encoding="utf-8") == "# mine"


def test_comments_stay_with_their_rows_and_steps_through_any_number_of_saves(tmp_path):
    cycle = 'cycle = [\n  { wait_s = 1 },  # settle\n  { ask = "Go on" },\n]\n'
    first, second = '\n# Spot it.\n[[rows]]\nlabel = "#1"\n', '\n[[rows]]\nlabel = "B"  # 6 mm drill\n'
    (path := tmp_path / "j.toml").write_text(LEAST + cycle + first + second, encoding="utf-16")
    job = job_file.load(path)
    job = replace(job, rows=job.rows[::-1], cycle=job.cycle[:1])
    for _ in range(3):
        job_file.save(job, path)
    text = path.read_text(encoding="utf-8")
    assert job_file.load(path) == job
    assert "{ wait_s = 1 },  # settle\n]" in text
    assert text.endswith(second + first)


NAMES = st.text(st.characters(exclude_categories=["C", "Z"]), min_size=1, max_size=6)
AMOUNTS = st.builds(
    Amount,
    st.fractions(-(10**9), 10**9, max_denominator=10**9) | st.decimals(-999, 999, places=14).map(Fraction),
    st.sampled_from(["", "mm", "in", "deg", "turns", "steps"]),
)


@given(NAMES, NAMES, AMOUNTS | st.builds(SavedPosition, NAMES))
def test_any_label_name_and_amount_comes_back_exactly(label, axis, place):
    job = Job(name=label, unit="in", next="operator", rows=(Row(label, {axis: place}),))
    assert parse(job_file.dump(job), "j.toml") == job


VALUES = ["-1", "1e999", "1e-300", "9" * 5000, "true", '""', '"x"', "[]", "[[1]]", "{}", "[{}]", "1979-05-27"]
VALUE_SPANS = [match.span(1) for match in re.finditer(r'(?== ("[^"\\]*"|[-\w.]+|{[^{}]*}|\[[^][]*\]))', TEXT)]


@settings(max_examples=300)
@given(st.sampled_from(VALUE_SPANS), st.sampled_from(VALUES))
def test_only_our_own_errors_come_out_of_a_damaged_file(span, value):
    try:
        job = parse(TEXT[: span[0]] + value + TEXT[span[1] :], "j.toml")
    except FileError:
        return
    assert parse(job_file.dump(job), "j.toml") == job
