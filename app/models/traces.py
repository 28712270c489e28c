"""The traces of all axes: gathered from the links, and handed out in each axis's own unit."""

import copy
import csv
import io
import math
import time
from collections import defaultdict
from collections.abc import Sequence
from functools import partial
from pathlib import Path
from typing import NamedTuple

from PySide6.QtCore import QLocale

from ..base.errors import InputError
from ..base.files import exports
from ..base.files.spreadsheets import as_text, cell_separator
from ..base.numbers import plain
from ..devices.clock import Clock
from ..machine.axis import Axis
from ..machine.diagnostics.trace_history import ENCODER, ESTIMATED, POSITION, SPEED, TIME, Rows, TraceHistory
from ..machine.machine import Machine

_EXPORT_ROWS = 1_000_000


class _Readings(NamedTuple):
    axis_name: str
    unit: str
    rows: Rows


class Traces:
    def __init__(self, machine: Machine, clock: Clock | None = None) -> None:
        self.histories: dict[Axis, TraceHistory] = defaultdict(TraceHistory)
        self._machine = machine
        self._clock = clock or Clock()
        self._paused_at_s: float | None = None
        self._frozen: dict[Axis, TraceHistory] = {}
        machine.events.structure_changed.subscribe(self._forget_removed)

    def gather(self) -> None:
        for device in self._machine.devices:
            for axis_id, state in device.take_samples():
                self.histories[self._machine.axis_at(device, axis_id)].add(state)

    @property
    def is_paused(self) -> bool:
        return self._paused_at_s is not None

    def set_paused(self, paused: bool, shown: Sequence[Axis]) -> None:
        """What is shown is copied, so that it does not age away while it is studied."""
        self._paused_at_s = self._clock.now_s() if paused else None
        self._frozen = {
            axis: copy.deepcopy(self.histories.get(axis, TraceHistory())) for axis in shown if paused
        }

    def now_s(self) -> float:
        return self._paused_at_s or self._clock.now_s()

    def rows(
        self, axis: Axis, from_s: float, to_s: float, most_rows: int, now_s: float | None = None
    ) -> Rows:
        """Times, given and returned, count from now, so they are negative."""
        now_s = now_s or self.now_s()
        history = self._frozen.get(axis) or self.histories.get(axis) or TraceHistory()
        per_full_step = axis.scale.units_per_step * float(axis.state.microsteps)
        rows = history.rows(now_s + from_s, now_s + to_s, most_rows)
        rows[:, TIME] -= now_s
        rows[:, POSITION : SPEED + 1] *= per_full_step
        return rows

    def reading_text(self, axis: Axis, at_s: float) -> str:
        rows = self.rows(axis, at_s, at_s, 8)
        before = rows[rows[:, TIME] <= at_s]
        is_covered = len(before) and (len(before) < len(rows) or at_s - before[-1, TIME] < 1)
        if not is_covered or math.isnan(before[-1, POSITION]):
            return f"{axis.name}: no reading"
        row, scale = before[-1], axis.scale
        place = scale.text(round(row[POSITION] / scale.units_per_step))
        speed = scale.speed_text(row[SPEED] / scale.units_per_step)
        return f"{axis.name}: {'≈ ' if row[ESTIMATED] else ''}{place}, {speed}"

    async def export_csv(self, path: Path, axes: Sequence[Axis], from_s: float, to_s: float) -> int:
        now_s, readings = self.now_s(), []
        for axis in axes:
            rows = self.rows(axis, from_s, to_s, _EXPORT_ROWS, now_s)
            within = rows[(rows[:, TIME] >= from_s) & (rows[:, TIME] <= to_s)]
            readings.append(_Readings(axis.name, axis.setup.unit, within))
        if not (count := sum(len(each.rows) for each in readings)):
            raise InputError("The traces hold no readings to export.")
        wall_s = time.time() - (self._clock.now_s() - now_s)
        await exports.save(path, partial(_as_csv, readings, wall_s, QLocale.system().decimalPoint()))
        return count

    def _forget_removed(self) -> None:
        for axis in [axis for axis in self.histories if axis.device not in self._machine.devices]:
            del self.histories[axis]


def _as_csv(readings: Sequence[_Readings], wall_s: float, mark: str) -> bytes:
    """Excel on this PC needs a byte-order mark, and the locale's decimal mark and separator."""
    text = io.StringIO()
    writer = csv.writer(text, delimiter=cell_separator(mark))
    writer.writerow(["Time", "Seconds", "Axis", "Position", "Speed", "Unit", "Reading", "Encoder counts"])
    for name, unit, rows in readings:
        for row in rows:
            seconds, position, speed, encoder = (
                "" if math.isnan(row[column]) else plain(row[column]).replace(".", mark)
                for column in (TIME, POSITION, SPEED, ENCODER)
            )
            reading = "none" if not position else "estimated" if row[ESTIMATED] else "measured"
            when = time.strftime("%Y-%m-%d %H:%M:%S", time.localtime(wall_s + row[TIME]))
            writer.writerow([when, seconds, as_text(name), position, speed, unit, reading, encoder])
    return text.getvalue().encode("utf-8-sig")
