import sys

import pytest

from stepdeck import __version__
from stepdeck.base.logfile import log_path


@pytest.fixture
def start(script, monkeypatch):
    """Starts as Stepdeck.exe does, without a console. Returns the status and the message boxes."""

    def start(*words):
        boxes = []
        with monkeypatch.context() as patch:
            patch.setattr(sys, "argv", ["Stepdeck.exe", *words])
            patch.setattr(sys, "stdout", None)
            patch.setattr(sys, "stderr", None)
            return script("start_window").start(lambda *box: boxes.append(box)), boxes

    return start


def test_a_wrong_call_is_shown_and_logged(start):
    status, [(text, is_error)] = start("Bench.toml", "--demo")
    assert (status, is_error) == (2, True)
    assert text == f"Give a workspace or --demo, not both.\n\nThe log is {log_path()}"
    assert "not both" in log_path().read_text(encoding="utf-8")


@pytest.mark.parametrize("module", ["stepdeck.cli.main", "stepdeck.cli.window"])
def test_an_import_error_is_shown_and_its_traceback_logged(start, monkeypatch, module):
    monkeypatch.setitem(sys.modules, module, None)
    status, [(text, is_error)] = start()
    assert (status, is_error) == (1, True)
    assert module in text
    assert text.count(str(log_path())) == 1
    assert "Traceback" not in text
    assert "Traceback" in log_path().read_text(encoding="utf-8")


def test_a_failure_is_shown_even_if_it_cannot_be_logged(start, monkeypatch, tmp_path):
    (tmp_path / "file").touch()
    monkeypatch.setenv("STEPDECK_HOME", str(tmp_path / "file"))
    assert start("Bench.toml", "--demo") == (2, [("Give a workspace or --demo, not both.", True)])


def test_the_version_is_shown(start):
    assert start("--version") == (0, [(f"Stepdeck {__version__}\n", False)])


def test_success_shows_nothing(start):
    assert start("status", "--device", "genstepper:sim") == (0, [])
