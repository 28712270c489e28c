"""The contract's promises, to be held against controllers with quirks. STEPDECK_DRAWS sets how many."""

import inspect
import os
import random

import pytest

from tests.devices.contract import test_contract as contract
from tests.support.rig import Rig

DRAWS = int(os.environ.get("STEPDECK_DRAWS", "2"))
# A quirk may be a reply that the driver cannot read, which the console rightly says.
_ONLY_WITHOUT_QUIRKS = [
    contract.test_the_console_has_words_for_ordinary_traffic_and_for_replies_that_a_stop_cuts
]
every_promise = pytest.mark.parametrize(
    "promise",
    [
        each
        for name, each in vars(contract).items()
        if name.startswith("test_") and not hasattr(each, "hypothesis") and each not in _ONLY_WITHOUT_QUIRKS
    ],
    ids=lambda promise: promise.__name__,
)


def hold_to(promise, key, draw, monkeypatch):
    for seed in range(DRAWS):
        chance = random.Random(f"{promise.__name__} {seed}")
        quirks = draw(chance)
        print(seed, quirks)
        monkeypatch.setattr(contract, "Rig", lambda key, quirks=quirks, **values: Rig(key, **quirks | values))
        choices = {"key": [key], "hard": [False, True], "direction": [-1, 1]}
        promise(*(chance.choice(choices[name]) for name in inspect.signature(promise).parameters))
