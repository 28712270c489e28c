import importlib

import pytest

from tests.support.paths import ROOT


@pytest.fixture
def script(monkeypatch):
    """Imports a module of packaging/, which is a folder of scripts and no package."""
    monkeypatch.syspath_prepend(ROOT / "packaging")
    return importlib.import_module
