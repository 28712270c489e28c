import errno
import os
import subprocess
import sys

import pytest

from stepdeck.base.errors import FileError
from stepdeck.base.files.saving import write_atomically
from stepdeck.base.files.textfiles import decode


def test_a_binary_file_is_refused_with_its_line():
    with pytest.raises(FileError, match="line 2 holds the byte 0x1B"):
        decode(b"one\ntwo\x1b\n", "x")


def test_a_stray_code_page_byte_does_not_spoil_the_rest_of_a_utf8_file():
    assert decode("Fräse, größer, ".encode() + b"5 \xb5m", "x") == ("Fräse, größer, 5 µm", "utf-8", True)


def test_saving_keeps_the_previous_copy(tmp_path):
    path = tmp_path / "a.toml"
    for data in (b"one", b"two"):
        write_atomically(path, data, keep_previous=True)
    assert (path.read_bytes(), (tmp_path / "a.toml.bak").read_bytes()) == (b"two", b"one")


def test_a_full_disk_loses_nothing(tmp_path, monkeypatch):
    def full(_descriptor):
        raise OSError(errno.ENOSPC, "No space left on device")

    folder = tmp_path / "files"
    folder.mkdir()
    (folder / "a").write_bytes(b"old")
    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(FileError, match="No space left"):
        write_atomically(folder / "a", b"new", keep_previous=True)
    assert {each.name: each.read_bytes() for each in folder.iterdir()} == {"a": b"old"}


@pytest.mark.parametrize(("call", "count"), [("fsync", 1), ("fsync", 2), ("replace", 1), ("replace", 2)])
def test_a_kill_at_any_step_of_a_save_leaves_the_old_file(tmp_path, call, count):
    path = tmp_path / "a"
    path.write_bytes(b"old")
    script = f"""
import itertools, os, pathlib, sys
from stepdeck.base.files.saving import write_atomically
real, calls = os.{call}, itertools.count(1)
os.{call} = lambda *arguments: os._exit(9) if next(calls) == {count} else real(*arguments)
write_atomically(pathlib.Path(sys.argv[1]), b"new", keep_previous=True)
"""
    assert subprocess.run([sys.executable, "-c", script, path], capture_output=True).returncode == 9
    assert path.read_bytes() == b"old"
