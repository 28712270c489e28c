"""Jobs on a small machine of two makers' controllers, judged by the shafts and the output pins."""

import functools

from stepdeck.base.errors import InputError
from stepdeck.jobs.format.parsing import parse
from stepdeck.jobs.running.refusals import RunRefusal
from stepdeck.jobs.running.run import Run, RunState
from stepdeck.machine.machine import Machine
from stepdeck.machine.workspace import workspace_format
from tests.support.codes import raises
from tests.support.shop import Shop

WORKSPACE = """
format = 2
[[devices]]
name = "Table"
kind = "genstepper"
port = "sim"
[devices.axes.x]
name = "X"
unit = "mm"
pitch = 32.0
speed = 300.0
settings = { slope = 62500 }
soft_limits = true
soft_min = -10.0
soft_max = 200.0
positions = { Load = 150.0 }
[devices.axes.y]
name = "Y"
unit = "mm"
pitch = 32.0
speed = 300.0
settings = { slope = 62500 }

[[devices]]
name = "Head"
kind = "ssc1u"
port = "sim"
simulator = { nodes = "1-2", travel = "-75:30000" }
[devices.axes.1]
name = "Z"
unit = "mm"
pitch = 8.0
speed = 40.0
stop_states = { O2 = "keep", O3 = "on" }
[devices.axes.1.io_names]
I1 = "Clamped"
I2 = "Pedal"
I3 = "Guard"
O1 = "Drill"
O2 = "Clamp"
O3 = "Lamp"
O4 = "Done"
[devices.axes.2]
name = "Dial"
unit = "deg"
rotary = true
gear_ratio = 9.0
"""
DRILLING = """
before = [{ move = { Z = 5 } }]
cycle = [
  { output = "Drill", on = true },
  { move = { Z = 1 } },
  { move = { Z = 5 } },
  { output = "Drill", on = false },
]
"""
THREE_HOLES = """
rows = [{ label = "A", at = { X = 10, Y = 5 } }, { label = "B", at = { X = 20 } }, { at = { X = 30, Y = 9 } }]
"""


def job_of(text, next='"auto"', unit="mm"):
    return parse(f'format = 1\nunit = "{unit}"\nnext = {next}\n{text}', "job.toml")


def refused_for(run):
    """The problem of the check for which the job does not start. Its button gives the same reason."""
    with raises(RunRefusal.FAILED_CHECK, InputError) as caught:
        run.start()
    assert run.obstacle("start") == caught.value.message
    return caught.value.message.values["problem"]


def doubted(run):
    """The one doubt that keeps the job from starting, which the refusal lists."""
    (doubt,) = run.changes
    with raises(RunRefusal.NOT_AGREED, InputError, changes=str(doubt)) as caught:
        run.start()
    assert run.obstacle("start") == caught.value.message
    return doubt


_axis, _point = functools.lru_cache(Machine.axis), functools.lru_cache(Machine.point)


class Bench(Shop):
    def __init__(self, folder, workspace=WORKSPACE, connect=True):
        self.job_path = folder / "job.toml"
        (folder / "machine.toml").write_text(workspace)
        super().__init__(config=workspace_format.load(folder / "machine.toml"), connect=False)
        self.drilled = []
        """Where X and Y were, in mm, each time that Drill came on."""
        self._was_drilling = False
        self._first_steps = {axis.name: self.shaft(axis).position_steps for axis in self.machine.axes}
        if connect:
            self.connect()

    def connect(self):
        """X has limits and no switch, so it is told where it is, as its owner would with a rule."""
        super().connect()
        for axis in self.machine.axes:
            if axis.awaits_reference and not axis.has_home_switch:
                self.reference(axis, axis.scale.to_units(self.shaft_steps(axis)))

    def named(self, name):
        return _axis(self.machine, name)

    def at(self, name):
        """From where the shaft stood at first."""
        axis = self.named(name)
        return float(axis.scale.to_units(self.shaft_steps(axis)))

    def shaft_steps(self, axis):
        return self.shaft(axis).position_steps - self._first_steps[axis.name]

    def _node(self, name):
        point = _point(self.machine, name)
        return point.axis.device.simulator.nodes[int(point.axis.id)], int(point.key[1])

    def is_on(self, output):
        node, index = self._node(output)
        return node.outputs[index]

    def set_input(self, name, on):
        node, index = self._node(name)
        _point(self.machine, name).axis.device.simulator.operate(
            lambda: node.grounded.update({index: not on})
        )

    def step(self):
        super().step()
        was_drilling, self._was_drilling = self._was_drilling, self.is_on("Drill")
        if self._was_drilling and not was_drilling:
            self.drilled.append((self.at("X"), self.at("Y")))

    def load(self, text, next='"auto"', **options):
        return Run(self.machine, job_of(text, next), self.job_path, **options)

    def settle(self, run):
        """Until it waits or has ended, and nothing moves."""
        self.run_until(lambda: run.state is not RunState.RUNNING, 600)
        self.run_until(lambda: not any(device.is_moving for device in self.machine.devices), 60)
        self.idle(0.1)
        return run.state

    def finish(self, run, **options):
        run.start(**options)
        return self.settle(run)
