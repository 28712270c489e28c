import errno
import os
import subprocess
import sys

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from stepdeck.base.errors import FileError
from stepdeck.base.files.saving import write_atomically
from stepdeck.base.files.textfiles import decode


def test_a_binary_file_is_refused_with_its_line():
    with pytest.raises(FileError, match="line 2 holds the byte 0x1B"):
        decode(b"one\ntwo\x1b\n", "x")


@settings(derandomize=True, max_examples=300, deadline=None)
@given(
    st.sampled_from(["", "MZ", "GIF89a", "%PDF-", "+ADw-", "# coding: cp1251\n", '<meta charset="cp1252">']),
    st.text(st.characters(exclude_categories=["C"]) | st.sampled_from("a \n"), max_size=6),
)
def test_utf8_reads_back_exactly_however_short(opening, text):
    assert decode((opening + text).encode(), "x") == (opening + text, "utf-8")


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-32"])
@pytest.mark.parametrize("text", ["a", "Полка 1\n", "棚板,2\n"])
def test_a_byte_order_mark_is_believed(text, encoding):
    assert decode(text.encode(encoding), "x") == (text, encoding)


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
