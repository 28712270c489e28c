"""The SSC1U driver, after Eggert Electronics' "The SSC1U Stepper Motor Control Interface" (2003)."""

import math
from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from fractions import Fraction
from functools import partial
from typing import TypeVar

from ...base.errors import DeviceError, InputError, NoReplyError, ReplyError
from ...base.messages import Message
from ..driver import Driver, Move
from ..link.wire import Wire
from ..retrying import retry
from ..settings import microsteps_in
from ..state import Fault, Refusal
from . import describe, protocol, rates
from .conversation import Conversation, Mismatch, MismatchError, Passenger
from .describer import Describer
from .modes import ModeRecord
from .motor import Motor
from .points import Points
from .protocol import Word1, Word2
from .schedule import Duty, Schedule, Wants
from .settings import NetworkSettings, NodeSettings
from .tracker import MoveTracker, split

_RESET_S = 0.1
_TRIES_AFTER_RESET = 10
"""Nearly two seconds: the manual does not say how long a node takes to start."""
_AGED_S = 0.25
_LONGEST_ROUTINE_BYTES = 14

_Result = TypeVar("_Result")


class NetworkDriver(Driver[Wire, NetworkSettings, NodeSettings]):
    def __init__(
        self, channel: Wire, settings: NetworkSettings, axis_settings: Mapping[str, NodeSettings]
    ) -> None:
        super().__init__(channel, settings, axis_settings)
        self.conversation = Conversation(channel)
        self._motors: dict[str, Motor] = {}
        self._points: dict[str, Points] = {}
        self._schedule = Schedule()
        self._is_old: dict[str, bool] = {}
        """What each node's answers say of its firmware, once it has been asked."""
        self._modes: dict[str, ModeRecord] = defaultdict(ModeRecord)
        """Also of nodes that an earlier connection knew, and that have not been found yet."""
        self._drive_changed: set[str] = set()
        self._describers: dict[str, Describer] = {}

    # The link

    def connect(self) -> None:
        found = [str(address) for address in self.conversation.find_nodes()]
        for axis in found:
            if axis not in self._motors:
                self._add_node(axis)
            self._motors[axis].audit()
            self._schedule.done(Duty(axis, "audit"), self.now_s())
            self._points[axis].read_inputs()
            self._describe(axis)
        if self.now_s() - self.axes[found[0]].read_at_s > _AGED_S:  # on a long or slow line
            for axis in found:
                self._perform(Duty(axis, "status"))
        self.axes = dict(sorted(self.axes.items(), key=lambda item: int(item[0])))
        nodes = "1 node" if len(self._motors) == 1 else f"{len(self._motors)} nodes"
        self.identity = f"{nodes}, firmware set to {self.settings.firmware}"
        if not self.conversation.overlaps:
            self.identity += ", asked one question at a time"

    def _add_node(self, axis: str) -> None:
        address = int(axis)
        self.conversation.test_overlap(address)
        if self.settings.firmware != "1.1":
            self._is_old[axis] = self.conversation.has_old_firmware(address)
        self._points[axis] = Points(address, self.conversation, self)
        self.add_axis(axis, self._points[axis].lamps())
        self._motors[axis] = Motor(
            address, self.conversation, self, self._points[axis].forget, is_old=self._is_old.get(axis, True)
        )
        self._describers[axis] = Describer(self._motors[axis], self._points[axis], self)
        self._describe(axis)

    def held_modes(self) -> dict[str, str]:
        return {axis: stored for axis, record in self._modes.items() if (stored := record.stored)}

    def recall_modes(self, modes: Mapping[str, str]) -> None:
        for axis, stored in modes.items():
            self._modes[axis].recall(stored)
            if axis in self._motors:
                self._describe(axis)

    def resync(self) -> None:
        self.conversation.resync()

    def _insist(self, attempt: Callable[[], _Result]) -> _Result:
        """For what is safe to repeat. A node that says the same thing twice is believed."""
        mismatches: list[tuple[str, Message]] = []

        def noting() -> _Result:
            try:
                return attempt()
            except ReplyError as error:
                self._schedule.hurry(Duty(axis, "status") for axis in self._motors)
                if isinstance(error, MismatchError):
                    axis, mismatch = error.axis, error.mismatch
                    if (axis, mismatch) in mismatches:
                        self.suggest(axis, **error.suggested)
                        cause = f"Node {axis} {mismatch.cause}, each time that it is asked."
                        raise DeviceError(cause, mismatch.hint) from error
                    mismatches.append((axis, mismatch))
                raise

        def recover() -> None:
            self.channel.errors += 1
            self.resync()

        return retry(noting, recover)

    def poll(self) -> float:
        conversation = self.conversation
        if conversation.may_be_grouped:
            conversation.ungroup()
        if conversation.bystanders:
            self._schedule.hurry(Duty(str(address), "status") for address in conversation.bystanders)
            conversation.bystanders.clear()
        channel, now_s, wants = self.channel, self.now_s(), self._wants()
        shares_waits = channel.is_slow and conversation.overlaps
        glanced = self._schedule.worth_a_glance(now_s, wants.moving) if shares_waits else []
        turn_s = 5 * channel.byte_s if glanced else channel.time_for_s(3 * channel.byte_s)
        duty, wait_s = self._schedule.next_duty(now_s, wants, turn_s)
        if duty:
            try:
                with conversation.carrying(self._passengers(duty, glanced)):
                    self._perform(duty)
            except ReplyError as error:
                self._note_miss(duty.axis, error)
                raise
        return wait_s

    def _wants(self) -> Wants:
        moving = self.moving_axes()
        awaited = {axis for axis, _key in self.awaited if axis in self._points}
        return Wants(
            moving,
            [axis for axis in moving if self._is_ending(axis)],
            [axis for axis in sorted(awaited) if self._points[axis].awaited_indexes()],
        )

    def _is_ending(self, axis: str) -> bool:
        """So soon that a routine reading would hold up the news."""
        routine_s = self.channel.time_for_s(_LONGEST_ROUTINE_BYTES * self.channel.byte_s)
        return self._motors[axis].end_due_at_s <= self.now_s() + routine_s

    def _passengers(self, duty: Duty, glanced: Sequence[str]) -> list[Passenger]:
        if duty.name in ("audit", "end"):  # which may be of a silent node, or in a hurry
            return []
        asks_itself = duty.name == "follow" or (duty.name == "status" and not self.axes[duty.axis].moving)
        return [
            Passenger(query, partial(self._take_glance, axis))
            for axis in glanced
            if not (axis == duty.axis and asks_itself) and (query := self._motors[axis].glance_query())
        ]

    def _take_glance(self, axis: str, reply: bytes, asked_at_s: float) -> None:
        duty = Duty(axis, "follow" if self.axes[axis].moving else "status")
        if self._motors[axis].take_glance(reply, asked_at_s):
            self._note_done(duty)
        elif not self._is_ending(axis):
            self._schedule.hurry([duty])

    def _perform(self, duty: Duty) -> None:
        axis, motor = duty.axis, self._motors[duty.axis]
        if duty.name == "audit":
            motor.audit()
        self._send_changes(axis)
        if duty.name == "follow":
            motor.follow()
        elif duty.name == "end":
            motor.await_end()
        elif duty.name == "status":
            motor.check_status()
        elif duty.name == "awaited":
            self._points[axis].read_awaited()
        elif duty.name == "inputs":
            self._points[axis].read_inputs()
        elif duty.name == "word2" and not motor.is_old:
            motor.check_word2()
        elif duty.name == "word2":
            self._look_for_newer_firmware(axis)
        self._note_done(duty)

    def _note_done(self, duty: Duty) -> None:
        axis, motor = duty.axis, self._motors[duty.axis]
        watched = {axis} if self.axes[axis].has_output_on else self.watched
        self._schedule.done(duty, self.now_s(), watched, is_moving=self.axes[axis].moving)
        if motor.park_at_s is not None and not self.axes[axis].moving:
            self._schedule.bring_forward(Duty(axis, "status"), motor.park_at_s)
        self._describe(axis)

    def _look_for_newer_firmware(self, axis: str) -> None:
        """An old node may leave this unanswered, which is slow: so only at rest, and until one is found."""
        is_idle = not self.moving_axes()
        if is_idle and axis not in self._is_old and not any(self._is_old.values()):
            self._is_old[axis] = self.conversation.has_old_firmware(int(axis))

    def _note_miss(self, axis: str, error: ReplyError) -> None:
        if self._schedule.missed(axis, self.now_s()):
            if isinstance(error, NoReplyError):
                self.faults.append(Fault.NO_ANSWER(who=f"Node {axis}", detail="Check its power and cable."))
            else:
                self.faults.append(
                    Fault.GARBLED(who=f"Node {axis}", detail="Two nodes may share an address.")
                )
        self._describe(axis)

    def _describe(self, axis: str) -> None:
        """A mode is forgotten only when the node is seen without one, which firmware 1.1 cannot show."""
        motor, settings, record = self._motors[axis], self.axis_settings[axis], self._modes[axis]
        if motor.is_initialised:
            record.note_initialised(settings)
        elif motor.word2 is not None and Word2.INITIALISED not in motor.word2:
            record.note_blank()
        all_newer = len(self._is_old) == len(self._motors) and not any(self._is_old.values())
        self._describers[axis].show(
            record,
            is_silent=self._schedule.is_silent(axis),
            all_newer=all_newer,
            line_errors=self.conversation.line_errors[motor.address],
        )

    def raw(self, request: bytes) -> bytes:
        frames = protocol.frames_in(request)
        if not all(map(protocol.is_query, frames)):
            started = protocol.started_by(request)
            regroups = any(frame[0] == protocol.Command.GLOBAL for frame in frames)
            for axis, motor in self._motors.items():
                motor.expect_anything()
                self._points[axis].forget()
                may_be_grouped = regroups or (motor.word1 and Word1.GLOBAL in motor.word1)
                if motor.address in started or (started and may_be_grouped):
                    self.lose_position(axis)  # a repeated move leaves no trace in the counts
            self._schedule.hurry(Duty(axis, "audit") for axis in self._motors)
        return self.conversation.send_raw(request)

    # Motion

    def start(self, moves: Sequence[Move]) -> None:
        if len({move.endless for move in moves}) > 1:
            raise InputError(Refusal.MIXED_START())
        trackers = self._insist(lambda: self._load(moves))  # no start is sent, so it is safe to repeat
        self.channel.give_way()
        for move, tracker in zip(moves, trackers, strict=True):
            frame = self._motors[move.axis].embark(tracker)
            self.begin(move)
        # Status word 2 shows at once if the start arrived as a run.
        self._schedule.hurry(Duty(move.axis, "word2") for move in moves)
        with self.channel.shielded():
            self.conversation.send(frame)
            if len(moves) > 1:
                self.conversation.ungroup()

    def _load(self, moves: Sequence[Move]) -> list[MoveTracker]:
        conversation, members = self.conversation, [move.axis for move in moves]
        if conversation.may_be_grouped:
            conversation.ungroup()
        motors = [self._motors[axis] for axis in members]
        # One frame starts them all, so if one must count its run, all do.
        counts_runs = any(motor.needs_counted_runs for motor in motors)
        trackers = []
        with conversation.doubting():
            for move, motor in zip(moves, motors, strict=True):
                if motor.is_old:  # it cannot say that it restarted, and ignores this if it did not
                    self._initialise(move.axis)
                self._points[move.axis].arm()
                self._send_changes(move.axis)
                trackers.append(motor.plan(move, counts_runs=counts_runs))
                motor.load(trackers[-1])
                self.publish()
            # Only now, since a damaged frame to one node can change another's count.
            for motor, tracker in zip(motors, trackers, strict=True):
                motor.read_back(tracker)
        if len(moves) > 1:
            conversation.group([int(axis) for axis in members])
            # One outsider too, since one wrong bit sets every node's flag.
            outsiders = [axis for axis in self._motors if axis not in members and not self.axes[axis].blocked]
            for axis in members + outsiders[:1]:
                if (Word1.GLOBAL in conversation.word1(int(axis))) != (axis in members):
                    raise MismatchError(axis, Mismatch.GLOBAL_FLAG())
        return trackers

    def stop(self, axes: Sequence[str], hard: bool) -> None:
        # One command groups all sixteen addresses, where naming the nodes takes 4 ms for each.
        is_whole_line = len(axes) > 1 and self._motors.keys() <= set(axes)
        self.conversation.stop(protocol.NODES if is_whole_line else [int(axis) for axis in axes])
        for axis, motor in self._motors.items():
            if axis in axes and motor.tracker:
                motor.tracker.stopped_at_s = min(motor.tracker.stopped_at_s, self.now_s())
        self._schedule.hurry(Duty(axis, "status") for axis in axes)

    def witness(self, axis: str) -> str:
        return self._insist(self._motors[axis].witness)

    def set_enabled(self, axis: str, enabled: bool) -> None:
        motor = self._motors[axis]
        if motor.is_old and self.settings.firmware != "1.1":
            raise DeviceError(Refusal.UNABLE(who=f"Node {axis}", what="be used", advice=describe.OLDER_TEXT))
        if enabled:
            self._insist(lambda: self._energise(motor))
        else:
            self._send_auto_drive(axis, True)
            self.conversation.acknowledge(motor.address)
        self.update(axis, enabled=enabled)
        self._describe(axis)

    def _energise(self, motor: Motor) -> None:
        axis = motor.axis
        if not motor.is_old:
            motor.check_word2()
        if not motor.is_initialised:
            self._describe(axis)  # it may only now have been found restarted
            self._initialise(axis)
        self._points[axis].arm()
        self._send_auto_drive(axis, self.axis_settings[axis].auto_drive)
        motor.audit()
        if not motor.is_initialised:
            raise MismatchError(axis, Mismatch.FIRMWARE())

    def _initialise(self, axis: str) -> None:
        motor, record, settings = self._motors[axis], self._modes[axis], self.axis_settings[axis]
        self.conversation.send(protocol.initialise(motor.address, *record.in_force(settings)))
        record.note_initialised(settings)
        motor.is_initialised |= motor.is_old  # a newer node says so itself

    def _send_auto_drive(self, axis: str, on: bool) -> None:
        self.conversation.ungroup()
        self.conversation.send_twice(protocol.set_auto_drive(int(axis), on))
        self._drive_changed.discard(axis)

    # Everything else

    def configure(self, settings: NetworkSettings, axis_settings: Mapping[str, NodeSettings]) -> None:
        before = self.axis_settings
        super().configure(settings, axis_settings)
        for axis, points in self._points.items():
            points.note_change(before[axis], axis_settings[axis])
            if before[axis].auto_drive != axis_settings[axis].auto_drive:
                self._drive_changed.add(axis)
            self._describers[axis].forget()
            self.update(axis, suggested=())
            self._describe(axis)

    def _send_changes(self, axis: str) -> None:
        address, index = protocol.node_and_index(protocol.GUARD_POINT)
        if self.conversation.guard_point_in_doubt and axis == str(address):
            self._motors[axis].audit()  # after a restart, nothing is switched on again
            self._points[axis].restore(index)
            self.conversation.guard_point_in_doubt = False
        self._points[axis].send_changes()
        if axis in self._drive_changed and self.axes[axis].enabled:
            self._send_auto_drive(axis, self.axis_settings[axis].auto_drive)

    def set_output(self, number: int, on: bool) -> None:
        address, index = protocol.node_and_index(number)
        if str(address) not in self._points:
            raise DeviceError(f"Output {number} is on node {address}, which is not on the line.")
        motor = self._motors[str(address)]
        motor.watch_for_restart()
        if on:  # switching off waits for nothing
            self._insist(motor.park_if_due)
        self._points[motor.axis].set_output(index, on)
        self._schedule.hurry([Duty(motor.axis, "status")])

    def read_point(self, axis: str, key: str) -> None:
        self._insist(lambda: self._perform(Duty(axis, "inputs" if key.startswith("I") else "status")))

    def act(self, key: str, axis: str, value: int) -> str:
        if key == "find":
            self.connect()
            return f"Found {self.identity}."
        if key == "run_on":
            return self._run_on(self._motors[axis])
        if key == "reset":
            self._reset(self._motors[axis])
        elif key == "rearm":
            self._points[axis].rearm()
        else:
            return super().act(key, axis, value)
        self._perform(Duty(axis, "audit"))
        return ""

    def _reset(self, motor: Motor) -> None:
        self.channel.give_way()
        motor.expect_anything()
        motor.note_restart("It was sent a reset.")
        with self.channel.shielded():
            self.conversation.send(protocol.reset(motor.address))
        self.channel.pause(_RESET_S)
        reply = self.channel.drain()  # a restart can add a stray byte to the answer
        retry(lambda: self.conversation.acknowledge(motor.address), self.resync, tries=_TRIES_AFTER_RESET)
        if motor.is_old:
            was_reset = motor.address in reply
        else:
            was_reset = Word2.INITIALISED not in self.conversation.word2(motor.address)
        if not was_reset:
            raise DeviceError(Refusal.NOT_RESET(who=motor.name))
        self._modes[motor.axis].note_blank()

    def _run_on(self, motor: Motor) -> str:
        if motor.is_old:
            raise DeviceError(Refusal.UNABLE(who=motor.name, what="run on", advice="It needs firmware 1.8."))
        if not motor.tracker or motor.tracker.is_endless or self.axes[motor.axis].stopping:
            raise DeviceError(Refusal.NOT_UNDER_WAY(who=motor.name, motion="a counted move"))
        motor.tracker.run_on()
        self.update(motor.axis, target_steps=None, due_at_s=math.inf)
        return "It will run on without end when this move is done."

    def miscounts_taken(self, axis: str) -> bool:
        return self._motors[axis].miscounts_taken

    # Arithmetic

    def stop_time_s(self, axis: str) -> float:
        """Stops are instant, but reading many nodes back through a slow adapter is not."""
        return 3 * max(self.channel.latency_s, 0) * len(self._motors)

    def usual_microsteps(self, axis: str) -> Fraction:
        return Fraction(microsteps_in(self.axis_settings[axis].step_mode))

    def speed_range(self, axis: str) -> tuple[float, float]:
        return rates.SLOWEST_STEPS_S, rates.FASTEST_STEPS_S

    def nearest_speed(self, axis: str, speed_steps_s: float) -> float:
        return rates.nearest_rate(speed_steps_s).steps_s

    def move_time_s(self, move: Move) -> float:
        rate = rates.nearest_rate(move.speed_steps_s)
        settings = self.axis_settings[move.axis]
        ramp = settings.ramp(self.settings)
        counts = [abs(move.steps)] if self.settings.can_chain else split(abs(move.steps))
        profiles = [rates.profile(count, rate, ramp) for count in counts]
        # With auto drive, the windings come on one step time before each start from rest.
        return sum(profile.duration_s + settings.auto_drive * profile.time_of_s(1) for profile in profiles)
