"""The state machine on a bad day: kills, outputs switched by every route, edited workspaces, a slow disk.

It judges by the simulated shafts, pins and lines:

- nothing moves while an output that a dead program left out of its stop state is still so;
- after any stop, each named output is in its stop state;
- a place that is shown as referenced is the shaft's;
- Halt is on the line within 10 ms.
"""

import os
import shutil
import sys
import tempfile
from dataclasses import replace
from fractions import Fraction
from functools import partial
from pathlib import Path

from hypothesis import strategies as st
from hypothesis.stateful import initialize, rule

from stepdeck.base.errors import StepdeckError
from stepdeck.base.files import disk
from stepdeck.devices.settings import changed
from stepdeck.devices.state import Link
from stepdeck.jobs.running.run import Run
from stepdeck.machine import actions
from stepdeck.machine.motion import homing, moves
from stepdeck.machine.position.referencing import confirm_last_place, set_machine_position
from stepdeck.machine.workspace import setup_edits, workspace_format
from stepdeck.machine.workspace.change import Change, Changed
from stepdeck.machine.workspace.config import MachineConfig, StopState
from tests.jobs.running.bench import job_of
from tests.scenarios.interleaving import INDEX, THEN, Interleaving
from tests.support.shop import Shop, simulated, with_setup

_TRAVEL_STEPS = (-300, 1500)
_OUTPUTS = {
    "ssc1u": {"O1": StopState.OFF, "O2": StopState.ON, "O3": StopState.KEEP},
    "s100smc": {"O0": StopState.OFF},
    "casa": {"O1": StopState.OFF},
}
_HALTS = {"ssc1u": b"\x03\xc1", "genstepper": b"1E0E", "s100smc": b"S"}
"""How a Halt begins on the line. The SSC1U's first groups its nodes."""
_SET_OUTPUT, _ON = 17, 0x80
_EDITS = st.sampled_from(
    [
        {"pitch": 4.0},
        {"pitch": 8.0},
        {"home_position": 0.0},
        {"home_position": 2.5},
        {"home_offset": 1.0},
        {"remember_position": True},
        {"remember_position": False},
        {"speed": 0.0},
    ]
)
_ROUTES = st.sampled_from(["hand", "job", "console", "other"])
_SETTLES_S = 3.0
_HALT_S = 0.010
_SSC1U_STOP_S = 12 / 960
"""Its Stop and its Halt are the same twelve bytes, so a Stop that is still on the line counts."""
_SLACK_STEPS = 3
_DISK_EVENTS = {"open", "os.rename", "os.remove", "os.mkdir", "os.listdir", "os.scandir"}
_watchers = []


def _audit(event, arguments):
    if _watchers and event in _DISK_EVENTS:
        _watchers[-1].note_disk_use(str(arguments[0]))


