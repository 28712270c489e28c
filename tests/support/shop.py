"""A Machine on simulators, with its event loop, its disk and every link in one thread, on simulated time."""

import asyncio
from dataclasses import replace

from stepdeck.devices.registry import kind_of
from stepdeck.devices.settings import changed
from stepdeck.machine.device import Device
from stepdeck.machine.machine import Machine
from stepdeck.machine.position.referencing import set_machine_position
from stepdeck.machine.position.units import place_of, position_of, stored
from stepdeck.machine.requests import Request
from stepdeck.machine.workspace import setup_edits
from stepdeck.machine.workspace.change import Changed
from stepdeck.machine.workspace.config import DeviceConfig, MachineConfig
from tests.support.simulated_clock import SimulatedClock
from tests.support.simulated_disk import SimulatedDisk

OPEN_SHOPS = []


def simulated(name, key, **simulator_values):
    config = DeviceConfig.new(name, kind_of(key), "sim")
    return replace(config, simulator=changed(config.simulator, simulator_values))


def with_setup(config, device, axis_id, changes):
    """As an edit of the file would have it, with nothing converted."""
    setup = changed(device.axes[axis_id].setup, changes)
    return config.with_device(device.with_axis(axis_id, setup=setup))


def write_in(axis, **values):
    """Fields of its `AxisConfig`, past the rules of `setup_edits`. Places are given in the axis's unit."""
    for table in values.keys() & {"positions", "work_zeros"}:
        values[table] = {name: place_of(axis.setup, at) for name, at in values[table].items()}
    axis.store(Changed.PLACES, "", **values)


def in_unit(config, table="positions"):
    """The saved positions or work zeros of an `AxisConfig`, as machine positions."""
    return {name: stored(position_of(config.setup, at)) for name, at in getattr(config, table).items()}


class Shop:
    """Each device has a clock of its own, and the one that is furthest behind takes the next step.

    Devices are named A, B, C... Their simulators outlast `restart` and a workspace being opened again.
    """

    def __init__(self, *keys, config=None, connect=True, **simulator_values):
        self.now_s = SimulatedClock().now_s()
        self.loop = asyncio.SelectorEventLoop()
        self.loop.time = lambda: self.now_s
        self.loop.set_exception_handler(self._note_loop_error)
        asyncio.set_event_loop(self.loop)
        self.loop_errors, self._killed = [], []
        self._simulators = {}
        self.disk = SimulatedDisk(lambda: self.now_s)
        OPEN_SHOPS.append(self)
        devices = [simulated("ABCDE"[place], key, **simulator_values) for place, key in enumerate(keys)]
        self.machine = Machine(config or MachineConfig(devices), self._make_device)
        if connect:
            self.connect()

    def _note_loop_error(self, _loop, context):
        self.loop_errors.append(context)

    def _make_device(self, machine, config):
        key = config.name, config.kind.key
        earlier = self._simulators.get(key)
        clock = earlier.clock if earlier else SimulatedClock()
        clock.sleep(self.now_s - clock.now_s())
        device = Device(machine, config, clock, launch=lambda _worker: None)
        device.simulator = self._simulators.setdefault(key, device.simulator)
        return device

    def connect(self):
        assert self.run(self.machine.connect_all()) == {}

    def restart(self, *, connect=True, cleanly=True):
        """As when the program is started again. If not `cleanly`, the old one was killed."""
        if cleanly:
            self.run(self.machine.disconnect_all())
        else:
            self.disk.forget_waiting()
            for device in self.machine.devices:
                device.driver.channel.close()
            self._killed.append(self.machine)  # freed, its unfinished tasks would be reported
        self.machine = Machine(self.machine.config, self._make_device)
        if connect:
            self.connect()

    def bury_the_killed(self):
        """Nothing of a killed program runs on: no timer, no task and no write."""
        for timer in self.loop._scheduled:
            timer.cancel()
        self.disk.is_at_work = True
        while tasks := asyncio.all_tasks(self.loop):
            for task in tasks:
                task.cancel()
            self.turn()
        self.disk.forget_waiting()
        self.disk.is_at_work = False

    def close(self):
        OPEN_SHOPS.remove(self)
        self.disk.stall(0)
        for _ in range(10):
            for task in asyncio.all_tasks(self.loop):
                task.cancel()
            self.turn()
        self.disk.close()
        self.loop.close()
        asyncio.set_event_loop(None)

    @property
    def device(self):
        return self.machine.devices[0]

    @property
    def axis(self):
        return self.machine.axes[0]

    @property
    def other(self):
        return self.machine.axes[1]

    def first_axis_of(self, name):
        return next(axis for axis in self.machine.axes if axis.device.name == name)

    def set_up(self, axis=None, **changes):
        setup_edits.change_axis(axis or self.axis, changes)

    def edit_the_file(self, axis, changes):
        """The next `restart` finds its set-up so."""
        workspace = self.machine.workspace
        workspace.config = with_setup(workspace.config, axis.device.config, axis.id, changes)

    def undo(self, redo=False):
        self.run(self.machine.workspace.undo(redo=redo))

    def reference(self, axis=None, at=0):
        """Tell an axis with no home switch where it stands."""
        self.run(set_machine_position(axis or self.axis, at))

    def shaft(self, axis=None):
        axis = axis or self.axis
        axis.device.simulator.sync()
        return axis.device.simulator.shafts[axis.id]

    def pin(self, output):
        """The simulated output's level."""
        simulator, number = output.axis.device.simulator, int(output.key[1])
        simulator.sync()
        if output.axis.device.kind.key == "ssc1u":
            return simulator.nodes[int(output.axis.id)].outputs[number]
        return (
            simulator.outputs[str(number)]
            if hasattr(simulator, "outputs")
            else bool(simulator.unit.settings["o"])
        )

    def odometers(self):
        return [self.shaft(axis).odometer_steps for axis in self.machine.axes]

    def turn(self):
        """Run the event loop until it has nothing to do. No link takes a step."""
        while True:
            self.loop.call_soon(self.loop.stop)
            self.loop.run_forever()
            if not self.loop._ready:
                return

    def step(self):
        devices = self.machine.devices
        if device := min(devices, key=lambda device: device.clock.now_s(), default=None):
            if device.worker and not device.worker.closed.done():
                device.worker.step()
            else:
                device.clock.sleep(0.05)
        earliest_s = min((device.clock.now_s() for device in devices), default=self.now_s + 0.05)
        self.now_s = max(self.now_s, earliest_s)
        self.disk.catch_up()
        timers = self.loop._scheduled
        if self.loop._ready or (timers and timers[0].when() <= self.now_s):
            self.turn()

    def run_until(self, condition, within_s=3600, each_step=lambda: None):
        end_s = self.now_s + within_s
        self.turn()
        while not condition():
            assert self.now_s < end_s, [device.snapshot for device in self.machine.devices]
            each_step()
            self.step()

    def start(self, work):
        """A request, a coroutine or a task."""
        return (
            self.machine.start(work)
            if isinstance(work, Request)
            else asyncio.ensure_future(work, loop=self.loop)
        )

    def run(self, work, within_s=3600, each_step=lambda: None):
        task = self.start(work)
        self.run_until(task.done, within_s, each_step)
        return task.result()

    def idle(self, seconds):
        end_s = self.now_s + seconds
        self.run_until(lambda: self.now_s >= end_s, seconds + 1)
