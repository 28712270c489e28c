"""The SSC1U driver, after Eggert Electronics' "The SSC1U Stepper Motor Control Interface" (2003)."""

import math
from collections import deque
from collections.abc import Mapping, Sequence

from app.base.errors import DeviceError, InputError, NoReplyError, ReplyError
from app.devices.driver import Driver, Move
from app.devices.link.wire import Wire
from app.devices.ssc1u import motion, protocol
from app.devices.ssc1u.network import Network
from app.devices.ssc1u.node import SENSE_KEY, SENSE_TEXT, Node
from app.devices.ssc1u.protocol import Word1
from app.devices.ssc1u.schedule import Duty, Schedule
from app.devices.ssc1u.settings import NetworkSettings, NodeSettings
from app.devices.ssc1u.trip import RUN, Trip, split
from app.devices.ssc1u.words import flags_in_words
from app.devices.state import LIMIT_KEYS, Point, PointKind

_INDEXES = range(1, protocol.POINTS_PER_NODE + 1)
_INPUT_FRAMES = {"invert": protocol.set_inverted, "sense": protocol.set_sense}
_LOAD_TRIES = 3
_RESET_S = 0.1
_SILENT_TEXT = "It does not answer. Check its power and its cable."
_RESET_TEXT = "The new step mode or limit logic starts after a reset: use More, Reset node."


