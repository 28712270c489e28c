"""Takes today's driver through a record's steps, and holds it to the record's orders and conclusions."""

import json
import tomllib
from collections import deque

import msgspec

from stepdeck.base.errors import DeviceError, StepdeckError
from stepdeck.devices.driver import Move
from stepdeck.devices.link.worker import Worker
from stepdeck.devices.registry import kind_of
from stepdeck.devices.settings import changed, differences, fields
from stepdeck.devices.state import Link, Outcome
from stepdeck.devices.tape import Entry, Mark
from stepdeck.machine.commissioning.check_record import FORMAT, CheckRecord, bytes_text, concluded
from tests.devices.records.script import DepartureError, Script
from tests.devices.records.stand_ins import RecordedCard, RecordedLine
from tests.support.simulated_clock import SimulatedClock

_LONGEST_STEP_S = 300
_LATE_ORDER_S = 3
_HEAD_START_S = 0.2
"""So that a step which came just before one of the driver's own timers does so again."""


def parse(text):
    tables = tomllib.loads(text)
    if tables.get("format") != FORMAT:
        raise ValueError(f"This is not a check record of format {FORMAT}.")
    lines = tables.pop("traffic")["lines"].splitlines()
    record = msgspec.convert(tables, CheckRecord)
    for line in filter(None, (line.partition("#")[0].strip() for line in lines)):
        at_s, mark, data = line.split(maxsplit=2)
        data = json.loads(data).encode() if data.startswith('"') else bytes.fromhex(data)
        record.traffic.append(Entry(float(at_s), Mark(mark), data))
    return record


def load(path):
    """As it may come back from a Windows editor or a mail program."""
    return parse(path.read_text(encoding="utf-8-sig"))


class Replay:
    """`run` raises DepartureError at the first difference."""

    def __init__(self, record):
        self._record, self._kind, self._clock = record, kind_of(record.kind), SimulatedClock()
        kind = self._kind
        self._settings = changed(kind.settings(), record.settings)
        self._axis_settings = {
            axis: changed(kind.axis_settings(), record.axis_settings.get(axis, {})) for axis in kind.axis_ids
        }
        self._script = Script(record, self._clock)
        self._unit = RecordedCard(self._script) if kind.addresses else RecordedLine(self._script, self._clock)
        self._stops = deque(entry for entry in record.traffic if entry.mark in (Mark.STOP, Mark.HALT))
        self._worker = None

    def run(self):
        steps = [step for step in self._record.steps if step.did != "skip" and not step.was_refused]
        if not (steps and self._record.traffic):
            raise DepartureError("The record holds nothing to replay.")
        for step in steps:
            try:
                self._replay(step)
            except DepartureError as error:
                raise DepartureError(f"{step.title}, at {step.began_s} s: {error}") from None

    def _replay(self, step):
        self._catch_up(step.began_s, _HEAD_START_S if step.moves_steps else 0.0)
        self._script.skip_to(step.began_s)
        trouble, found = "", None
        try:
            found = getattr(self, f"_{step.did}")(step)
        except StepdeckError as error:
            trouble = str(error)
        if bool(trouble) != bool(step.trouble):
            raise DepartureError(f"The driver failed: {trouble}" if trouble else "The step no longer fails.")
        if found != step.found:
            raise DepartureError(f"The driver finds answer {found}, and the record has {step.found}.")
        self._catch_up(step.ended_s)
        if step.concluded:
            _compare(concluded(self._worker.snapshot, self._record.axis), step)

    # What a step did

    def _connect(self, _step):
        if self._is_open():
            self._wait(self._worker.close())
        channel = self._kind.make_channel("sim", self._settings, self._clock, self._unit)
        channel.name = "the record"
        if self._kind.addresses:
            self._unit.attach(channel)
        driver = self._kind.driver(channel, self._settings, self._axis_settings)
        driver.watched = frozenset([self._record.axis])
        self._worker = Worker(self._kind, driver, lambda axis: self._kind.name_of(axis) if axis else "It")
        self._wait(self._worker.connected)

    def _check(self, step):
        axis, worker = self._record.axis, self._worker
        ticket = worker.ticket([axis])
        for steps in step.moves_steps:
            moves = [Move(axis, steps, step.speed_steps_s)]
            state = self._wait(worker.move(lambda _driver, moves=moves: moves, [axis], ticket))[axis]
            if state.outcome is not Outcome.ARRIVED:
                raise DeviceError(f"The move ended as {state.outcome}.", state.note)
        check = next((check for check in self._kind.checks if check.title == step.title), None)
        if check and check.probe:
            return self._wait(worker.call(lambda driver: check.probe(driver, axis), ticket=ticket))
        return None

    def _correct(self, step):
        axis = self._record.axis
        for is_of_axis in (True, False):
            old = self._axis_settings[axis] if is_of_axis else self._settings
            new = changed(old, {name: step.changes[name] for name in step.changes.keys() & fields(type(old))})
            if is_of_axis:
                self._axis_settings = self._axis_settings | {axis: new}
            else:
                self._settings = new
            if any(field.reconnect for field in differences(old, new)):
                self._connect(step)
            elif new != old:
                self._wait(self._worker.call(self._configure, amendment=True))

    def _configure(self, driver):
        for axis in driver.axes:
            driver.update(axis, suggested=())
        driver.configure(self._settings, self._axis_settings)

    def _acknowledge(self, _step):
        self._wait(self._worker.acknowledge())

    # Time

    def _is_open(self):
        return self._worker and self._worker.snapshot.link is not Link.OFFLINE

    def _catch_up(self, at_s, early_s=0.0):
        """An order that the driver sends of its own accord may come a few polls later than it did."""
        self._idle_until(at_s - early_s)
        while (order := self._script.owed_order()) and order.at_s < at_s:
            self._idle_until(
                self._script.now_s + _LATE_ORDER_S, lambda order=order: self._script.owed_order() is not order
            )
            if self._script.owed_order() is order:
                raise DepartureError(f"The driver never sent {bytes_text(order.request)}.")

    def _idle_until(self, at_s, is_done=lambda: False):
        while (left_s := at_s - self._script.now_s) > 1e-3 and not is_done():
            if self._is_open():
                self._clock.call_later(left_s, self._worker.inbox.wake.set)
                self._turn()
            else:
                self._clock.sleep(left_s)

    def _wait(self, future):
        end_s = self._clock.now_s() + _LONGEST_STEP_S
        while not future.done():
            if self._clock.now_s() > end_s:
                raise DepartureError("The driver never finishes.")
            self._turn()
        return future.result()

    def _turn(self):
        if self._stops and (left_s := self._stops[0].at_s - self._script.now_s) < 0.25:
            stop, worker = self._stops.popleft(), self._worker
            axes = stop.data.decode().split()
            self._clock.call_later(left_s, lambda: worker.stop(axes, hard=stop.mark is Mark.HALT))
        self._worker.step()


def _compare(now, step):
    """Sentences may be reworded. A lamp may be read sooner or later, which shows just after a move."""
    then = step.concluded
    pairs = {
        name: (getattr(now, name), getattr(then, name))
        for name in ("axes", "outcome", "position_steps", "microsteps", "suggested")
    }
    pairs |= {name: (bool(getattr(now, name)), bool(getattr(then, name))) for name in ("fault", "blocked")}
    for key in () if step.moves_steps else {*now.on, *now.off} & {*then.on, *then.off}:
        pairs[f"lamp {key}"] = (key in now.on, key in then.on)
    for name, (found, recorded) in pairs.items():
        if found != recorded:
            raise DepartureError(f"The driver has {name} = {found}, and the record {recorded}. {now.fault}")
