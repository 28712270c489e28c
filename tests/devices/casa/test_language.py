import pytest

from stepdeck.base.errors import InputError
from stepdeck.devices.casa.language.analysis import analyse
from stepdeck.devices.casa.language.parser import (
    ArgumentError,
    UnknownCommandError,
    parse_command,
    parse_line,
)
from stepdeck.devices.profiles import Trapezoid

SETUP = "m 0\nx 1000\nt 200\na 2000\nde 2000\n"


def found(text):
    return [(problem.line, problem.severity) for problem in analyse(text).problems]


def wire(text):
    return [[command.wire for command in program.commands] for program in analyse(text).programs]


def fixed(text):
    lines = text.split("\n")
    for edit in next(problem.fix for problem in analyse(text).problems if problem.fix).edits:
        lines[edit.line - 1] = edit.text
    return "\n".join(lines)


@pytest.mark.parametrize(
    ("typed", "sent"),
    [
        ("MOT2", "mot 2"), ("m1", "m 1"), ("DE6000", "de 6000"), ("d", "d"), ("S0", "s 0"),
        ("c", "c"), ("CLR", "clr"), ("l", "l"), ("load 4", "load 4"), (" P ", "p"), ("pe 17 2", "pe 17 2"),
        ("h", "h"), ("H1", "h 1"), ("w 005", "w 5"), ("f\t0", "f 0"), ("b\xa065000", "b 65000"), ("?", "?"),
        ("ym", "ym"), ("i 1 1 TRUNCATE", "i 1 1 t"), ("I20sto", "i 2 0 sto"), ("i 1 0 star", "i 1 0 sta"),
        ("i 2 1 no action", "i 2 1 n"), ("\ufeffx 50", "x 50"), ("Save0", "save 0"),
    ],
)  # fmt: skip
def test_spellings(typed, sent):
    assert parse_command(typed).wire == sent


@pytest.mark.parametrize(
    "typed",
    [
        "f", "f 65001", "f -1", "f 1O0", "f 1,000", "f 1 000", "f 1.5", "f 10²", "f \u0661", "x 49",
        "a 0", "w 1001", "mot 3", "mot", "m 2", "save 5", "ym 0", "g 1", "i 3 1 r", "i 1 2 r", "i 1 1 st",
        "i 1 1 stopp", "i 1 1", "pe 1", "f 1 ( comment", "f " + "9" * 5000, "t 10001",
    ],
    ids=lambda typed: ascii(typed[:16]),
)  # fmt: skip
def test_invalid_arguments(typed):
    with pytest.raises(ArgumentError):
        parse_command(typed)


@pytest.mark.parametrize("typed", ["", "z", "fo 5", "100", "repeat 2", "end"])
def test_what_the_unit_does_not_know(typed):
    with pytest.raises(UnknownCommandError):
        parse_command(typed)


def test_comments_are_not_commands():
    assert parse_line("  ( f 100") is None
    assert parse_line("f100(b 5)").wire == "f 100"
    assert found("( out ) f 100") == [(1, "warning")]


@pytest.mark.parametrize(
    ("before", "after"),
    [
        ("  f 140000 ( far", "  f 65000 ( far\n  f 65000\n  f 10000"),
        ("w 2000", "w 1000\nw 1000"),
        ("f 2O5l", "f 2051"),
        ("f -20", "b 20"),
        ("moto 2 ( lift", "mot 2 ( lift"),
        ("Wait 5", "w 5"),
        ("ff 5", "f 5"),
        ("o 1 ; clamp", "o 1 ( clamp"),
        ("# note", "( note"),
        ("x900 t100", "x900\nt100"),
        ("x 900\nt 700\nx 400 ( top\nt 100 ( start", "x 900\nt 700\nt 100 ( start\nx 400 ( top"),
        ("x 300\nt 700\na 5\nx 900", "x 300\nx 900\na 5\nt 700"),
        ("clr\np\no 1\nsave 3", "clr\np\no 1\nq\nsave 3"),
        ("clr\np\no 1", "clr\np\no 1\nq"),
        ("p\no 1\nq", "clr\np\no 1\nq"),
        ("o 1\nq\nsave 2", "clr\np\no 1\nq\nsave 2"),
        ("o 1\nr", "o 1\n( r"),
        (SETUP + "repeat 2\nf 1\nend", SETUP + "repeat 2\nf 1\nend\nc 0"),
    ],
)
def test_fixes_leave_nothing_wrong(before, after):
    assert fixed(before) == after
    assert not analyse(after).errors


