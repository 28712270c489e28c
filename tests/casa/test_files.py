import json

import pytest

from app.base.errors import FileError, InputError
from app.base.textfiles import decode
from app.cli.casa_check import check
from app.devices.casa.language.analysis import analyse
from app.devices.casa.language.files import encode_source, export_plain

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
        status = check(path, as_json)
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


def test_export_is_framed_and_bare():
    assert export_plain(analyse("Repeat 2 ( ü\nO1\nend")) == b"clr\r\np\r\no 1\r\no 1\r\nq\r\n"
    assert export_plain(analyse(SOURCE)).endswith(b"c 0\r\nq\r\nsave 3\r\n")
    with pytest.raises(InputError):
        export_plain(analyse("o 2"))
