import pytest

from tests.support.operator import Operator


@pytest.fixture
def bench(start_panel, tmp_path):
    """A panel on simulators of the given kinds, with the first axis selected."""

    def start(*keys, extra=""):
        path = tmp_path / "bench.toml"
        devices = (
            f'[[devices]]\nname = "{"ABCDE"[place]}"\nkind = "{key}"\nport = "sim"\n'
            for place, key in enumerate(keys)
        )
        path.write_text("format = 1\n" + "".join(devices) + extra, encoding="utf-8")
        panel = start_panel(path)
        panel.select(panel.machine.axes[0])
        return panel

    return start


@pytest.fixture
def operate(start_panel, tmp_path, monkeypatch):
    """An operator at the Operate screen of a workspace with these devices. The waits for slips are short."""
    monkeypatch.setattr("stepdeck.views.operate.state_line.SETTLING_S", 0.05)
    monkeypatch.setattr("stepdeck.session.open_job.BOUNCE_S", 0)

    def start(devices, *, homed=True):
        path = tmp_path / "shop.toml"
        path.write_text(f"format = 2\noperator_mode = true\n{devices}", encoding="utf-8")
        operator = Operator(start_panel(path))
        if homed:
            operator.panel.reference()
        return operator

    return start