@pytest.mark.parametrize(
    ("text", "problems", "words"),
    [
        ("x 500\nt 300\nx 2000\nt 1000\ng", [(1, "error")], "After g"),
        ("x 500\nt 300\nx 2000\nt 1000", [(1, "warning")], "second time"),
        ("t 100\nrepeat 2\nx 500\nx 900\nt 800\nend", [(3, "error")], "in force, 800"),
        ("x 900\nt 100\nf 5\nb 5\nc 0", [(3, "warning")], "acceleration (a), deceleration (de), step mode"),
        (SETUP + "f 5\nmot 2\nf 5\nc 0", [(6, "warning")], "before any mot"),
        (SETUP + "mot 2\nf 5\nb 7\ng", [(9, "warning")], "motor 2 ends each pass -2 steps"),
        (SETUP + "f 5\nm 1\nb 5\ng", [(9, "warning")], "-5 half steps"),
        ("w 1\ng\n( note\no 1\no 0", [(4, "warning")], "never run"),
        ("repeat 2\nw 1\ng\nend", [(3, "warning")], "never repeats"),
        ("c 1", [(1, "warning")], "current is left on"),
        ("x", [(1, "warning")], "only prints"),
        ("clr\np\nym 1\npe 1 1\nload\nq", [(3, "error"), (4, "error"), (5, "error")], "cannot be stored"),
        ("clr\np\nq\nf 100", [(4, "error")], "at once"),
        ("clr\np\no 1\nq\nsave\nr", [(6, "warning")], "not sent"),
        ("clr\np\no 1\nq\nsave\np\no 0\nq\nsave 2", [(6, "error")], "clr is missing"),
        ("load 2\np\no 0\nq", [(1, "warning"), (2, "error")], "clr is missing"),
        ("clr\np\no 1\nq\nclr\np\no 0\nq\nsave", [(5, "warning")], "no save"),
        ("clr\np\no 1\nq\nsave\nclr\np\no 0\nq\nsave 1", [(10, "warning")], "overwrites"),
        ("clr\np\no 1\nq\nsave 7", [(5, "error")], "0 to 4"),
        ("clr\nsave 3", [(2, "warning")], "erases slot 3"),
        ("o 1\nsave 3", [(2, "error")], "no p"),
        ("save", [(1, "error")], "no program"),
        ("repeat 999999999\no 1", [(1, "error")], "no end"),
        ("o 1\nend", [(2, "error")], "no repeat"),
        ("repeat 0\no 1\nend", [(1, "error")], "1 or more"),
        ("repeat 99999999999999999999\nend", [(1, "warning")], "nothing between"),
        ("repeat 10001\no 1\nend", [(1, "error")], "30003 bytes"),
    ],
)
def test_checks(text, problems, words):
    assert found(text) == problems
    assert words in analyse(text).problems[-1].message


@pytest.mark.parametrize(
    "text",
    [
        "m 1\nx 300\nt 300\nf 10\nc 0",
        SETUP + "f 10\nm 1\nb 5\ng",
        SETUP + "i 1 1 t\nb 65000\ni 1 1 n\nf 100\ng",
        "t 400\nx 700\nt 700\nx 1500\nt 400\nx 700\ng",
        "repeat 10000\no 1\nend",
    ],
)
def test_sound_programs_raise_no_alarm(text):
    assert found(text) == []


def test_no_swap_is_offered_that_breaks_another_pass():
    (problem,) = analyse("x 100\nt 50\nrepeat 2\nx 500\nt 300\nx 900\nt 800\nend").errors
    assert (problem.line, problem.fix) == (4, None)


def test_problems_point_at_the_command():
    (problem,) = analyse("\n\t mot 7  ( lift").problems
    assert (problem.line, problem.start, problem.end) == (2, 2, 7)


def test_repeats_nest():
    assert wire("repeat 2\no 1\nREPEAT3\nw 1\nEnd\nend\no 0") == [["o 1", "w 1", "w 1", "w 1"] * 2 + ["o 0"]]


def test_several_programs():
    text = "( Lift\nclr\np\no 1\nq\np\nw 2\nq\nsave\nsave 0\n\n( Drop\n( gently\nclr\np\no 0\nq\n"
    analysis = analyse(text)
    assert [(each.slot, each.title) for each in analysis.programs] == [(1, "Lift"), (0, ""), (None, "Drop")]
    assert wire(text) == [["o 1", "w 2"], ["o 1", "w 2"], ["o 0"]]
    assert analysis.program_at(12).title == "Drop"


def test_only_sound_programs_are_sendable():
    with pytest.raises(InputError, match="Line 2"):
        analyse("o 1\no 2").sendable()
    with pytest.raises(InputError, match="no program"):
        analyse("( nothing").sendable()


def test_a_move_ramps_at_both_rates():
    # 400 to 700 steps/s: 0.1 s and 55 steps up, 0.05 s and 27.5 steps down.
    assert Trapezoid(2050, 400, 700, 3000, 6000).duration_s == pytest.approx(0.15 + 1967.5 / 700)


def test_figures():
    (program,) = analyse("m 0\nx 500\nt 500\nmot 2\nf 1000\nh\nw 15\nb 1500\nmot 1\nf 250\nc 0").programs
    assert program.seconds == pytest.approx(2 + 1.5 + 3 + 0.5)
    assert program.stored_bytes == 3 + 5 + 5 + 3 + 6 + 2 + 4 + 6 + 3 + 5 + 3
    timeline = program.timeline
    assert (timeline.travel, timeline.lowest[2], timeline.highest[2]) == ({1: 250, 2: -500}, -500, 1000)
    assert timeline.first_run_of[8].start_s == pytest.approx(3.5)
    assert timeline.segment_at(2.5).line == 7


@pytest.mark.parametrize("text", ["w 0", "s 1", "w 1\ng", "f 100", "w 1\nw x", SETUP + "i 1 1 t\nf 100"])
def test_run_time_is_not_guessed(text):
    assert analyse(text).programs[0].seconds is None