class BadDays(Interleaving):
    guided_check = act = run_a_program_or_a_raw_command = change_the_set_up = switch_mode = enable = None
    move_together = cancel = None
    is_auditing = False

    @initialize(
        head=st.sampled_from(["ssc1u", "ssc1u", "s100smc", "casa"]),
        table=st.sampled_from(["genstepper", "mstep5", "s100smc"]),
        has_switches=st.tuples(st.booleans(), st.booleans()),
        remembers=st.booleans(),
    )
    def build(self, head, table, has_switches, remembers):
        self.home_folder = os.environ["STEPDECK_HOME"]
        shutil.rmtree(Path(self.home_folder, "controllers"), ignore_errors=True)
        self.path = Path(tempfile.mkdtemp(dir=self.home_folder), "Machine.toml")
        configs = []
        for name, key, has_switch in zip(("Head", "Table"), (head, table), has_switches, strict=True):
            nodes = {"nodes": "1-2"} if key == "ssc1u" else {}
            config = simulated(name, key, travel="{}:{}".format(*_TRAVEL_STEPS), **nodes)
            first, states = next(iter(config.axes)), _OUTPUTS.get(key, {})
            setup = {"name": f"{name} axis", "unit": "mm", "pitch": 8.0, "remember_position": remembers}
            setup |= {"soft_limits": True, "soft_min": -20, "soft_max": 40, "home_search": 90}
            homes = {"homing": "minus", "home_offset": 0.5} if has_switch and key != "casa" else {}
            setup = changed(config.axes[first].setup, setup | homes)
            names = {lamp: f"{name} {lamp}" for lamp in states}
            configs.append(config.with_axis(first, setup=setup, stop_states=states, io_names=names))
        self.path.write_text(workspace_format.dump(MachineConfig(configs)), encoding="utf-8")
        self.shop, self.runs = Shop(connect=False), []
        self.told, self.ours, self.left_on, self.still_at, self.due_s = {}, set(), set(), {}, {}
        self.faults_seen, self.blocked_until_s, self.is_ours_to_touch = set(), 0.0, False
        if not BadDays.is_auditing:  # a hook cannot be taken away again
            BadDays.is_auditing = True
            sys.addaudithook(_audit)
        _watchers.append(self)
        self.shop.run(self.machine.workspace.open(self.path))
        self.frozen_at = {self.label(axis): 0 for axis in self.axes}
        self.shop.connect()
        for index in range(2):
            self.reference(index, 2, None)

    def axes_on(self, device):
        return super().axes_on(device)[:1]

    def teardown(self):
        try:
            if self.shop and not any(sys.exc_info()):
                self.shop.disk.stall(0)
            super().teardown()
        finally:
            _watchers.clear()
            for run in self.runs if self.shop else ():
                run._file.close()  # as the system does for a killed program
            disk.finish()

    # What must hold

    def note_disk_use(self, path):
        """Any other thread that touches a stalled disk stands still until the disk is back."""
        if path.startswith(self.home_folder) and not (self.shop.disk.is_at_work or self.is_ours_to_touch):
            self.blocked_until_s = self.shop.disk.stalled_until_s

    @property
    def outputs(self):
        return {output.name: output for output in self.machine.named_outputs}

    def stop_level(self, name):
        state = _OUTPUTS[self.outputs[name].axis.device.kind.key][name.split()[1]]
        return None if state is StopState.KEEP else state is StopState.ON

    def is_astray(self, name):
        return self.stop_level(name) not in (None, self.shop.pin(self.outputs[name]))

    def watch(self):
        super().watch()
        self.watch_left_outputs()
        self.watch_stop_states()
        for axis in self.axes:
            if axis.is_referenced and axis.is_live and self.is_at_rest(axis) and not axis.activity:
                apart_steps = abs(axis.position - self.true_position(axis)) * self.steps_per_mm(axis)
                assert apart_steps <= _SLACK_STEPS, f"{axis.name} is shown as referenced at a wrong place"

    def watch_left_outputs(self):
        if self.left_on:
            for label, steps in self.frozen_at.items():
                self.still_at.setdefault(label, steps)
            for axis in self.axes:
                steps = self.shop.shaft(axis).odometer_steps
                assert self.still_at.get(self.label(axis), steps) == steps, "moved with an output left on"
            still_on = set(filter(self.is_astray, self.left_on))
            self.counts["put right after a kill"] += len(self.left_on - still_on)
            self.left_on = still_on

    def watch_stop_states(self):
        faults = {device.name for device in self.machine.devices if device.snapshot.fault}
        if faults - self.faults_seen:
            self.expect_stop_states()
        self.faults_seen = faults
        for name, due_s in list(self.due_s.items()):
            device = self.outputs[name].axis.device
            if not device.is_wanted_open:
                del self.due_s[name]
            elif not device.is_online or device.simulator.unplugged or device.is_moving:
                self.due_s[name] = self.shop.now_s + _SETTLES_S
            elif self.shop.now_s > due_s:
                assert not self.is_astray(name), f"{name} is not in its stop state"
                del self.due_s[name]
                self.counts["stop state seen"] += 1

    def expect_stop_states(self):
        """A stop does not open a controller, so one whose connecting has not begun owes nothing."""
        reached = [name for name, output in self.outputs.items() if output.axis.device.is_wanted_open]
        self.due_s = dict.fromkeys(reached, self.shop.now_s + _SETTLES_S)

    def steps_per_mm(self, axis):
        return 200 * axis.microsteps / Fraction(str(axis.setup.pitch))

    def true_position(self, axis):
        """As a rule on the machine would read it."""
        setup = axis.setup
        at_switch = _TRAVEL_STEPS[0], Fraction(str(setup.home_position)) - Fraction(str(setup.home_offset))
        steps, position = at_switch if axis.has_home_switch else self.told[axis.name]
        return position + (self.shop.shaft(axis).position_steps - steps) / self.steps_per_mm(axis)

    def until(self, condition):
        self.shop.run_until(condition, within_s=200, each_step=self.watch)

    def finish(self, work):
        task = self.shop.start(work)
        self.until(task.done)
        return task.result()

    # Outputs

    @rule(index=INDEX, on=st.booleans(), route=_ROUTES, then=THEN)
    def switch_an_output(self, index, on, route, then):
        name = list(self.outputs)[index % len(self.outputs)]
        output, device = self.outputs[name], self.outputs[name].axis.device
        is_line = device.kind.key == "ssc1u"
        self.due_s.pop(name, None)
        if route == "other" and is_line and name not in self.left_on:
            self.finish(self.machine.gate.stop_states.settle())
            self.due_s.pop(name, None)
            self.ours.discard(name)
            device.simulator.nodes[1].outputs[int(output.key[1])] = on
            return self.stop_all(on, then)
        if route == "job":
            task = self.ask(lambda: self.begin_job(name, on), [], None)
        elif route == "console" and is_line:
            frame = f"{_SET_OUTPUT:02x} {int(output.key[1]) | _ON * on:02x}"
            task = self.request(lambda: actions.send_raw(device, frame), [], None)
        else:
            task = self.request(lambda: actions.set_output(output, on), [], None)
        if task:
            task.add_done_callback(
                lambda _task: task.cancelled() or task.exception() or self.note_set(name, on)
            )
            self.counts[f"switched by {route}"] += 1
        return self.go_on(then)

    def note_set(self, name, on):
        if name in self.outputs and on is not self.stop_level(name):
            self.ours.add(name)
            self.left_on.discard(name)
            self.due_s.pop(name, None)

    def begin_job(self, name, on):
        step = f'{{ output = "{name}", on = {str(on).lower()} }}'
        stalled_until_s = self.shop.disk.stalled_until_s
        self.shop.disk.stall(0)  # a client makes its Run beforehand, on another thread
        run = Run(self.machine, job_of(f"cycle = [{step}]\n[[rows]]"))
        self.shop.disk.stalled_until_s = stalled_until_s
        self.runs.append(run)
        run.start()
        return run._task

    # Stops

    @rule(hard=st.booleans(), then=THEN)
    def stop_all(self, hard, then):
        self.expect_rest(self.axes)
        self.expect_stop_states()
        self.ask(lambda: self.machine.stop_all(hard=hard), [], then)

    @rule(then=st.sampled_from([None, _SETTLES_S + 0.5]))
    def press_ctrl_c(self, then):
        self.expect_rest(self.axes)
        self.expect_stop_states()
        self.machine.interrupt()
        self.go_on(then)

    @rule(index=INDEX, after_s=st.sampled_from([0.0, 0.0013, 0.021, 0.41, 0.5]), stalls=st.booleans())
    def change_something_move_and_halt(self, index, after_s, stalls):
        """The change is saved 0.4 s later."""
        axis, pressed = self.axis(index), []
        device, line = axis.device, axis.device.simulator
        if device.kind.key not in _HALTS or not device.is_online or line.unplugged:
            return
        if stalls:
            self.stall_the_disk(3.0)
        other = "Other" if self.machine.config.work_zero == "Work" else "Work"
        self.machine.workspace.apply(Change(Changed.PLACES, "Zero", partial(replace, work_zero=other)))
        self.request(lambda: moves.move_by(axis, 20), [axis], None)

        def press():
            pressed.append(device.clock.now_s())
            device.clock.call_later(max(self.blocked_until_s - pressed[0], 0), halt)

        def halt():
            self.expect_stop_states()
            self.machine.stop_all(hard=True)
            pressed.append(device.clock.now_s())

        device.clock.call_later(after_s, press)
        self.until(lambda: len(pressed) == 2 and device.clock.now_s() > pressed[1] + 0.1)
        if device.is_online:
            line.sync()
            since_s = pressed[0] - (_SSC1U_STOP_S if device.kind.key == "ssc1u" else 0)
            heard = [each for each in line.heard if each[0] > since_s]
            first = bytes(byte for _, byte in heard).index(_HALTS[device.kind.key])
            late_s = heard[first][0] - line.byte_s - pressed[0]
            assert late_s <= _HALT_S, f"Halt was {late_s * 1000:.1f} ms late"
            self.counts[
                "halt timed" + " on a stalled disk" * (self.shop.disk.stalled_until_s > pressed[0])
            ] += 1
            self.counts["longest halt in µs"] = max(self.counts["longest halt in µs"], round(late_s * 1e6))

    @rule(seconds=st.sampled_from([0.5, 3.0, 8.0]))
    def stall_the_disk(self, seconds):
        self.shop.disk.stall(seconds)

    # Places

    @rule(index=INDEX, position=st.sampled_from([0, 2, 7]), then=THEN)
    def reference(self, index, position, then):
        """An operator confirms the offer only if the rule agrees with it."""
        axis = self.axis(index)
        if not self.is_at_rest(axis):
            return
        request, offered_steps = set_machine_position(axis, position), axis.last_known_steps
        told = self.shop.shaft(axis).position_steps, Fraction(position)
        if axis.has_home_switch:
            request = homing.home(axis)
        elif offered_steps is not None and not axis.is_referenced:
            is_true = abs(offered_steps - self.true_position(axis) * self.steps_per_mm(axis)) < 1
            self.counts[f"a {'true' if is_true else 'stale'} offer"] += 1
            if is_true:
                request, told = confirm_last_place(axis), self.told[axis.name]
        if task := self.request(lambda: request, [axis] * axis.has_home_switch, None):
            self.until(task.done)
            if not task.exception():
                self.told[axis.name] = told
        self.go_on(then)

    def home(self, index, then):
        """No rule here: `reference` does that."""

    @rule(index=INDEX, edit=_EDITS)
    def edit_in_the_window(self, index, edit):
        try:
            setup_edits.change_axis(self.axis(index), edit)
        except StepdeckError:
            self.counts["refused"] += 1
        self.watch()

    # Between runs

    @rule(
        route=st.none() | _ROUTES,
        is_killed=st.booleans(),
        index=INDEX,
        edit=st.none() | _EDITS,
        connects=st.sampled_from(["all", "all", "one"]),
        then=THEN,
    )
    def end_and_start_again(self, route, is_killed, index, edit, connects, then):
        if route:
            self.switch_an_output(0, True, route, 0.3)
        self.expect_rest(self.axes)
        if is_killed:
            self.counts["killed"] += 1
        else:
            self.machine.stop_own_motion()
            self.machine.workspace.begin_saving()
            self.finish(self.machine.disconnect_all())
            self.until(lambda: all(each.snapshot.link is Link.OFFLINE for each in self.machine.devices))
            self.shop.disk.stall(0)
        astray = set(filter(self.is_astray, self.ours | self.left_on))
        self.shop.restart(connect=False, cleanly=False)
        self.shop.bury_the_killed()
        self.ours, self.due_s, self.faults_seen, self.blocked_until_s = set(), {}, set(), 0.0
        if edit:
            self.edit_the_file(index, edit)
        self.finish(self.machine.workspace.open(self.path))
        self.left_on, self.still_at = astray, {}
        wanted = self.machine.devices if connects == "all" else [self.device(index)]
        connecting = self.shop.start(self.machine.connect_all(wanted))
        self.until(lambda: connecting.done() or wanted[0].is_online)
        self.counts["remembered"] += sum(axis.is_referenced for axis in self.axes)
        self.move(index, 30, True, then)
        self.until(connecting.done)

    def edit_the_file(self, index, edit):
        self.is_ours_to_touch = True
        config = workspace_format.load(self.path)
        device = config.devices[index % 2]
        config = with_setup(config, device, next(iter(device.axes)), edit)
        self.path.write_text(workspace_format.dump(config), encoding="utf-8")
        self.is_ours_to_touch = False
        self.counts["file edited"] += 1
