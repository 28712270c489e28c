"""Short records of simulators."""

from stepdeck.devices.registry import kind_of
from stepdeck.machine.commissioning import check_record
from tests.devices.records.replay import parse
from tests.support.shop import Shop
from tests.support.technician import Technician


def recorded(key, *, prepare=lambda _shop: None, decide=lambda _shop, _prompt: None, **simulator_values):
    """The first move, and the steps that move nothing, as read back from the record's text."""
    shop = Shop(key, **simulator_values)
    prepare(shop)
    only = ["Direction", *(check.title for check in kind_of(key).checks if not check.moves_steps)]
    technician = Technician(shop, only=only, decide=lambda prompt: decide(shop, prompt), thinks_s=0.05)
    text = check_record.as_text(technician.check(with_record=True).record())
    shop.close()
    return parse(text)
