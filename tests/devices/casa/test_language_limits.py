import contextlib
import tracemalloc

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from stepdeck.devices.casa.language.analysis import MOST_PROGRAMS, analyse, analyse_in_slices
from stepdeck.devices.casa.language.commands import COMMANDS, SLOT_BYTES
from stepdeck.devices.casa.language.files import export_plain
from stepdeck.devices.casa.language.parser import LineError, parse_command, parse_line
from stepdeck.devices.casa.language.problems import MOST_PROBLEMS
from stepdeck.devices.casa.language.structure import MOST_COMMANDS

numbers = st.sampled_from(
    ["", "0", "1", "2", "3", "50", "700", "9000", "70000", "1O", "-4", "9" * 30, "1 1 t"]
)
near_lines = st.builds(
    "{} {}{}".format, st.sampled_from(list(COMMANDS)), numbers, st.sampled_from(["", "(é"])
)
sound_lines = st.sampled_from(
    [
        "clr",
        "p",
        "q",
        "save",
        "save 2",
        "repeat 3",
        "repeat 99999999",
        "end",
        "g",
        "f 5",
        "x 60",
        "t 90",
        "w 0",
    ]
)
texts = st.lists(st.one_of(sound_lines, sound_lines, near_lines, st.text(max_size=8)), max_size=25).map(
    "\n".join
)


@given(st.one_of(st.text(), near_lines))
def test_a_line_gives_a_command_that_reads_back_or_our_own_error(line):
    with contextlib.suppress(LineError):
        parse_command(line)
    try:
        command = parse_line(line)
    except LineError:
        return
    assert command is None or parse_line(command.wire) == command


@settings(max_examples=300)
@given(st.one_of(texts, st.lists(sound_lines, max_size=10).map("\n".join)))
def test_any_text_is_analysed_and_a_sound_one_survives_export(text):
    analysis = analyse(text)
    assert all(problem.line >= 1 and problem.start <= problem.end for problem in analysis.problems)
    if analysis.programs and not analysis.errors:
        again = analyse(export_plain(analysis).decode("ascii"))
        assert not again.errors
        assert [each.wire_lines() for each in again.programs] == [
            each.wire_lines() for each in analysis.programs
        ]
        for program in analysis.programs:
            assert program.stored_bytes == sum(each.stored_bytes for each in program.commands) <= SLOT_BYTES


@pytest.mark.parametrize(
    ("text", "refused"),
    [
        ("repeat 65000\n" * 2000 + "f 1\n" + "end\n" * 2000, True),
        ("repeat 999999999999\n" * 2000 + "end\n" * 2000, False),
        ("repeat 1\n" * 2000 + "o 1\n" + "end\n" * 2000, False),
        ("repeat 99999999\n" * 2000 + "h\n", True),
        ("clr\nsave 1\nsave 2\nrepeat 99999999\nh\nend\n", True),
        ("f " + "7" * 500_000, True),
        ("f " + "0" * 500_000 + "1", False),
        ("i 1 1 " + "a " * 250_000 + "1", True),
    ],
    ids=["bomb", "empty", "deep", "unclosed", "after-save", "digits", "zeros", "spaces"],
)
def test_hostile_text_takes_little_memory(text, refused):
    tracemalloc.start()
    try:
        analysis = analyse(text)
        peak_bytes = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert bool(analysis.errors) == refused
    assert peak_bytes < 10_000_000
    assert all(len(problem.message) < 300 for problem in analysis.problems)


def test_many_full_slots_are_not_all_expanded():
    analysis = analyse("clr\np\nrepeat 15000\nh\nend\nq\nsave\n" * 100)
    assert sum(len(program.steps) for program in analysis.programs) <= MOST_COMMANDS
    assert "not checked from here" in analysis.errors[0].message


def test_endless_files_are_cut_short():
    assert "150000 commands" in analyse("h\n" * (MOST_COMMANDS + 1)).errors[0].message
    analysis = analyse("clr\np\nh\nq\n" + "save\n" * 1000)
    assert (len(analysis.programs), len(analysis.errors)) == (MOST_PROGRAMS, 1)


def test_the_list_of_problems_ends_and_says_so():
    problems = analyse("nonsense\n" * 5000).problems
    assert len(problems) == MOST_PROBLEMS + 1
    assert "not listed" in problems[-1].message


def test_work_comes_in_slices_whose_number_grows_with_the_text():
    small, large = (sum(1 for _ in analyse_in_slices("f 1\nb 1\n" * pairs)) for pairs in (500, 5000))
    assert small > 20
    assert large == pytest.approx(10 * small, rel=0.1)
