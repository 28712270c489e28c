import subprocess
import sys
import threading

import pytest

from stepdeck.base.errors import FileError
from stepdeck.base.files import disk


def test_work_is_done_in_order_while_the_caller_goes_on():
    released, done = threading.Event(), []
    disk.later(released.wait)
    disk.later(lambda: done.append("write"))
    reading = disk.submit(done.copy)
    assert not reading.done()
    released.set()
    assert reading.result(30) == ["write"]


def test_a_failure_reaches_whoever_waits_or_else_the_log(caplog):
    def fail():
        raise FileError("The disk is full.")

    with pytest.raises(FileError):
        disk.submit(fail).result(30)
    assert caplog.messages == []
    disk.later(fail)
    disk.finish()
    assert caplog.messages == ["The disk is full."]


def test_what_is_asked_for_while_python_exits_is_still_written(tmp_path):
    script = (
        "import atexit, pathlib, sys; from stepdeck.base.files import disk;"
        "atexit.register(disk.later, lambda: pathlib.Path(sys.argv[1]).write_text('kept'))"
    )
    subprocess.run([sys.executable, "-c", script, tmp_path / "last"], check=True)
    assert (tmp_path / "last").read_text() == "kept"
