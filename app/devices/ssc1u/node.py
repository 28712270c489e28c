"""One SSC1U node: loading its moves, following them, and noticing what it does unasked."""

from typing import NamedTuple

from app.base.errors import DeviceError, ReplyError
from app.devices.driver import Driver
from app.devices.link.wire import Wire
from app.devices.ssc1u import protocol
from app.devices.ssc1u.network import Network
from app.devices.ssc1u.protocol import Word1, Word2
from app.devices.ssc1u.settings import NetworkSettings, NodeSettings
from app.devices.ssc1u.trip import RUN, Trip
from app.devices.state import LIMIT_KEYS, Outcome

_LIMIT_FLAGS = {-1: Word1.CCW_LIMIT, 1: Word1.CW_LIMIT}
_STATUS_WHEN_STILL_S = 0.03
SENSE_KEY = "Sns"
SENSE_TEXT = "A stop-on-sense input came on. Clear its cause, then use More, Re-arm inputs."


class _Reading(NamedTuple):
    word1: Word1
    word2: Word2 | None
    taken: int | None
    remaining: int


class Node:
    def __init__(
        self, address: int, network: Network, driver: Driver[Wire, NetworkSettings, NodeSettings]
    ) -> None:
        self.address = address
        self.axis = str(address)
        self.trip: Trip | None = None
        self.word1: Word1 | None = None
        self.word2: Word2 | None = None
        self.initialised_as: tuple[str, bool] | None = None
        """Step mode and limit logic, if it was initialised from here."""
        self.sent_inputs: dict[tuple[str, int], bool] = {}
        self.needs_audit = True
        self._network = network
        self._driver = driver
        self._is_old = driver.settings.firmware == "1.1"
        self._count_at_rest: int | None = None
        self._status_at_s = 0.0
        self._had_raw_bytes = False

    @property
    def is_initialised(self) -> bool:
        return bool(self.initialised_as if self.word2 is None else self.word2 & Word2.INITIALISED)

    def load(self, trip: Trip) -> None:
        """Load the trip's present part, and read back all that can be."""
        node, network = self.address, self._network
        count = 1 if trip.count == RUN else int(trip.count)  # a run needs one too, to zero the steps taken
        self._count_at_rest = None
        # The count goes first: if a damaged later frame starts the motor, the read-back shows it.
        network.send(protocol.set_count(node, count), protocol.set_direction(node, trip.direction < 0))
        self._count_at_rest = count if self._is_old else 0
        network.send(protocol.set_speed(node, trip.rate.speed), protocol.set_divisor(node, trip.rate.divisor))
        network.send(protocol.set_ramp_rate(node, trip.ramp.rate))
        if not self._is_old:
            network.send(
                protocol.set_ramp_offset(node, trip.ramp.offset),
                protocol.set_ramp_stretch(node, trip.ramp.stretch),
                protocol.set_ramp_flags(node, trip.ramp.accelerate, trip.ramp.decelerate),
            )
        network.acknowledge(node)
        holds = network.remaining(node) == count
        if not self._is_old:
            holds &= bool(network.word2(node) & Word2.CCW) == (trip.direction < 0)
        if not holds:
            raise ReplyError(f"Node {node} does not hold the move that was sent.", "Check the cable.")

    def start_frame(self, trip: Trip) -> bytes:
        trip.seen_at_s = self._driver.now_s()
        return (protocol.run if trip.count == RUN else protocol.start)(self.address)

    def follow(self) -> None:
        """One position update during a move."""
        trip, driver = self.trip, self._driver
        if trip is None or self._runs_uncounted(trip) or driver.axes[self.axis].stopping:
            self.check_status()
            return
        if trip.may_have_wrapped_unseen(driver.now_s()):
            driver.lose_position(self.axis)
        before = trip.taken
        reading = (
            int(trip.count) - self._network.remaining(self.address)
            if self._is_old
            else self._network.taken(self.address)
        )
        if self._is_old and reading == trip.count:  # also how a restart reads, which only the audit can tell
            self.check_status()
            return
        if trip.preloaded and reading < before and self._has_begun_preloaded():
            trip.next_preloaded()
        if trip.accept(reading, driver.now_s()):
            driver.record(self.axis, position_steps=trip.position_steps, speed_steps_s=trip.speed_steps_s)
        if trip.wants_preload():
            self._preload(trip)
        elif trip.taken == before and driver.now_s() - self._status_at_s > _STATUS_WHEN_STILL_S:
            self.check_status()

    def check_status(self) -> None:
        word1 = self._network.word1(self.address)
        driver, trip = self._driver, self.trip
        self._status_at_s = driver.now_s()
        if word1 != self.word1 or bool(word1 & Word1.RUNNING) != driver.axes[self.axis].moving:
            self.audit()
        elif trip is None:
            driver.record(self.axis)
        elif self._runs_uncounted(trip):
            elapsed_s = driver.now_s() - trip.seen_at_s
            trip.taken = trip.profile.steps_at(elapsed_s)
            driver.record(
                self.axis,
                position_steps=trip.position_steps,
                speed_steps_s=trip.speed_steps_s,
                estimated=True,
            )

    def check_restart(self) -> None:
        if not self._is_old and self._network.word2(self.address) != self.word2:
            self.audit()

    def audit(self) -> None:
        """Read everything until it is certain, and act on it."""
        node, network = self.address, self._network
        word1 = network.confirmed(node, network.word1)
        word2 = None if self._is_old else network.confirmed(node, network.word2)
        if word2 is not None and self.is_initialised and not word2 & Word2.INITIALISED:
            self.note_restart(f"Node {node} restarted, so its position is unknown. Check its power supply.")
        is_first = self.word1 is None
        self._show(word1, word2)
        if word1 & Word1.RUNNING:
            self._note_running(is_first)
        else:
            taken = None if self._is_old else network.confirmed(node, network.taken)
            self._note_at_rest(_Reading(word1, word2, taken, network.confirmed(node, network.remaining)))
        self.needs_audit = self._had_raw_bytes = False

    def note_restart(self, fault: str) -> None:
        driver = self._driver
        self.trip = self.word2 = self.initialised_as = self._count_at_rest = None
        self._forget_commanded_io()
        driver.lose_position(self.axis)
        driver.update(self.axis, enabled=False, estimated=False)
        if driver.axes[self.axis].moving:
            driver.finish(self.axis, Outcome.FAULT, fault)
        if fault:
            driver.faults.append(fault)

    def expect_anything(self) -> None:
        """Raw bytes are about to go out: what they start was asked for, and is no fault."""
        self.needs_audit = self._had_raw_bytes = True
        self._forget_commanded_io()

    def _forget_commanded_io(self) -> None:
        self.sent_inputs.clear()
        for index in range(1, protocol.POINTS_PER_NODE + 1):
            self._driver.set_point(self.axis, f"O{index}", None)

    def require_rest(self) -> None:
        """Before a new count wipes the evidence: has it moved or restarted since it was last read?"""
        node, network = self.address, self._network
        count = network.remaining(node) if self._is_old else network.taken(node)
        if self.needs_audit or count != self._count_at_rest or network.word1(node) != self.word1:
            self.audit()
        else:
            self.check_restart()
        if self._driver.faults or self._driver.axes[self.axis].moving:
            raise DeviceError(f"Node {node} was not started.", *self._driver.faults[:1])

    def _runs_uncounted(self, trip: Trip) -> bool:
        return self._is_old and trip.count == RUN

    def _has_begun_preloaded(self) -> bool:
        node, network = self.address, self._network
        word2 = network.confirmed(node, network.word2)
        return Word2.LOADABLE | Word2.INITIALISED in word2 and bool(network.word1(node) & Word1.RUNNING)

    def _preload(self, trip: Trip) -> None:
        node, network = self.address, self._network
        if not network.word2(node) & Word2.LOADABLE:
            return
        ramp = trip.ramp_for(from_rest=trip.later[0] == RUN, is_last=len(trip.later) == 1)
        network.send(protocol.set_ramp_flags(node, ramp.accelerate, ramp.decelerate))
        trip.preloaded = trip.later.popleft()
        if trip.preloaded == RUN:
            network.send(protocol.run(node, auto=True))
        else:
            network.send(protocol.set_count(node, int(trip.preloaded)), protocol.start(node, auto=True))

    def _show(self, word1: Word1, word2: Word2 | None) -> None:
        driver = self._driver
        self.word1, self.word2 = word1, word2
        for direction, flag in _LIMIT_FLAGS.items():
            # Until it is initialised, a node has not been told which level is a limit.
            driver.set_point(
                self.axis, LIMIT_KEYS[direction], bool(word1 & flag) if self.is_initialised else None
            )
        driver.set_point(self.axis, SENSE_KEY, bool(word1 & Word1.SENSE))

    def _note_running(self, is_first: bool) -> None:
        driver = self._driver
        if self.trip:
            return
        if not driver.axes[self.axis].moving:
            driver.lose_position(self.axis)
            driver.update(self.axis, moving=True, outcome=None, note="", target_steps=None)
            driver.update(self.axis, commanded=not is_first)  # a fault, or closing, then stops it
            if not (is_first or self._had_raw_bytes):
                driver.faults.append(
                    f"Node {self.address} started unasked. Check the cable for interference."
                )
        self._count_at_rest = None
        driver.record(self.axis)

    def _note_at_rest(self, reading: _Reading) -> None:
        driver = self._driver
        count = reading.remaining if reading.taken is None else reading.taken
        expected, self._count_at_rest = self._count_at_rest, count
        if self.trip:
            self._end_part(self.trip, reading)
        elif driver.axes[self.axis].moving:
            driver.finish(self.axis, Outcome.STOPPED)
        else:
            # A damaged frame can load a count, which zeroes the steps taken but moves nothing.
            if expected not in (None, count) and (count or self._is_old):
                driver.lose_position(self.axis)
                if not self._had_raw_bytes:
                    driver.faults.append(
                        f"Node {self.address} moved or restarted unasked, so its position is unknown."
                    )
            driver.record(self.axis)

    def _end_part(self, trip: Trip, reading: _Reading) -> None:
        driver, now_s = self._driver, self._driver.now_s()
        state = driver.axes[self.axis]
        taken = self._steps_of_part(trip, reading, now_s)
        if taken is None:
            if self.trip is None:
                return
            driver.lose_position(self.axis)
        else:
            trip.taken = taken
        done = taken == trip.count
        if done and trip.later and not state.stopping and state.outcome is None:
            trip.next_from_rest()
            self._network.ungroup()
            self.load(trip)
            self._network.send(self.start_frame(trip))
            return
        self.trip = None
        if done and not trip.later:
            outcome, note = Outcome.ARRIVED, ""
        elif reading.word1 & _LIMIT_FLAGS[trip.direction]:
            outcome, note = Outcome.LIMIT, ""
        elif reading.word1 & Word1.SENSE:
            outcome, note = Outcome.LIMIT, SENSE_TEXT
        elif state.stopping:
            outcome, note = Outcome.STOPPED, ""
        else:
            outcome, note = (
                Outcome.STOPPED,
                "The node stopped by itself. A switch may have bounced, or a byte been lost.",
            )
        driver.finish(self.axis, outcome, note, position_steps=trip.position_steps, estimated=False)

    def _steps_of_part(self, trip: Trip, reading: _Reading, now_s: float) -> int | None:
        """None where the node no longer knows."""
        complete = bool(reading.word1 & Word1.COMPLETE)
        if reading.taken is None:
            return self._steps_on_old_firmware(trip, reading, now_s)
        if trip.preloaded == RUN:
            if reading.taken + reading.remaining == trip.count and reading.taken >= trip.taken:
                trip.later.appendleft(RUN)
                trip.preloaded = 0
            else:
                trip.next_preloaded()
        elif trip.preloaded:
            if reading.taken == 0:
                trip.later.appendleft(trip.preloaded)
                return int(trip.count) if complete else None
            if reading.taken >= trip.taken and now_s - trip.seen_at_s < trip.taken / trip.rate.steps_s:
                trip.later.appendleft(trip.preloaded)  # the stop came before the preload did
            else:
                trip.next_preloaded()
        if trip.count == RUN:
            return None if trip.may_have_wrapped_unseen(now_s) else trip.unwrapped(reading.taken)
        if reading.taken + reading.remaining != trip.count:
            self._driver.faults.append(
                f"Node {self.address}'s step count changed on the way. Check the cable."
            )
            return None
        return reading.taken

    def _steps_on_old_firmware(self, trip: Trip, reading: _Reading, now_s: float) -> int | None:
        if trip.count == RUN or reading.remaining > trip.count:
            return None
        if reading.remaining == 0:
            # A restarted node also has no steps remaining. Only the time taken tells them apart.
            if trip.count - trip.taken > trip.most_steps_by(now_s - 0.2):
                self.note_restart(
                    f"Node {self.address} restarted, so its position is unknown. Check its power supply."
                )
                return None
            if now_s - trip.seen_at_s > 1 + trip.profile.time_of_s(1):
                return None
        return int(trip.count) - reading.remaining
