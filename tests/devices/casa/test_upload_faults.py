"""One fault at a byte of an upload. STEPDECK_SWEEP=all tries every byte, and a number tries so many."""

import contextlib
import functools
import itertools
import os

import pytest

from stepdeck.base.errors import StepdeckError
from stepdeck.devices.state import Link
from tests.devices.casa.units import OLD, SILENT, TERMINALS, Bench, name_of

pytestmark = pytest.mark.usefixtures("long_slices")

NEW = ["m 0", "h", "f 120", "b 20"]
SWEEP = os.environ.get("STEPDECK_SWEEP")
NUMBERED = {"numbered": True, "upper_case": True, "line_end": "cr"}
DIALECTS = [
    *TERMINALS,
    *(terminal | NUMBERED for terminal in TERMINALS),
    SILENT | {"unstorable": "ignore", "when_busy": "drop"},
    SILENT | {"unstorable": "store", "lenient": True},
    {"echo": True, "unstorable": "store", "lenient": True, "line_end": "lf"},
    {"programming_echo": "none", "programming_prompt": "number", "escape_codes": True, "when_busy": "first"},
    {"programming_echo": "words", "whole_words": True, "heading": True, "page_lines": 4, "prompt": False},
]


def drop(_bench, _byte):
    return b""


def pull_cable(bench, byte):
    bench.simulator.unplugged = bench.simulator.deaf = True
    return bytes([byte])


def cancel(bench, byte):
    bench.progress.cancelled.set()
    return bytes([byte])


def stop_all(bench, byte):
    bench.worker.stop(hard=True)
    return bytes([byte])


FAULTS = {
    "dropped": ("damage_inbound", drop),
    "reply-dropped": ("damage_outbound", drop),
    "cable": ("damage_inbound", pull_cable),
    "cancel": ("damage_inbound", cancel),
    "stop-in-reply": ("damage_outbound", stop_all),
}


def upload_with_fault(dialect, hook, fault, at):
    """Returns how many bytes crossed the line."""
    bench, count = Bench(**dialect), itertools.count()
    bench.agrees = True  # as --yes does
    simulator = bench.simulator
    setattr(simulator, hook, lambda byte: fault(bench, byte) if next(count) == at else bytes([byte]))
    succeeded = False
    with contextlib.suppress(StepdeckError):
        bench.upload("\n".join(NEW), 3)
        succeeded = True
    setattr(simulator, hook, None)
    if simulator.unplugged:
        bench.run_for(1)
        simulator.unplugged = simulator.deaf = False
    else:
        bench.clock.sleep(0.05)
        simulator.sync()
        assert not simulator.programming, f"byte {at}"
    bench.run_until(lambda: bench.snapshot.link is Link.ONLINE and not bench.driver.is_occupied, within_s=10)
    assert not simulator.programming, f"byte {at}"
    assert bench.slots in ([OLD | {3: NEW}] if succeeded else [OLD, OLD | {3: NEW}]), f"byte {at}"
    assert bench.working in ([NEW] if succeeded else [[], ["b 7"], NEW, OLD[3]]), f"byte {at}"
    assert bench.steps_made == 0, f"byte {at}"
    assert succeeded or at is not None
    return next(count)


@functools.cache
def bytes_of_an_upload(place, hook):
    return upload_with_fault(DIALECTS[place], hook, None, at=None)


@pytest.mark.timeout(0 if SWEEP else 180)
@pytest.mark.parametrize("dialect", DIALECTS if SWEEP else DIALECTS[:12:3], ids=name_of)
@pytest.mark.parametrize("fault", FAULTS)
def test_every_slot_keeps_a_whole_program_and_nothing_moves(dialect, fault):
    total = bytes_of_an_upload(DIALECTS.index(dialect), FAULTS[fault][0])
    stride = 1 if SWEEP == "all" else total // int(SWEEP or 2)
    offset = DIALECTS.index(dialect) * stride // len(DIALECTS)
    for at in range(offset, total, stride):
        upload_with_fault(dialect, *FAULTS[fault], at=at)
