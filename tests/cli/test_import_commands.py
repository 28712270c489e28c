import io
import json
import shlex
import subprocess
import sys
from fractions import Fraction
from pathlib import Path

import pytest

from stepdeck.cli.main import main
from stepdeck.jobs.format import job_file
from tests.support.paths import ROOT

LIST = 'Part,Length,Qty\nPost,1250,2\nSlat,24",3\nCap,?,1\n'


@pytest.fixture
def stepdeck(capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("list.csv").write_text(LIST, encoding="utf-8")
    Path("holes.csv").write_text("X (in),Y (in),Dia\n3,1,0.5\n2,1,0.25\n1,1,0.5\n", encoding="utf-8")
    return lambda line: (main(["job", *shlex.split(line)]), *capsys.readouterr())


def places(name):
    return [[each.value for each in row.at.values()] for row in job_file.load(Path(name)).rows]


def test_json_has_the_rows_in_mm_and_what_was_left_out(stepdeck):
    status, out, error = stepdeck("import list.csv --axis Fence --unit mm --json")
    assert (status, error) == (0, "")
    assert json.loads(out) == {
        "pieces": 5,
        "rows": [{"label": "Post", "mm": [1250.0], "count": 2}, {"label": "Slat", "mm": [609.6], "count": 3}],
        "left_out": [{"line": 4, "reason": "The length '?' is not a number."}],
        "notes": [],
    }
    assert not list(Path().glob("*.toml"))


def test_pasted_text_is_shown_with_its_extent_columns_and_what_was_left_out(stepdeck, monkeypatch):
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(LIST.encode())))
    status, out, _ = stepdeck("import - --axis Fence --unit mm")
    assert status == 0
    assert all(
        each in out for each in ("Pieces: 5", "from 609.6 to 1250 mm", "count=Qty", "Left out, line 4")
    )


def test_a_pushers_job_is_saved(stepdeck):
    line = "import list.csv --axis P --unit mm --pusher --stock 6m --kerf 1/8in --trim 10 --output Gate.toml"
    status, out, _ = stepdeck(line)
    assert (status, "P: from" in out, "Lengths: from 609.6 to 1250 mm" in out) == (0, False, True)
    assert places("Gate.toml")[:2] == [[5990], [Fraction("4736.825")]]
    assert job_file.load(Path("Gate.toml")).name == "Gate"


def test_holes_are_placed_and_the_job_is_ordered_but_the_json_keeps_the_files_order(stepdeck):
    flags = "--mirror x --rotate 90 --shift 25.4mm 0 --nearest --output h.toml --json"
    status, out, _ = stepdeck(f"import holes.csv --axis X --axis Y {flags}")
    assert (status, [row["mm"] for row in json.loads(out)["rows"]]) == (
        0,
        [[0, -76.2], [0, -50.8], [0, -25.4]],
    )
    assert places("h.toml")[0] == [0, -2]
    assert job_file.load(Path("h.toml")).unit == "in"


@pytest.mark.parametrize(
    ("flags", "expected"),
    [
        ("--divisions 7 --axis T", [[Fraction(360 * n, 7)] for n in range(7)]),
        ("--every 15 --start 5 --arc 30 --run-up 2 --axis T", [[5], [20], [35]]),
        (
            "--circle 2 '1 in' --start 90 --axis X --axis Y --unit mm",
            [[0, Fraction("12.7")], [0, Fraction("-12.7")]],
        ),
        ("--line 2 '1 1/2' --rotate 90 --axis X --axis Y --unit in", [[0, 0], [0, 1.5]]),
        ("--grid 2 2 10 20 --shift 1 2 --axis X --axis Y --unit mm", [[1, 2], [11, 2], [11, 22], [1, 22]]),
    ],
)
def test_patterns_are_made(stepdeck, flags, expected):
    status, out, _ = stepdeck(f"make {flags} --output j.toml --json")
    assert (status, json.loads(out)["pieces"], places("j.toml")) == (0, len(expected), expected)


@pytest.mark.parametrize(
    ("line", "said"),
    [
        ("import list.csv --axis F", "--unit"),
        ("import list.csv --axis F --unit deg", "--unit"),
        ("import holes.csv --axis F", "--column"),
        ("import list.csv --axis F --column length", "ROLE="),
        ("import nowhere.csv --axis F", "no file"),
        ("import holes.csv --axis X --axis x", "two names"),
        ("import holes.csv --axis X --axis Y --kerf 3", "--kerf does not apply"),
        ("import list.csv --axis F --unit mm --nearest", "--nearest does not apply"),
        ("import list.csv --axis F --unit mm --pusher --stock 6m", "--kerf"),
        ("import list.csv --axis F --unit mm --stock 1m", "row 1 (Post)"),
        ("import list.csv --axis F --unit mm --stock 6°", "--stock"),
        ("import list.csv --axis F --unit mm --output ./list.csv", "replace"),
        ("make --divisions 2.5 --axis T", "whole"),
        ("make --divisions 5 --axis X --axis Y", "one --axis"),
        ("make --line 3 10 --axis X --axis Y", "--unit"),
    ],
)
def test_a_wrong_call_is_exit_2_and_saves_nothing(stepdeck, line, said):
    status, out, error = stepdeck(line if "--output" in line else f"{line} --output j.toml")
    assert (status, out, error.count("\n"), said in error) == (2, "", 1, True)
    assert not Path("j.toml").exists()
    assert Path("list.csv").read_text(encoding="utf-8") == LIST


def test_a_text_file_loads_none_of_the_large_libraries(stepdeck, tmp_path):
    script = (
        "import sys; from stepdeck.cli.main import main;"
        "status = main(['job', 'import', sys.argv[1], '--axis', 'F', '--unit', 'mm']);"
        "print('loaded:', {'PySide6', 'numpy', 'ezdxf', 'openpyxl'} & set(sys.modules), status)"
    )
    words = [sys.executable, "-c", script, tmp_path / "list.csv"]
    assert b"loaded: set() 0" in subprocess.check_output(words, cwd=ROOT)
