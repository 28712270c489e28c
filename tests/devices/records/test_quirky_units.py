"""The guided check on controllers with quirks that it has not been told of, and the replay of its records."""

import os
import random
from importlib import import_module

import pytest

from stepdeck.devices.registry import kind_of
from stepdeck.devices.settings import fields
from stepdeck.devices.state import Outcome
from stepdeck.machine.commissioning import check_record
from stepdeck.machine.motion import moves
from stepdeck.machine.workspace import setup_edits
from tests.devices.records.replay import Replay, parse
from tests.support.kinds import KEYS
from tests.support.shop import Shop
from tests.support.technician import Technician

SEEDS = range(int(os.environ.get("STEPDECK_DRAWS", "1")))


def shop_with(key, **quirks):
    """The driver has its default settings, but for those that describe how the controller was ordered."""
    kind = kind_of(key)
    of_simulator = {name: quirks[name] for name in quirks.keys() & fields(kind.simulator_settings)}
    shop = Shop(key, connect=False, **of_simulator)
    alike = {name: quirks[name] for name in of_simulator.keys() & fields(kind.settings)}
    shop.run(setup_edits.configure(shop.device, alike))
    shop.connect()
    return shop


@pytest.mark.parametrize("key", KEYS)
@pytest.mark.parametrize("seed", SEEDS)
def test_the_check_leaves_an_axis_that_moves_exactly_and_a_record_that_replays(key, seed):
    shop = shop_with(key, **import_module(f"tests.devices.{key}.quirks").draw(random.Random(seed)))
    technician = Technician(shop, thinks_s=0.4)
    record = technician.check(with_record=True).record()
    assert technician.is_complete
    for steps in (300, -120):
        from_steps = shop.shaft().position_steps
        assert shop.run(moves.move_by(shop.axis, steps)).outcome is Outcome.ARRIVED
        assert shop.shaft().position_steps == from_steps + steps
    Replay(parse(check_record.as_text(record))).run()
