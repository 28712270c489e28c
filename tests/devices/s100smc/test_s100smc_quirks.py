"""The contract and the guided check, on boards with quirks."""

import pytest

from stepdeck.devices.settings import non_defaults
from stepdeck.devices.state import Outcome
from tests.devices.s100smc.quirks import draw
from tests.support.promises import every_promise, hold_to
from tests.support.rig import Rig
from tests.support.shop import Shop
from tests.support.technician import Technician


@every_promise
def test_every_promise_holds_on_any_board(promise, monkeypatch):
    hold_to(promise, "s100smc", draw, monkeypatch)


@pytest.mark.parametrize(
    ("quirks", "found"),
    [
        (["low_byte_first"], {"count_bytes": "low_first"}),
        (["ramps_uncounted", "last_motor_first"], {"counts_include_ramps": False, "count_motors": "2_first"}),
        (["longer_ramps"], {"ramp": False}),
    ],
)
def test_the_guided_check_finds_the_settings_although_its_first_move_fails(quirks, found):
    shop = Shop("s100smc", **dict.fromkeys(quirks, True))
    technician = Technician(shop, only=["Direction", "Ramp steps", "Lost steps"])
    findings = technician.check().findings
    assert non_defaults(shop.device.config.settings) | non_defaults(shop.axis.config.settings) == found
    assert (len(technician.troubles), findings[-1]) == (1, "Lost steps: No steps were lost at this speed.")


@pytest.mark.parametrize("delay_s", [0, 0.016, 0.06])
def test_answers_put_off_until_a_moves_end_are_not_taken_for_answers_during_the_next(delay_s):
    rig = Rig("s100smc", counts_in_motion="late", ramp=False)
    rig.simulator.delay_s = delay_s
    for steps, speed in ((100, 100), (50, 60), (40, 120), (400, 100), (-2, 120), (120, 120)):
        assert rig.move("0", steps, speed).outcome is Outcome.ARRIVED
        assert not rig.driver.answers_in_motion


def test_the_guided_check_finds_a_board_that_answers_late():
    shop = Shop("s100smc", counts_in_motion="late", longer_ramps=True)
    Technician(shop, only=["Direction", "Only one motor turns", "Answers during a move"]).check()
    assert (shop.device.config.settings.watch, shop.device.snapshot.fault) == ("never", None)
