import json
from argparse import Namespace

import pytest

from stepdeck.base.errors import FileError, InputError
from stepdeck.base.files.textfiles import decode
from stepdeck.cli.casa import check
from stepdeck.devices.casa.language.analysis import analyse
from stepdeck.devices.casa.language.files import encode_source, export_plain

SOURCE = "( Rührwerk: 45° hin\nclr\np\nmot 2  ( Säule\nm 1\nx 400\nt 400\nf 800\nw 10\nc 0\nq\nsave 3\n"
WINDOWS = SOURCE.replace("\n", "\r\n")
LOOSE = "\n( Rührwerk: 45° hin\n CLR\nP \nMOT2\t(Säule)\n\nM1\nX\xa0400\nT  400\nF0800\nW10\nC0\nQ\nSAVE3"
SAVED_AS = {
    "utf-8": SOURCE.encode(),
    "notepad": WINDOWS.encode("utf-8-sig"),
    "ansi": WINDOWS.encode("cp1252"),
    "dos": WINDOWS.encode("cp850") + b"\x1a",
    "utf-16": WINDOWS.encode("utf-16"),
    "utf-16-be": WINDOWS.encode("utf-16-be"),
    "cr": SOURCE.replace("\n", "\r").encode(),
    "loose": LOOSE.encode(),
}


@pytest.fixture
def run_check(tmp_path, capsys):
    def run(data, as_json):
        path = tmp_path / "job.txt"
        path.write_bytes(data)
        status = check.command(Namespace(file=path, json=as_json))
        printed = capsys.readouterr().out
        return status, json.loads(printed) if as_json else printed.replace(str(path), "job.txt")

    return run


@pytest.mark.parametrize("kind", SAVED_AS)
def test_every_kind_of_file_gives_the_same_program(run_check, kind):
    program = {
        "slot": 3,
        "commands": ["mot 2", "m 1", "x 400", "t 400", "f 800", "w 10", "c 0"],
        "bytes": 28,
        "seconds": 3.0,
        "travel": {"1": 0, "2": 800},
        "loops": False,
    }
    assert run_check(SAVED_AS[kind], True) == (0, {"programs": [program], "problems": []})


@pytest.mark.parametrize("kind", SAVED_AS)
def test_saving_keeps_every_comment(kind):
    opened = decode(SAVED_AS[kind], "job.txt")
    for text in (opened.content, opened.content + "\n( 10 Ω → 位置"):
        again = decode(encode_source(text, opened.encoding, "job.txt")[0], "job.txt").content
        assert again == text
        assert "Rührwerk: 45°" in again


def test_saving_keeps_the_code_page():
    assert encode_source(SOURCE, "cp1252", "job.txt") == (SAVED_AS["ansi"], "cp1252")


def test_what_would_not_open_again_is_not_saved():
    with pytest.raises(FileError, match="2 MB"):
        encode_source("(" * 2_000_001, "utf-8", "job.txt")


def test_errors_are_printed_with_file_and_line(run_check):
    status, printed = run_check(b"o 1\n\nb 65001\n", False)
    assert status == 1
    assert printed.startswith("job.txt:3: error: The distance must be 0 to 65000 steps, not 65001.")


def test_warnings_do_not_fail_the_check(run_check):
    status, result = run_check(b"w 0\ng\no 1\n", True)
    assert status == 0
    assert [(each["line"], each["severity"]) for each in result["problems"]] == [(3, "warning")]
    assert (result["programs"][0]["slot"], result["programs"][0]["seconds"]) == (None, None)


@pytest.mark.parametrize(
    ("data", "cause"),
    [(b"\x7fELF\x02\x01\x00\x00", "binary"), (b"h\n" * 1_000_001, "2 MB")],
    ids=["binary", "large"],
)
def test_other_files_are_refused(run_check, data, cause):
    with pytest.raises(FileError, match=cause):
        run_check(data, False)


TYPED = ["clr", "p", "mot 2", "m 1", "x 400", "t 400", "f 800", "w 10", "c 0", "q", "save 3"]
BODY = TYPED[2:-2]


def log(lines):
    return "".join(f"{line}\r\n" for line in lines).encode()


LOGS = {
    "backspace": log(TYPED).replace(b"f 800", b"f 9\b \b81\x7f00"),
    "prompts": log(f"CASA> {line}" for line in TYPED),
    "colour": log(f"\x1b[1m>\x1b[0m{line}\x1b[K\r\n\0\0ok\x07" for line in TYPED),
    "said back": log(f"> {line}\r\n{line.upper()}" for line in TYPED),
    "session": log(
        [
            *("=~=~= log of 1 May =~=~=", "> clr", "> p"),
            *(f"{number:3}: {line}" for number, line in enumerate([*BODY, "q"], start=1)),
            *("7 commands stored", "> save 3", "> l", *BODY, "> "),
        ]
    ),
    "listing": log(["> l", "f 1", "> l", "Program:", *BODY, "Q", "> "]),
}


@pytest.mark.parametrize("kind", LOGS)
def test_a_terminals_log_gives_the_program_that_was_typed(run_check, kind):
    status, result = run_check(LOGS[kind], True)
    assert (status, [each["commands"] for each in result["programs"]]) == (0, [BODY])
    assert kind == "backspace" or "terminal's log" in result["problems"][0]["message"]


@pytest.mark.parametrize("line", ["> f 8oo", "f 8oo", "  4: ff 800"])
def test_a_slip_in_a_log_is_an_error_on_its_own_line(run_check, line):
    status, result = run_check(log(["> clr", "> p", line, "> q"]), True)
    assert (status, [each["line"] for each in result["problems"] if each["severity"] == "error"]) == (1, [3])


def test_a_hole_in_a_file_is_not_taken_for_padding(run_check):
    with pytest.raises(FileError, match="line 2 holds the byte 0x00"):
        run_check(b"f 1\r\n" + bytes(512) + b"f 2\r\n", True)


@pytest.mark.parametrize(
    ("line", "hidden"),
    [
        ("(feed) f 640 (out)", "f 640"),
        ("w 1 (rest) b 20", "b 20"),
        (f"(feed) F640 ({'out ' * 30})", "F640"),
        ("(again) g (for ever)", "g"),
        ("(a) i 1 1 stop (b), o 1", "i 1 1 stop, o 1"),
        ("(see the note) a little more", ""),
        ("( f 640 (out)", ""),
    ],
)
def test_a_command_hidden_by_a_comment_is_warned_of(line, hidden):
    warned = [each.message.partition(" is not sent")[0] for each in analyse(line).problems]
    assert warned == ([hidden] if hidden else [])


def test_export_is_framed_and_bare():
    assert export_plain(analyse("Repeat 2 ( ü\nO1\nend")) == b"clr\r\np\r\no 1\r\no 1\r\nq\r\n"
    assert export_plain(analyse(SOURCE)).endswith(b"c 0\r\nq\r\nsave 3\r\n")
    with pytest.raises(InputError):
        export_plain(analyse("o 2"))
