"""The contract and the guided check, on boards with quirks."""

import pytest

from stepdeck.devices.settings import non_defaults
from stepdeck.machine.workspace import setup_edits
from tests.devices.genstepper.quirks import draw
from tests.support.promises import every_promise, hold_to
from tests.support.shop import Shop
from tests.support.technician import Technician


@every_promise
def test_every_promise_holds_on_any_board(promise, monkeypatch):
    hold_to(promise, "genstepper", draw, monkeypatch)


def test_the_guided_check_finds_every_report_that_differs():
    shop = Shop("genstepper", target_report="remaining", stop_rate_report="one_more")
    shop.run(setup_edits.configure(shop.axis, {"stop_rate": 80}))
    technician = Technician(shop, only=["Direction", "Lost steps"])
    findings = technician.check().findings
    assert non_defaults(shop.device.config.settings) == {
        "read_back_settings": False,
        "read_back_target": False,
    }
    assert findings[-1] == "Lost steps: No steps were lost at this speed."


@pytest.mark.parametrize(
    ("quirk", "found"), [({"ready_line": "low"}, {"detect_pulse_control": False}), ({"ordered": "1E"}, {})]
)
def test_the_guided_check_tells_false_signs_of_pulse_control_from_true_ones_before_it_moves(quirk, found):
    shop = Shop("genstepper", **quirk)
    technician = Technician(shop, only=["Direction", "Pulse control"])
    findings = technician.check().findings
    assert (non_defaults(shop.device.config.settings), technician.troubles) == (found, [])
    assert "Direction: The motor turns, and the direction is right." in findings
