"""Every record in tests/fixtures/records is replayed."""

import asyncio
import os

import pytest

from stepdeck.machine.commissioning import check_record
from tests.devices.records.making import recorded
from tests.devices.records.replay import Replay, load
from tests.devices.records.script import DepartureError
from tests.support.kinds import KEYS
from tests.support.paths import FIXTURES

FOLDER = FIXTURES / "records"


@pytest.fixture(scope="module", autouse=True)
def _renew_the_simulated_records_if_asked():
    for key in KEYS if os.environ.get("STEPDECK_RECORD") else ():
        asyncio.run(check_record.save(recorded(key), FOLDER / f"simulated-{key}.toml"))


@pytest.mark.parametrize("path", sorted(FOLDER.iterdir()), ids=lambda path: path.name)
def test_the_driver_still_understands_the_record(path):
    record = load(path)
    assert path.name.startswith("simulated-") or not record.simulated
    try:
        Replay(record).run()
    except DepartureError as error:
        renewal = " If that is meant, renew it with STEPDECK_RECORD=1." if record.simulated else ""
        pytest.fail(f"{error}{renewal} See docs/contributing/records.md.", pytrace=False)


def test_each_kind_has_a_record():
    assert {load(path).kind for path in FOLDER.iterdir()} == set(KEYS)
