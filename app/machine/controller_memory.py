"""What one connection takes from its controller's record, and leaves there for the next."""

import contextlib
import threading
from collections.abc import Callable, Iterable
from concurrent.futures import Future

from ..base.errors import FileError, StepdeckError
from ..base.files import disk
from ..base.log import log
from ..devices.driver import AnyDriver
from ..devices.state import Outcome, Snapshot
from .controller_record import LastPlace, LeftOutput, RecordFile, RememberedCount
from .position.count_state import CountState
from .position.datum import datum_of
from .workspace.config import DeviceConfig

_RESTS_S = 1.0
"""A place is stored once the axis has stood there this long, so that a job's moves cost no writes."""
_LAST_WRITE_S = 0.6
"""The port is held this long for it, as the next program reads the record as soon as it has the port."""
_Found = Callable[[Iterable[LeftOutput]], None]


class ControllerMemory:
    """For the link's thread, unless a method says otherwise. Only `end` waits for the disk."""

    def __init__(self, config: DeviceConfig, counts: dict[str, CountState], on_outputs_found: _Found) -> None:
        self.config, self._counts, self._on_outputs_found = config, counts, on_outputs_found
        self._reading: Future[None] | None = None
        self._found: dict[str, RememberedCount] = {}
        self._is_recalled = False
        self._count_ids: dict[str, str] = {}
        self._modes: dict[str, str] = {}
        self._stored_last_places: dict[str, LastPlace] = {}
        self._resting: dict[str, tuple[object, float]] = {}
        """How each axis with a last place stands, and since when."""
        self._jogged_from: dict[str, LastPlace] = {}
        """A counted move before the place is confirmed takes the offer along."""
        self._noted: dict[LeftOutput, Future[None]] = {}

    def is_read(self) -> bool:
        """The first call begins the reading, so make it once the port is ours."""
        self._reading = self._reading or disk.submit(self._read)
        if self._reading.done():
            self._reading.result()
        return self._reading.done()

    def _read(self) -> None:
        self._file = RecordFile(self.config)
        self._found = self._file.take_places()
        record = self._file.record
        self._count_ids, self._stored_last_places = record.count_ids, record.last_places
        self._modes = record.modes
        self._on_outputs_found(record.outputs)

    def recall(self, driver: AnyDriver) -> None:
        """When the controller has first answered, and before anything can move it."""
        driver.recall_modes(self._modes)
        kept_its_counts = any(state.position_steps for state in driver.axes.values())
        for axis, place in self._found.items():
            state = driver.axes.get(axis)
            is_kept = state and place.is_kept and place.datum == datum_of(self.config, axis, state.microsteps)
            if is_kept or (state and self._remembers(axis)):
                self._restore(driver, axis, place)
        for axis, count_state in self._counts.items():
            count_state.last_place = self._stored_last_places.get(axis)
        for axis, state in driver.axes.items():
            if axis in self._count_ids and (kept_its_counts or state.remembered):
                self._counts[axis].count_id = self._count_ids[axis]
        self._is_recalled = True
        self._store_count_ids(self._valid_count_ids(driver))

    def _remembers(self, axis: str) -> bool:
        return self.config.axes[axis].setup.remember_position

    def _restore(self, driver: AnyDriver, axis: str, place: RememberedCount) -> None:
        state = driver.axes[axis]
        steps = place.position * state.microsteps
        datum = datum_of(self.config, axis, state.microsteps)
        if state.moving or state.lost or steps.denominator != 1 or not driver.is_as_left(axis, place.witness):
            note = "It was restarted or moved meanwhile, so its position is not remembered."
            self._tell(driver, axis, note)
            return
        if steps != state.position_steps:
            driver.set_position(axis, int(steps))
        driver.update(axis, homed=place.is_referenced, remembered=True)
        self._counts[axis] = CountState(
            place.wanted, place.passing_zero, datum=place.datum or datum, is_kept=place.is_kept
        )
        if place.is_referenced and place.datum not in (None, datum):
            self._tell(driver, axis, "Its home or its scale has changed since it was referenced.")

    def _tell(self, driver: AnyDriver, axis: str, note: str) -> None:
        driver.update(axis, note=note)
        log.warning("%s: %s", self.config.axis_name(axis), note)

    # While it is connected

    def look(self, snapshot: Snapshot) -> None:
        """After each reading: keep the last known place of each axis that has no switch to find it by."""
        for axis, state in snapshot.axes.items() if self._is_recalled else ():
            count_state, stored = self._counts[axis], self._stored_last_places.get(axis)
            if state.moving:
                if count_state.last_place and state.commanded and not state.homed:
                    self._jogged_from[axis] = count_state.last_place
                count_state.last_place = None
                self._resting.pop(axis, None)
            elif left := self._jogged_from.pop(axis, None):
                if state.outcome in (Outcome.ARRIVED, Outcome.STOPPED) and not state.lost:
                    moved = (state.position_steps - state.from_steps) / state.microsteps
                    count_state.last_place = LastPlace(left.position + moved, left.datum)
                    self._resting[axis] = None, state.read_at_s
            elif state.homed and count_state.datum and not self.config.has_home_switch(axis):
                stand = state.position_steps, count_state.datum
                if self._resting.get(axis, (None, 0))[0] != stand or not count_state.last_place:
                    self._resting[axis] = stand, state.read_at_s
                    place = state.position_steps / state.microsteps
                    count_state.last_place = LastPlace(place, count_state.datum)
            if count_state.last_place != stored:
                since_s = self._resting.get(axis, (None, state.read_at_s))[1]
                has_rested = state.read_at_s > since_s + _RESTS_S
                self._store_last_place(axis, count_state.last_place if has_rested else None)

    def store_modes(self, driver: AnyDriver) -> None:
        """After each reading. A setting can be changed at any time, so only this tells the true scale."""
        if self._is_recalled and (modes := driver.held_modes()) != self._modes:
            self._modes = modes
            disk.later(lambda: self._file.change(modes=modes))

    def note_halt(self) -> None:
        """From any thread. A motor that stops dead can slip."""
        self._jogged_from.clear()

    def _store_last_place(self, axis: str, place: LastPlace | None) -> None:
        others = {each: at for each, at in self._stored_last_places.items() if each != axis}
        if (places := others | ({axis: place} if place else {})) != self._stored_last_places:
            self._stored_last_places = places
            disk.later(lambda: self._file.change(last_places=places))

    def mark_count(self, axis: str) -> None:
        """From any thread. A mark that cannot be written only makes a job ask."""
        self._store_count_ids(self._count_ids | {axis: self._counts[axis].count_id})

    def _valid_count_ids(self, driver: AnyDriver) -> dict[str, str]:
        counted = {axis: self._counts[axis].count_id for axis, each in driver.axes.items() if not each.lost}
        return {axis: mark for axis, mark in self._count_ids.items() if counted.get(axis) == mark}

    def _store_count_ids(self, count_ids: dict[str, str]) -> None:
        if count_ids != self._count_ids:
            self._count_ids = count_ids
            disk.later(lambda: self._file.change(count_ids=count_ids))

    def note_output(self, output: LeftOutput) -> Future[None]:
        """From the event loop. The note stays for the whole connection, so only the first switching waits."""
        noting = self._noted.get(output)
        if not noting or (noting.done() and noting.exception()):
            noting = self._noted[output] = disk.submit(lambda: self._file.note_output(output))
        return noting

    # At its end

    def end(self, driver: AnyDriver, outputs: tuple[LeftOutput, ...], *, is_clean: bool) -> None:
        """`outputs` are still out of their stop states. `is_clean`: it closes without a fault."""
        if not self._reading:
            return
        changes: dict[str, object] = {}
        if self._is_recalled:
            changes = {
                "outputs": outputs,
                "modes": driver.held_modes(),
                "count_ids": self._valid_count_ids(driver),
                "last_places": {axis: at for axis, each in self._counts.items() if (at := each.last_place)},
            }
        if self._is_recalled and is_clean:
            with contextlib.suppress(StepdeckError):  # the controller did not tell what it holds
                changes["places"] = self._places(driver)
        is_written = threading.Event()

        def write() -> None:
            try:
                self._file.change(**changes or {"places": self._found})
            except FileError as error:
                log.warning("The positions of %s cannot be remembered. %s", self.config.name, error)
            finally:
                is_written.set()

        disk.later(write)
        driver.channel.clock.wait(is_written, _LAST_WRITE_S)

    def _places(self, driver: AnyDriver) -> dict[str, RememberedCount]:
        places = {}
        for axis, state in driver.axes.items():
            count_state = self._counts[axis]
            if state.moving or state.lost or state.is_stale(driver.now_s()):
                continue
            is_kept = count_state.is_kept and state.homed
            if is_kept or self._remembers(axis):
                places[axis] = RememberedCount(
                    state.position_steps / state.microsteps,
                    state.homed and bool(count_state.datum),
                    driver.witness(axis),
                    count_state.wanted,
                    count_state.passing_zero,
                    count_state.datum,
                    is_kept,
                )
            elif axis in self._found and not (state.move_id or state.remembered):  # it was only looked at
                places[axis] = self._found[axis]
        return places