class NetworkDriver(Driver[Wire, NetworkSettings, NodeSettings]):
    def __init__(
        self, channel: Wire, settings: NetworkSettings, axis_settings: Mapping[str, NodeSettings]
    ) -> None:
        super().__init__(channel, settings, axis_settings)
        self._network = Network(channel)
        self._nodes: dict[str, Node] = {}
        self._schedule = Schedule()
        self._turns: deque[Node] = deque()
        self._followed_last = False
        self._unsent: dict[str, set[tuple[str, int]]] = {}
        self._described: dict[str, object] = {}

    def connect(self) -> None:
        for address in self._network.find_nodes():
            axis = str(address)
            if axis not in self._nodes:
                self.add_axis(axis, _points(address))
                self.set_microsteps(axis, _microsteps(self.axis_settings[axis]))
                self._nodes[axis] = Node(address, self._network, self)
                self._turns.append(self._nodes[axis])
                self._schedule.add(axis, self.now_s())
                for index in _INDEXES:
                    self._read_input(self._nodes[axis], index)
            self._nodes[axis].audit()
            self._schedule.answered(axis, self.now_s())
        self.axes = dict(sorted(self.axes.items(), key=lambda item: int(item[0])))
        count = len(self._nodes)
        self.identity = f"{count} node{'s' * (count > 1)}, firmware set to {self.settings.firmware}"
        for node in self._nodes.values():
            self._describe(node)

    def resync(self) -> None:
        self._network.resync()

    def poll(self) -> float:
        if self._network.may_be_grouped:
            self._network.ungroup()
        now_s, schedule = self.now_s(), self._schedule
        duty, due_s = schedule.next_duty()
        mover = None if due_s <= now_s and self._followed_last else self._next_mover(now_s)
        self._followed_last = mover is not None
        if mover is None:
            if due_s > now_s:
                return min(due_s - now_s, 0.05 if any(node.trip for node in self._turns) else math.inf)
            exchange_s = 3 * self.channel.byte_s + max(self.channel.latency_s, 0)
            schedule.done(
                duty, now_s, exchange_s, watched=duty.axis in self.watched and len(self.watched) < 5
            )
        node = mover or self._nodes[duty.axis]
        try:
            if mover:
                node.follow()
            else:
                self._perform(node, duty)
        except ReplyError as error:
            self._note_miss(node, error)
            raise
        schedule.answered(node.axis, now_s)
        self._describe(node)
        return 0

    def _next_mover(self, now_s: float) -> Node | None:
        for _ in range(len(self._turns)):
            self._turns.rotate(-1)
            node = self._turns[0]
            if self.axes[node.axis].moving and self._schedule.may_ask(node.axis, now_s):
                return node
        return None

    def _perform(self, node: Node, duty: Duty) -> None:
        if node.axis in self._unsent:
            self._send_settings(node)
        if node.needs_audit:
            node.audit()
        if duty.name == "status":
            node.check_status()
        elif duty.name == "restart":
            node.check_restart()
        elif duty.name == "alignment":
            self._network.acknowledge(node.address)
        else:
            self._read_input(node, duty.input_index)

    def _read_input(self, node: Node, index: int) -> None:
        high, latched = self._network.input(protocol.point_number(node.address, index))
        point = self.axes[node.axis].point(f"I{index}")
        assert point
        # The node's latch is also set by a steady high, which is no news.
        self.set_point(node.axis, point.key, high, tripped=latched and point.on is False)

    def _note_miss(self, node: Node, error: ReplyError) -> None:
        if not self._schedule.is_silent(node.axis):
            for each in self._nodes.values():  # a damaged request can be another command, to any node
                each.needs_audit = True
        if self._schedule.missed(node.axis, self.now_s()):
            symptom = "does not answer. Check its power and its cable."
            if not isinstance(error, NoReplyError):
                symptom = "sends garbled replies. Check that no two nodes have the same address."
            self.faults.append(f"Node {node.address} {symptom}")
        self._describe(node)

    def _describe(self, node: Node) -> None:
        axis, settings = node.axis, self.axis_settings[node.axis]
        silent, line_errors = self._schedule.is_silent(axis), self._network.line_errors.get(node.address, 0)
        key = (
            node.word1,
            node.word2,
            node.initialised_as,
            settings,
            silent,
            line_errors,
            *node.sent_inputs.items(),
        )
        if key == self._described.get(axis) or node.word1 is None:
            return
        self._described[axis] = key
        details = [("Status word 1", flags_in_words(node.word1))]
        if node.word2 is not None:
            details.append(("Status word 2", flags_in_words(node.word2)))
        if node.is_initialised and not node.initialised_as:
            details.append(("Step mode", "set before this connection; taken to be as in the settings"))
        for name, title in (("invert", "Inversion of inputs 1-4"), ("sense", "Stop on inputs 1-4")):
            sent = (node.sent_inputs.get((name, index)) for index in _INDEXES)
            details.append(
                (title, ", ".join("unknown" if on is None else "on" if on else "off" for on in sent))
            )
        details.append(("Overrun and framing errors", str(line_errors)))
        outdated = node.is_initialised and self.axes[axis].microsteps != _microsteps(settings)
        outdated |= node.initialised_as not in (None, (settings.step_mode, settings.limits_active_low))
        self.update(
            axis,
            details=tuple(details),
            warning=_RESET_TEXT if outdated else "",
            blocked=_SILENT_TEXT if silent else SENSE_TEXT if node.word1 & Word1.SENSE else "",
        )

    def start(self, moves: Sequence[Move]) -> None:
        nodes = [self._nodes[move.axis] for move in moves]
        if len({move.endless for move in moves}) > 1:
            raise InputError("Nodes that start together must all run, or all move by a count.")
        for tries_left in reversed(range(_LOAD_TRIES)):
            try:
                trips = self._load(nodes, moves)
                break
            except ReplyError:  # nothing has been started, so loading again is safe
                if not tries_left:
                    raise
                self.channel.errors += 1
                self.resync()
        self.channel.give_way()
        for node, move, trip in zip(nodes, moves, trips, strict=True):
            node.trip = trip
            frame = node.start_frame(trip)
            self.begin(move)
        self._network.send(frame)
        if len(nodes) > 1:
            self._network.ungroup()

    def _load(self, nodes: list[Node], moves: Sequence[Move]) -> list[Trip]:
        self._network.ungroup()  # a node with its flag set would take these moves as its own
        trips = []
        for node, move in zip(nodes, moves, strict=True):
            node.require_rest()
            if self.settings.firmware == "1.1":  # it cannot say that it restarted, and ignores this if not
                self._initialise(node)
            ramp = self.axis_settings[node.axis].ramp(self.settings)
            position_steps = self.axes[node.axis].position_steps
            trips.append(Trip(move, position_steps, ramp, can_chain=self.settings.firmware != "1.1"))
            node.load(trips[-1])
        if len(nodes) > 1:
            self._network.group([node.address for node in nodes])
            if not all(self._network.word1(node.address) & Word1.GLOBAL for node in nodes):
                raise ReplyError("A node did not join the group.", "Check the cable.")
        return trips

    def stop(self, axes: Sequence[str], hard: bool) -> None:
        self._network.stop([int(axis) for axis in axes])
        for axis in self._nodes.keys() & set(axes):
            self._schedule.hurry(axis, self.now_s())

    def set_enabled(self, axis: str, enabled: bool) -> None:
        node = self._nodes[axis]
        self._network.ungroup()
        if not enabled:
            self._network.send(protocol.set_auto_drive(node.address, True))
            self.update(axis, enabled=False)
            return
        node.check_restart()
        if not node.is_initialised:
            self._initialise(node)
        wanted = _input_settings(self.axis_settings[axis])
        # Only what is on: an interlock that another program armed must not be switched off in passing.
        self._unsent.setdefault(axis, set()).update(key for key, on in wanted.items() if on)
        self._send_settings(node, enabling=True)
        node.audit()
        if not node.is_initialised:
            node.initialised_as = None
            raise ReplyError(
                f"Node {axis} did not take its initialisation.", "Check the cable and the firmware setting."
            )
        self.update(axis, enabled=True)
        self._describe(node)

    def _initialise(self, node: Node) -> None:
        settings = self.axis_settings[node.axis]
        mode = node.initialised_as or (settings.step_mode, settings.limits_active_low)
        self._network.send(protocol.initialise(node.address, *mode))
        if not node.initialised_as:
            node.initialised_as = mode
            self.set_microsteps(node.axis, _microsteps(settings))

    def _send_settings(self, node: Node, *, enabling: bool = False) -> None:
        settings = self.axis_settings[node.axis]
        wanted = _input_settings(settings)
        for name, index in sorted(
            self._unsent[node.axis]
        ):  # inversion first, or a sense could trip on the old level
            self._network.send(
                _INPUT_FRAMES[name](protocol.point_number(node.address, index), wanted[name, index])
            )
            node.sent_inputs[name, index] = wanted[name, index]
        if enabling or self.axes[node.axis].enabled:
            self._network.send(protocol.set_auto_drive(node.address, settings.auto_drive))
        del self._unsent[node.axis]

    def configure(self, settings: NetworkSettings, axis_settings: Mapping[str, NodeSettings]) -> None:
        before = self.axis_settings
        super().configure(settings, axis_settings)
        for axis, node in self._nodes.items():
            if axis_settings[axis] != before[axis]:
                old, new = _input_settings(before[axis]), _input_settings(axis_settings[axis])
                self._unsent.setdefault(axis, set()).update(key for key in new if new[key] != old[key])
                if not node.is_initialised:
                    self.set_microsteps(axis, _microsteps(axis_settings[axis]))
                self._describe(node)

    def set_output(self, number: int, on: bool) -> None:
        frame = protocol.set_output(number, on)
        address, index = protocol.node_and_index(number)
        if str(address) not in self._nodes:
            raise DeviceError(f"Output {number} is on node {address}, which is not on the line.")
        self._network.send(frame)
        self.set_point(str(address), f"O{index}", None)
        self._network.acknowledge(address)
        self.set_point(str(address), f"O{index}", on)

    def act(self, key: str, axis: str, value: int) -> str:
        if key == "find":
            self.connect()
            return f"Found {self.identity}."
        node = self._nodes[axis]
        if key == "reset":
            node.note_restart("")
            if (reply := self._network.ask(protocol.reset(node.address), 1)) != bytes([node.address]):
                raise protocol.garbled(reply)
            self.channel.pause(_RESET_S)
            self.set_microsteps(axis, _microsteps(self.axis_settings[axis]))
        elif key == "rearm":
            self._network.send(
                *(protocol.set_sense(protocol.point_number(node.address, i), False) for i in _INDEXES)
            )
            self._unsent[axis] = set(_input_settings(self.axis_settings[axis]))
            self._send_settings(node)
        elif key == "run_on":
            if (
                not node.trip
                or RUN in (node.trip.count, node.trip.preloaded, *node.trip.later)
                or self.axes[axis].stopping
            ):
                raise DeviceError(f"Node {axis} is not in a counted move.", "Start one first.")
            node.trip.later.append(RUN)
            self.update(axis, target_steps=None, due_at_s=math.inf)
            return "It will run on without end when this move is done."
        node.audit()
        self._describe(node)
        return ""

    def raw(self, request: bytes) -> bytes:
        for node in self._nodes.values():
            node.expect_anything()
        self.channel.send(request)
        reply = self.channel.drain(0.1)
        self.resync()
        return reply

    def speed_range(self, axis: str) -> tuple[float, float]:
        return motion.SLOWEST_STEPS_S, motion.FASTEST_STEPS_S

    def nearest_speed(self, axis: str, speed_steps_s: float) -> float:
        return motion.nearest_rate(speed_steps_s).steps_s

    def move_time_s(self, move: Move) -> float:
        rate, ramp = (
            motion.nearest_rate(move.speed_steps_s),
            self.axis_settings[move.axis].ramp(self.settings),
        )
        return sum(motion.profile(count, rate, ramp).duration_s for count in split(abs(move.steps)))


def _microsteps(settings: NodeSettings) -> int:
    return 2 if settings.step_mode == "half" else 1


def _input_settings(settings: NodeSettings) -> dict[tuple[str, int], bool]:
    switches = {"invert": settings.inversions, "sense": settings.senses}
    return {(name, index): states[index - 1] for name, states in switches.items() for index in _INDEXES}


def _points(address: int) -> list[Point]:
    numbers = {index: protocol.point_number(address, index) for index in _INDEXES}
    return [
        Point(LIMIT_KEYS[-1], PointKind.LIMIT, "Counter-clockwise limit"),
        Point(LIMIT_KEYS[1], PointKind.LIMIT, "Clockwise limit"),
        Point(SENSE_KEY, PointKind.STATUS, "Stopped by a stop-on-sense input"),
        *(Point(f"I{index}", PointKind.INPUT, f"Input {number}") for index, number in numbers.items()),
        *(
            Point(f"O{index}", PointKind.OUTPUT, f"Output {number}", number)
            for index, number in numbers.items()
        ),
    ]
