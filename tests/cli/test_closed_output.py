"""Commands whose reader has gone, as after `| head`."""

import errno
import io
import json
import os
import subprocess
import sys

import pytest

from stepdeck.base.logfile import log_path
from stepdeck.cli.main import main
from stepdeck.jobs.running import run_log
from stepdeck.machine.machine import Machine
from tests.support.served import STEPDECK, sim_thread


class Closing(io.StringIO):
    """It fails from the first text that holds `at`."""

    def __init__(self, at="", number=errno.EPIPE):
        super().__init__()
        self._at, self._number = at, number

    def write(self, text):
        if self._at in text:
            self._at = ""
            raise OSError(self._number, os.strerror(self._number))
        return super().write(text)


@pytest.mark.parametrize(
    ("words", "closed", "status"),
    [(["job", "log"], "stdout", 1), (["--help"], "stdout", 0), (["nonsense"], "stderr", 2)],
)
def test_the_program_ends_quietly_on_a_real_pipe(words, closed, status, monkeypatch):
    monkeypatch.delenv("PYTHONUNBUFFERED", raising=False)
    reader, writer = os.pipe()
    os.close(reader)
    streams = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, closed: writer}
    ended = subprocess.run([*STEPDECK, *words], timeout=60, **streams)
    os.close(writer)
    assert (ended.returncode, ended.stdout or ended.stderr or b"") == (status, b"")


@pytest.mark.parametrize("number", [errno.EPIPE, errno.EINVAL], ids=["posix", "windows"])
def test_a_job_is_stopped_and_not_at_fault(tmp_path, capsys, monkeypatch, number):
    job = tmp_path / "job.toml"
    job.write_text(
        'format = 1\nunit = "steps"\nnext = "auto"\nrows = [{ at = { A = 2 } }, { at = { A = 50 } }]'
    )
    with sim_thread("genstepper") as (port, board):
        shop = tmp_path / "shop.toml"
        device = f'name = "T"\nkind = "genstepper"\nport = "{port}"\naxes.x.name = "A"'
        shop.write_text(f"format = 2\n[[devices]]\n{device}")
        monkeypatch.setattr(sys, "stderr", Closing("1 of 2 done", number))
        assert main(["job", "run", str(job), "--workspace", str(shop), "--yes", "--json"]) == 1
        board.sync()
        assert board.shafts["x"].odometer_steps == 2
    assert json.loads(capsys.readouterr().out) == {"outcome": "stopped", "done": 1, "pieces": 2}
    assert [(each.outcome, each.faults) for each in run_log.entries()] == [("stopped", 0)]
    assert not log_path().exists()


def test_stop_still_reaches_every_device(tmp_path, monkeypatch):
    shop, stopped, connect = tmp_path / "shop.toml", [], Machine.connect
    devices = (
        f'[[devices]]\nname = "{key}"\nkind = "{key}"\nport = "sim"\n' for key in ("casa", "genstepper")
    )
    shop.write_text("format = 2\n" + "".join(devices))

    async def note_stop(machine, device, **options):
        await connect(machine, device, **options)
        stopped.append(device.name)

    monkeypatch.setattr(Machine, "connect", note_stop)
    monkeypatch.setattr(sys, "stderr", Closing())
    assert main(["stop", "--workspace", str(shop)]) == 1
    assert stopped == ["genstepper"]


def test_a_full_disk_is_named(capsys, monkeypatch):
    monkeypatch.setattr(sys, "stdout", Closing(number=errno.ENOSPC))
    assert main(["job", "log"]) == 1
    assert (
        capsys.readouterr().err == f"stepdeck: The output cannot be written: {os.strerror(errno.ENOSPC)}.\n"
    )


def test_a_stream_that_was_never_open_is_left_out(tmp_path, capsys, monkeypatch):
    (program := tmp_path / "empty.txt").write_text("")
    monkeypatch.setattr(sys, "stderr", None)
    assert (main(["nonsense"]), capsys.readouterr().out) == (2, "")
    monkeypatch.setattr(sys, "stdout", None)
    assert main(["casa", "check", str(program)]) == 0
