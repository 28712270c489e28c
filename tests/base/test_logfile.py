import errno
import os
from pathlib import Path

import pytest

from stepdeck.base.files import disk
from stepdeck.base.log import log
from stepdeck.base.logfile import close_log_file, log_path, open_log_file
from tests.support.held_disk import held_disk

FULL = "x" * 1_000_000


@pytest.fixture
def handler():
    handler = open_log_file()
    yield handler
    close_log_file(handler)


@pytest.fixture
def full_logs():
    for age in range(1, 5):
        older = log_path().with_name(f"stepdeck.log.{age}")
        older.write_text(f"older {age}")
        os.utime(older, (1000 - age, 1000 - age))
    log_path().write_text(FULL)


def logs():
    return {path.read_text(encoding="utf-8") for path in log_path().parent.iterdir()}


def refuse(*_arguments, **_options):
    raise PermissionError(errno.EACCES, "The file is being used by another process")


def test_a_full_log_is_set_aside_and_only_the_oldest_goes(full_logs, handler):
    log.error("A fault")
    disk.finish()
    assert logs() == {"older 1", "older 2", "older 3", FULL, log_path().read_text()}
    assert log_path().read_text().endswith("A fault\n")


def test_a_full_log_that_another_program_holds_loses_nothing(full_logs, handler, monkeypatch):
    rename = os.rename

    def as_on_windows(source, target):
        (refuse if Path(source) == log_path() else rename)(source, target)

    monkeypatch.setattr(os, "rename", as_on_windows)
    with log_path().open():
        for number in range(6):
            log.error("Fault %d", number)
        disk.finish()
    assert {f"older {age}" for age in range(1, 5)} < logs()
    assert log_path().read_text().count("Fault") == 6


def test_records_wait_while_the_log_cannot_be_opened(handler, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(Path, "open", refuse)
        log.error("First")
        disk.finish()
    log.error("Second")
    disk.finish()
    assert [line.split()[-1] for line in log_path().read_text().splitlines()] == ["First", "Second"]


def test_whoever_logs_goes_on_while_the_disk_is_held_and_no_record_is_lost(handler):
    with held_disk():
        for number in range(3000):
            log.info("%d", number)
        assert not log_path().exists()
    assert [int(line.split()[-1]) for line in log_path().read_text().splitlines()] == list(range(3000))


def test_each_of_two_panels_goes_on_in_the_new_file(handler):
    log.error("Before")
    disk.finish()
    with log_path().open("a") as file:
        file.write(FULL)
    close_log_file(handler)
    second = open_log_file()
    log.addHandler(handler)
    log.error("After")
    close_log_file(second)
    assert log_path().read_text().count("After") == 2
