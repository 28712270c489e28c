import sys

import pytest

from stepdeck.base.errors import StepdeckError
from stepdeck.base.system import qt_libraries

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="Qt brings all it needs elsewhere")


def test_missing_libraries_are_named_as_packages(monkeypatch):
    monkeypatch.setenv("QT_QPA_PLATFORM", "xcb")
    monkeypatch.setattr(
        qt_libraries, "_loads", lambda name: name not in ("libEGL.so.1", "libxcb-cursor.so.0")
    )
    with pytest.raises(StepdeckError, match=r"apt install libegl1 libxcb-cursor0$"):
        qt_libraries.require_qt_libraries()


def test_no_display_is_said_plainly(monkeypatch):
    for name in ("QT_QPA_PLATFORM", "DISPLAY", "WAYLAND_DISPLAY"):
        monkeypatch.delenv(name, raising=False)
    with pytest.raises(StepdeckError, match="no display"):
        qt_libraries.require_qt_libraries()
