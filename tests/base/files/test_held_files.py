"""Files that another program holds, as on Windows, where that keeps them from being replaced or read."""

import errno
import os
import sys
import time
from pathlib import Path

import pytest

from stepdeck.base.errors import FileError
from stepdeck.base.files.saving import write_atomically
from stepdeck.base.files.textfiles import read_text


@pytest.fixture
def path(tmp_path):
    (tmp_path / "work").mkdir()
    (tmp_path / "work" / "Saw.toml").write_bytes(b"old")
    return tmp_path / "work" / "Saw.toml"


@pytest.fixture
def fail(monkeypatch):
    """Makes a function fail for some simulated seconds. Returns the pauses that were taken."""
    pauses_s = []
    monkeypatch.setattr(time, "sleep", pauses_s.append)

    def fail(owner, name, for_s, number=errno.EACCES):
        working = getattr(owner, name)

        def failing(*arguments):
            if sum(pauses_s) < for_s:
                raise OSError(number, os.strerror(number))
            return working(*arguments)

        monkeypatch.setattr(owner, name, failing)
        return pauses_s

    return fail


@pytest.mark.parametrize(("owner", "name"), [(os, "replace"), (Path, "read_bytes")])
def test_saving_waits_for_a_file_that_is_held_for_a_moment(path, fail, owner, name):
    fail(owner, name, for_s=0.5)
    write_atomically(path, b"new", keep_previous=True)
    assert {each.name: each.read_text() for each in path.parent.iterdir()} == {
        "Saw.toml": "new",
        "Saw.toml.bak": "old",
    }


def test_reading_waits_too(path, fail):
    fail(Path, "open", for_s=0.5)
    assert read_text(path).content == "old"


@pytest.mark.parametrize(
    ("owner", "name", "number", "cause"),
    [
        (os, "replace", errno.EACCES, "another program is holding it"),
        (os, "fsync", errno.ENOSPC, "free some space"),
        (Path, "open", errno.EACCES, "may not write in that folder"),
        (Path, "open", errno.ENOENT, "folder and its drive"),
    ],
)
def test_a_lasting_failure_names_its_own_cause_within_a_second(
    path, fail, monkeypatch, owner, name, number, cause
):
    pauses_s = fail(owner, name, for_s=60, number=number)
    with pytest.raises(FileError, match=cause) as caught:
        write_atomically(path, b"new")
    monkeypatch.undo()
    assert ("space" in caught.value.hint) == (number == errno.ENOSPC)
    assert sum(pauses_s) < 1
    assert [each.read_bytes() for each in path.parent.iterdir()] == [b"old"]


@pytest.mark.skipif(sys.platform != "win32", reason="Only Windows keeps an open file from being replaced")
def test_a_file_that_is_really_held(path, monkeypatch):
    with path.open() as holder:
        with pytest.raises(FileError, match="another program"):
            write_atomically(path, b"new")
        monkeypatch.setattr(time, "sleep", lambda _seconds: holder.close())
        write_atomically(path, b"new")
    assert path.read_bytes() == b"new"
