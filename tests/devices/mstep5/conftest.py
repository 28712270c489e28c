import pytest

from stepdeck.devices.mstep5 import port_io


@pytest.fixture(autouse=True)
def dev_port(tmp_path, monkeypatch):
    """No test here can reach the machine's own I/O ports."""
    path = tmp_path / "port"
    monkeypatch.setattr(port_io, "DEV_PORT", path)
    return path
