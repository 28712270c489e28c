import shlex

import pytest

from stepdeck.cli.main import main
from tests.scenarios.released.releases import unpack


@pytest.fixture(autouse=True)
def shop(release, tmp_path, user_home, monkeypatch):
    """Each test, or its module, says which `release` was used here."""
    folder = tmp_path / "shop"
    unpack(release, folder, user_home)
    monkeypatch.chdir(folder)
    return folder


@pytest.fixture
def stepdeck(capsys):
    def call(line):
        try:
            status = main(shlex.split(line))
        except SystemExit as ending:  # --help and --version
            status = ending.code
        return status, *capsys.readouterr()

    return call
