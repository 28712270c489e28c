"""Seeded combinations of quirks. STEPDECK_DRAWS=500 tries more of them."""

from random import Random

import pytest

from stepdeck.base.errors import DeviceError
from stepdeck.devices.casa.language.parser import parse_command
from stepdeck.devices.casa.progress import (
    Consent,
    DeclinedError,
)
from tests.devices.casa.quirks import draw
from tests.devices.casa.units import OLD, Bench, wires
from tests.devices.contract import test_contract as contract
from tests.support.promises import DRAWS
from tests.support.rig import Rig

pytestmark = pytest.mark.usefixtures("long_slices")
seeds = pytest.mark.parametrize("seed", range(max(DRAWS, 4)))

PROMISES = [
    contract.test_connecting_polling_enabling_and_closing_move_nothing,
    contract.test_moves_are_exact_and_move_only_their_own_axis,
    contract.test_a_move_is_shown_under_way_and_takes_about_the_time_announced,
    contract.test_a_moving_axis_refuses_another_move,
    contract.test_set_position_renames_the_place_without_moving,
    contract.test_the_raw_example_is_harmless_and_the_driver_carries_on,
]
SHORT = ["mot 2", "m 1", "x 900", "i 1 0 sto", "h", "f 2050", "s 1", "h 1", "b 15", "o 1", "w 0", "c 0", "g"]
LONG = ["m 0", *["f 1200", "b 1200"] * 52]
WORKING = ["b 7", "w 2"]


@seeds
def test_the_contract_holds(seed, monkeypatch):
    values = draw(Random(seed))
    monkeypatch.setattr(contract, "Rig", lambda key: Rig(key, **values))
    for promise in PROMISES:
        promise("casa")


@seeds
def test_an_upload_is_verified_or_agreed_to_or_refused_with_its_cause(seed, record_property):
    random = Random(seed)
    values, program = draw(random), random.choice([SHORT, SHORT, LONG])
    fits, agrees = random.random() < 0.7, random.random() < 0.8
    if not fits:
        values["memory_bytes"] = 40 if program is SHORT else random.randint(40, 600)
    bench = Bench(connect=False, working=WORKING, **values)
    bench.simulator.echoing = not values["echo"] and seed % 3 == 0
    bench.wait(bench.worker.connected)
    for slot in random.sample(range(5), random.choice([0, 2, 5])):
        bench.unit.slots[slot] = []
    before, bench.agrees, error = bench.slots, agrees, None
    try:
        bench.upload("\n".join(program), 2)
    except (DeviceError, DeclinedError) as caught:
        error = caught
    bench.run_for(1)
    asked = {question.message.code for question in bench.questions}
    record_property("outcome", type(error).__name__ if error else bench.progress.results[-1])

    assert (bench.steps_made, bench.unit.settings["o"], bench.simulator.programming) == (0, 0, False)
    assert (Consent.UNREAD_WORKING in asked) == values["coded_listing"]
    assert Consent.NO_SLOT_LOADS not in asked or not any(before.values())
    assert Consent.NO_SIGN not in asked or values["unstorable"] == "store"
    assert not bench.snapshot.fault
    if error is None:
        assert (fits, bench.slots) == (True, before | {2: program})
        assert ("NOT verified" in bench.progress.results[-1]) == values["coded_listing"]
        assert (Consent.UNVERIFIED in asked) == values["coded_listing"]
        return
    assert bench.slots == before
    if isinstance(error, DeclinedError):
        assert not agrees
    else:
        assert (fits, "full" in str(error), "cable" in str(error)) == (False, True, False), error
    if bench.working != WORKING:  # only on the user's word, and with a copy kept
        assert asked & {Consent.UNREAD_WORKING, Consent.NO_SIGN}
        assert bench.progress.copies


@seeds
def test_a_download_is_whole_and_leaves_the_working_program(seed):
    values = draw(Random(seed)) | {"coded_listing": False}
    bench = Bench(working=WORKING, **values)
    bench.agrees = True
    bench.unit.slots[3] = list(map(parse_command, SHORT))
    assert wires(bench.transfer(lambda work: work.read([3]))[3].commands) == SHORT
    assert (bench.working, bench.slots, bench.steps_made) == (WORKING, OLD | {3: SHORT}, 0)
