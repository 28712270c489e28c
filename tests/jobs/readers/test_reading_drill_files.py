"""The drill files here are written for these tests, in the manner of the programs named."""

import contextlib
from fractions import Fraction

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from stepdeck.base.errors import FileError, StepdeckError
from stepdeck.jobs.readers.files import pasted_data, read_data
from stepdeck.jobs.readers.imported import Answers, QuestionError

METRIC = "M48|METRIC|T1C0.8|%|T1|"


def read(lines, **answers):
    return read_data(
        pasted_data(lines.replace("|", "\r\n")), "The pasted text", Answers(holes=True, **answers)
    )


def holes_mm(imported):
    scale = Fraction("25.4") if imported.unit == "in" else 1
    return [tuple(float(each * scale) for each in hole[1:4]) for hole in imported.holes]


SAME = {
    "KiCad": "M48|; FORMAT={-:-/ absolute / metric / decimal}|FMAT,2|METRIC|T1C0.762|%|G90|G05|T1|"
    "X127.0Y-2.54|X12.7Y-2.54|T0|M30",
    "old KiCad": "M48|;FORMAT={-:-/ absolute / metric / decimal}|METRIC,TZ|T1C0.762|%|M71|"
    "T1|X127Y-2.54|X12.7|M30",
    "KiCad, LZ": "M48|; FORMAT={3:3/ absolute / metric / suppress trailing zeros}|METRIC,LZ|T1C0.762|%|T1|"
    "X127Y-00254|X0127Y-00254|M30",
    "Altium": "M48|;FILE_FORMAT=2:5|INCH,LZ|;TYPE=PLATED|T1F00S00C0.03000|%|T01|X05Y-001|X005|M30",
    "Eagle 9": "M48|FMAT,2|ICI,OFF|METRIC,TZ,000.000|T1C0.762|%|G90|M71|T1|X127000Y-2540|X12700Y-2540|M30",
    "DipTrace": "M48|INCH|T01C0.03|%|T01|X+050000Y-001000|X+005000Y-001000|T00|M30",
    "gEDA": "M48|INCH,TZ|T11C0.030|%|T11|X50000Y-1000|X5000Y-1000|M30",
    "EasyEDA": "M48|METRIC,LZ,000.000|;Holesize 1 = 0.762 mm|%|G05|T01|X127000Y-002540|X012700|M30",
    "no header": "%|M72|T1C.03|X5.Y-.1|X.5Y-.1|M30",
    "incremental": "M48|METRIC|ICI,ON|T1C0.762|%|G93X0Y0|T1|X127.Y-2.54|X-114.3|M30",
    "changing unit": "M48|METRIC|T1C0.762|%|T1|x127.0 y-2.54 ; first|M72|X0.5|M30",
    "repeat": "M48|METRIC|T1C0.762|%|T1|X127.0Y-2.54|R1X-114.3|M30",
}


@pytest.mark.parametrize("program", SAME)
def test_the_same_holes_as_different_programs_write_them(program):
    imported = read(SAME[program])
    assert (holes_mm(imported), imported.left_out) == ([(127, -2.54, 0.762), (12.7, -2.54, 0.762)], [])


def test_repeats_and_tools():
    imported = read("M48|METRIC|T1C1.0|T2C2.0|%|T2|X1.0Y1.0|R2Y0.5|T1|X3.0|M30")
    assert holes_mm(imported) == [(1, 1, 2), (1, 1.5, 2), (1, 2, 2), (3, 2, 1)]


def test_each_slot_is_left_out_once_and_the_place_it_ends_at_stays():
    imported = read(
        METRIC + "X1.0Y1.0G85X2.0Y3.0|X9.0|G00X4.0Y4.0|M15|G01X5.0|Y6.0|M16|G05|X7.0|M30|X8.0Y8.0"
    )
    assert holes_mm(imported) == [(9, 3, 0.8), (7, 6, 0.8)]
    assert [each.line for each in imported.left_out] == [6, 10, 16]


@pytest.mark.parametrize(
    ("lines", "topic", "answer"),
    [
        ("M48|T1C0.8|%|T1|X12.7Y2.54|M30", "unit", "mm"),
        ("M48|METRIC,TZ|T1C0.8|%|T1|X1270Y254|M30", "digits", "3.2"),
        ("%|M48|M72|T01C0.03|%|T01|X50000Y10000|M30", "digits", "2.5"),
        ("M48|;FILE_FORMAT=4:4|METRIC,LZ,000.000|T1C0.8|%|T1|X0127Y00254|M30", "digits", "3.3"),
        ("M48|METRIC,LZ,000.000|T1C0.8|%|T1|X12700Y2540|M30", "zeros", "TZ"),
    ],
)
def test_what_the_file_leaves_open_is_asked(lines, topic, answer):
    with pytest.raises(QuestionError) as asked:
        read(lines)
    assert asked.value.topic == topic
    assert holes_mm(read(lines, **{topic: answer}))[0][:2] == (12.7, 2.54)


def test_a_file_that_is_cut_short_says_so_and_its_last_number_is_not_believed():
    imported = read(METRIC + "X1.0Y1.0|X2.0Y1")
    assert (len(imported.holes), imported.left_out[0].line) == (1, 7)
    assert "M30" in imported.notes[0]


@pytest.mark.parametrize(
    ("body", "message"),
    [
        ("M25|X1.0Y1.0|M01|M02X5.0|M08", "Line 6"),
        ("G93X5.0Y0|X1.0Y1.0", "Line 6"),
        ("X1.0Y1.0|X2.O|Y3.0", "Line 7"),
        ("X1.0Y1.0|R999999999X1.0", "100,000"),
        ("X1.0Y1.0|" * 100_001, "100,000"),
    ],
    ids=["pattern", "offset", "damage", "repeats", "holes"],
)
def test_what_would_misplace_holes_or_never_end_is_refused(body, message):
    with pytest.raises(FileError, match=message):
        read(f"{METRIC}{body}|M30")


@settings(max_examples=200)
@given(st.lists(st.sampled_from([*"|||XYTCR.-0159", "G00", "G85", "INCH", ",LZ", "M15", "%"]), max_size=20))
def test_any_text_gives_holes_or_our_own_error(pieces):
    with contextlib.suppress(StepdeckError):
        assert read("M48|" + "".join(pieces), unit="mm").unit in ("mm", "in")
