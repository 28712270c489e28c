"""A real worker and driver against a simulator, in one thread, on simulated time."""

from stepdeck.devices.driver import Move
from stepdeck.devices.link.worker import Worker
from stepdeck.devices.registry import kind_of
from stepdeck.devices.settings import changed, fields
from stepdeck.devices.state import Quality
from tests.support.faulty_line import with_faults
from tests.support.simulated_clock import SimulatedClock


class Rig:
    def __init__(self, key, *, connect=True, **values):
        """Each value goes to whichever of the device, axis and simulator settings has its name."""
        self.kind = kind = kind_of(key)
        structs = (kind.settings, kind.axis_settings, kind.simulator_settings)
        assert all(any(name in fields(struct) for struct in structs) for name in values), values
        self.settings, axis_settings, simulator_settings = (
            changed(struct(), {name: value for name, value in values.items() if name in fields(struct)})
            for struct in structs
        )
        self.axis_settings = dict.fromkeys(kind.axis_ids, axis_settings)
        self.clock = SimulatedClock()
        self.after_step = lambda: None
        self.simulator = with_faults(kind.simulator)(self.clock, simulator_settings)
        self.new_worker()
        if connect:
            self.wait(self.worker.connected)

    def new_worker(self):
        """As when the program is started again, with the controller as it was left."""
        self.channel = self.kind.make_channel("sim", self.settings, self.clock, self.simulator)
        self.driver = self.kind.driver(self.channel, self.settings, self.axis_settings)
        self.worker = Worker(
            self.kind, self.driver, lambda axis: self.kind.name_of(axis) if axis else "Bench"
        )

    @property
    def snapshot(self):
        return self.worker.snapshot

    def state(self, axis):
        return self.snapshot.axes[axis]

    def quality(self, axis) -> Quality:
        return self.state(axis).quality(self.clock.now_s())

    def shaft(self, axis):
        self.simulator.sync()
        return self.simulator.shafts[axis]

    def run_until(self, condition, within_s=600):
        end_s = self.clock.now_s() + within_s
        steps_without_time = 0
        while not condition():
            before_s = self.clock.now_s()
            assert before_s < end_s, f"not within {within_s} s: {self.snapshot}"
            assert not self.worker.closed.done(), f"the worker has ended: {self.snapshot}"
            self.worker.step()
            self.after_step()
            steps_without_time = steps_without_time + 1 if self.clock.now_s() == before_s else 0
            assert steps_without_time < 1000, "the worker spins"

    def run_for(self, seconds, within_s=None):
        end_s = self.clock.now_s() + seconds
        self.clock.call_later(seconds, self.worker.inbox.wake.set)
        self.run_until(lambda: self.clock.now_s() >= end_s, within_s or seconds + 1)

    def wait(self, future, within_s=600):
        self.run_until(future.done, within_s)
        return future.result()

    def call(self, action):
        return self.wait(self.worker.call(action))

    def configure(self, axis=None, **changes):
        if axis is None:
            self.settings = changed(self.settings, changes)
        else:
            self.axis_settings = {**self.axis_settings, axis: changed(self.axis_settings[axis], changes)}
        self.wait(
            self.worker.call(
                lambda driver: driver.configure(self.settings, self.axis_settings), amendment=True
            )
        )

    def submit(self, *moves, jog=False):
        axes = [move.axis for move in moves]
        return self.worker.move(lambda _driver: moves, axes, self.worker.ticket(axes), jog=jog)

    def begin(self, axis, steps, speed=None, *, jog=False, **options):
        """Run until the move has been started or refused, and return its future."""
        before = self.state(axis).move_id
        future = self.submit(Move(axis, steps, speed or self.kind.default_speed_steps_s, **options), jog=jog)
        self.run_until(lambda: future.done() or self.state(axis).move_id > before)
        return future

    def move(self, axis, steps, speed=None, **options):
        """The state in which the move ended."""
        return self.wait(self.begin(axis, steps, speed, **options), within_s=1e6)[axis]

    def stop(self, axes=None, *, hard=False):
        return self.wait(self.worker.stop(axes, hard=hard))

    def operate(self, group, label, on=True):
        """Work one of the simulator's controls."""
        (control,) = (
            each for each in self.simulator.controls() if (each.group, each.label) == (group, label)
        )
        self.simulator.operate(lambda: control.set(on))

    def press_limit(self, axis, direction, pressed=True):
        self.simulator.operate(lambda: self.simulator.shafts[axis].pressed.update({direction: pressed}))

    def heard_since(self, at_s):
        """The bytes that reached a serial simulator after that time."""
        self.simulator.sync()
        return bytes(byte for arrived_s, byte in self.simulator.heard if arrived_s > at_s)
