import math

import numpy as np
import pytest

from stepdeck.devices.state import AxisState
from stepdeck.machine.diagnostics.trace_history import POSITION, SPEED, TIME, TraceHistory


def filled(seconds, position=lambda tick: tick % 50, every_s=0.05):
    history = TraceHistory()
    for tick in range(round(seconds / every_s)):
        history.add(
            AxisState(position_steps=position(tick), speed_steps_s=tick % 7, read_at_s=tick * every_s)
        )
    return history


@pytest.fixture(scope="module")
def two_hours():
    return filled(7200, lambda tick: 9999 if tick in (80_003, 143_900) else tick % 50)


@pytest.mark.parametrize("span_s", [10, 60, 300, 900, 3600])
def test_any_span_has_few_rows_in_order_and_keeps_a_one_sample_spike(two_hours, span_s):
    rows = two_hours.rows(7200 - span_s, 7200, 1000)
    assert 100 < len(rows) < 1100
    assert (np.diff(rows[:, TIME]) >= 0).all()
    assert rows[0, TIME] <= 7200 - span_s
    assert rows[-1, TIME] == pytest.approx(7199.95)
    assert (rows[:, POSITION] == 9999).sum() == 1 + (span_s == 3600)
    assert rows[:, SPEED].max() == 6


def test_older_readings_are_dropped(two_hours):
    assert two_hours.rows(0, 7200, 10**9)[0, TIME] > 3000


def test_a_silent_stretch_is_a_gap_at_every_resolution():
    history = filled(100)
    for tick in range(2000):
        history.add(AxisState(position_steps=tick % 9, read_at_s=103 + tick * 0.05))
    for most_rows in (10**6, 500, 10):
        rows = history.rows(0, 300, most_rows)
        assert [round(row[TIME]) for row in rows if math.isnan(row[POSITION])] == [100]


def test_a_flat_stretch_is_two_rows():
    history = TraceHistory()
    for tick in range(500):
        history.add(AxisState(position_steps=5, read_at_s=tick * 0.25))
    assert history.rows(0, 200, 1000)[:, TIME].tolist() == [0, 124.75]
