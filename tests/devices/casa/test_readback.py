import pytest

from stepdeck.devices.casa.language.parser import parse_command
from stepdeck.devices.casa.protocol import Stream, split_lines
from stepdeck.devices.casa.readback import Layout, read_listing
from tests.devices.casa.units import wires


def read(text):
    commands = read_listing(text.split("|")).commands
    return None if commands is None else "|".join(wires(commands))


@pytest.mark.parametrize(
    ("listed", "program"),
    [
        ("x3000|T 500|De6000|h|I 1 0 no action", "x 3000|t 500|de 6000|h|i 1 0 n"),
        ("Program:|1: f 5|002 B7|[3] g|4. w 0|4 commands", "f 5|b 7|g|w 0"),
        ("(empty)", ""),
        ("Current sequence|Start of program|f 5|A total of 1 command", "f 5"),
        ("Q", ""),
        ("CASA SMCU V1.06|Held right now|f 5|Q", "f 5"),
        ("CLR|P|F 5|Q|SAVE 2", "f 5"),
        ("No.  Cmd  Arg|--- ---- ---|  1 F 00100|  2 H|  3 END", "f 100|h"),
        ("0000 F=100|00A4 B=20", "f 100|b 20"),
        ("f 1, b 2; h  w 3", "f 1|b 2|h|w 3"),
        ("1: x 300  t 200|3: h 1  f 5", "x 300|t 200|h 1|f 5"),
        ("1 h   2 f 5   3 h 1|4 g", "h|f 5|h 1|g"),
        ("1: f 1   3: f 3|2: f 2   4: q", "f 1|f 2|f 3"),
        ("100: f 1   102: f 3|101: f 2", "f 1|f 2|f 3"),
        ("f 1|-- More --|f 2|Press any key to continue|f 3", "f 1|f 2|f 3"),
        ("Step 1: Forward 100 steps|Step 2: Go to start of sequence", "f 100|g"),
        ("max speed 900 steps/s|step mode is full|motor current is off|home", "x 900|m 1|c 0|h"),
        ("wait for switch closed|if far open then truncate|hold on", "s 0|i 2 0 t|h 1"),
        ("f 100 (forward)|b 5 ; back again", "f 100|b 5"),
    ],
)
def test_a_listing_is_read_in_any_layout(listed, program):
    assert read(listed) == program


@pytest.mark.parametrize(
    "line",
    [
        *(
            "f",
            "save 1",
            "p",
            "f -100",
            "f - 100 2",
            "f 1,000",
            "wait 0.5",
            "wait 500 ms",
            "f 1\ufffd0",
            "f 70000",
        ),
        *("ramp 3000", "JUMP", "662031", "2: unknown command", "-100 f"),
        *("f 5;b -3", "h;zap;g", "i near closes stop", "0002 If near switch closes, stop", "Wait for key"),
    ],
)
@pytest.mark.parametrize("place", ["{}|1: f 5|3: b 5", "1: f 5|{}|3: b 5", "1: f 5|3: b 5|{}"])
def test_what_could_be_a_command_is_neither_dropped_nor_guessed(line, place):
    assert read(place.format(line)) is None


@pytest.mark.parametrize(
    ("listed", "could_be"),
    [
        ("f 1|ramp 3|b 2", True),
        ("ramp 3|ramp 3|ramp 3", True),
        ("f 1|ramp 3|b 20", False),
        ("f 1|ramp 3", False),
        ("ramp 3|ramp 3", False),
        ("p|f 1|ramp 3|b 2", False),
    ],
)
def test_lines_that_are_not_understood_hide_no_difference_in_the_others(listed, could_be):
    program = list(map(parse_command, ["f 1", "a 3", "b 2"]))
    assert read_listing(listed.split("|")).could_be(program, Layout(one_a_line=True)) == could_be


def test_a_heading_is_learned_from_the_empty_listing():
    assert read("RAM 5/30000|f 5") is None
    layout = Layout().with_remarks_of(read_listing(["RAM 0/30000"]))
    assert wires(read_listing(["RAM 5/30000", "f 5"], layout).commands) == ["f 5"]


@pytest.mark.parametrize("bytes_per_read", [1, 3, 100])
def test_the_stream_is_cleaned_however_it_is_cut_up(bytes_per_read):
    data, stream = b"\x1b[1mf 7\b \b64\x1b[0m0\r\0\n\x13b\x1b[8C5\x1b[3;1Hw \xff1\x1b(B\x0c> ", Stream()
    text = "".join(stream.clean(data[at : at + bytes_per_read]) for at in range(0, len(data), bytes_per_read))
    assert split_lines(text) == ["f 640", "b 5", "w \ufffd1", "> "]
