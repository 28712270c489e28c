"""Transfers to a CASA unit that was written from the manual alone, judged by its program stores."""

import pytest

from stepdeck.devices.casa.progress import Consent
from tests.devices.casa.units import Bench, wires
from tests.devices.independent_boards.casa import Casa
from tests.devices.independent_boards.variants import cases, draw

PROGRAM = [
    "mot 2",
    "m 1",
    "x 900",
    "t 400",
    "i 1 0 sto",
    "h",
    "f 50000",
    "s 1",
    "b 15",
    "o 1",
    "w 0",
    "c 0",
    "g",
]
WORKING = ["b 7", "w 2"]


def stored(lines):
    return [line.partition(" ")[::2] for line in lines]


@pytest.mark.parametrize(("key", "seed"), cases(["casa"]))
def test_a_program_goes_up_and_comes_down_and_nothing_moves(plug, key, seed):
    choices, latency_s = draw(key, seed)
    unit = plug(Casa(**choices), latency_s)
    unit.flash |= {1: stored(["f 11"]), 2: stored(["f 12"])}
    unit.memory, before = stored(WORKING), dict(unit.flash)
    bench = Bench()
    bench.agrees = True
    bench.upload("\n".join(PROGRAM), 2)
    assert unit.flash == before | {2: stored(PROGRAM)}
    assert [each.message.code for each in bench.questions] == ([Consent.UNVERIFIED] if unit.signed else [])

    unit.memory = stored(WORKING)
    commands = bench.transfer(lambda work: work.read([2]))[2].commands
    assert (commands and wires(commands)) == (None if unit.signed else PROGRAM)
    assert unit.memory == stored(WORKING)
    assert (unit.travel, unit.values["o"], unit.programming) == (0, 0, False)


def test_the_copy_of_a_slot_keeps_what_follows_a_command_that_cannot_be_read(plug):
    unit = plug(Casa(listing="one_line", signed=True))
    unit.flash[2] = stored(["m 1", "f 50000", "b 4321"])
    bench = Bench()
    bench.upload("w 5", 2)
    (copy,) = bench.progress.copies
    assert "4321" in copy.read_text(encoding="utf-8")
