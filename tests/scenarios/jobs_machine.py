"""The Machine's state machine, with a job: among stops, pauses, jogs, lost links, restarts and kills.

It judges by the shafts and the output pins. A hole is begun when Drill comes on, and made when Z has
reached its depth with Drill still on.
"""

import os
import tempfile
from pathlib import Path

from hypothesis import strategies as st
from hypothesis.stateful import initialize, rule

from stepdeck.devices.state import Link
from stepdeck.jobs.running.run import Run, RunState, WaitingFor
from tests.jobs.running.bench import Bench, job_of
from tests.scenarios.interleaving import INDEX, THEN, Interleaving

_AXIS = 'homing = "minus"\nhome_offset = 20.0\nhome_back_off = 10.0\nhome_slow = 200.0\nhome_search = 4000.0'
_WORKSPACE = f"""
format = 2
[[devices]]
name = "Table"
kind = "KIND"
port = "sim"
simulator = {{ travel = "-30:700" }}
[devices.axes.FIRST]
name = "X"
{_AXIS}
[[devices]]
name = "Head"
kind = "ssc1u"
port = "sim"
simulator = {{ nodes = "1-2", travel = "-30:700" }}
[devices.axes.1]
name = "Z"
io_names = {{ I1 = "Pedal", O1 = "Drill", O2 = "Lamp" }}
stop_states = {{ O2 = "on" }}
{_AXIS}
[devices.axes.2]
name = "Y"
{_AXIS}
"""
_FIRST_AXES = {"genstepper": "x", "s100smc": "0", "mstep5": "a", "ssc1u": "1"}
_HOME_STEPS, _DEPTH_STEPS, _SLACK_STEPS = -10, 10, 3
_BEFORE = 'before = [{ move = { Z = 40 } }, { output = "Lamp", on = false }'
_DRILL = '{ output = "Drill", on = true }, { move = { Z = 10 } }, { move = { Z = 40 } }'
_DRILL += ', { output = "Drill", on = false }'
_JOBS = {
    "holes": (
        f"{_BEFORE}]\ncycle = [{_DRILL}]\n"
        "rows = [{ at = { X = 60, Y = 30 } }, { at = { X = 20 } }, { at = { Y = 80 } }, { at = { X = 90 } }]",
        [(60, 30), (20, 30), (20, 80), (90, 80)],
    ),
    "feed": (
        f"{_BEFORE}, {{ move = {{ X = 0, Y = 20 }} }}]\ncycle = [{{ by = {{ X = 30 }} }}, {_DRILL}]\n"
        "rows = [{ count = 3 }, { at = { Y = 60 } }]",
        [(30, 20), (60, 20), (90, 20), (120, 60)],
    ),
}
_SETTLES_S = 2.0
WORK_S = st.sampled_from([0.03, 0.1, 0.25, 0.4, 0.7, 1.1])


class Jobs(Interleaving):
    move_together = home = guided_check = act = run_a_program_or_a_raw_command = switch_an_output = None
    enable = change_the_set_up = switch_mode = mend_and_acknowledge = None

    @initialize(
        key=st.sampled_from(list(_FIRST_AXES)),
        job=st.sampled_from(list(_JOBS)),
        starter=st.sampled_from(['"auto"', '"auto"', '"operator"', '{ input = "Pedal" }']),
        seconds=WORK_S,
    )
    def build(self, key, job, starter, seconds):
        folder = tempfile.mkdtemp(dir=os.environ["STEPDECK_HOME"])
        workspace = _WORKSPACE.replace("KIND", key).replace("FIRST", _FIRST_AXES[key])
        self.shop = Bench(Path(folder), workspace)
        (self.text, self.places), self.starter = _JOBS[job], starter
        self.frozen_at = {self.label(axis): 0 for axis in self.axes}
        self.begun, self.made = [], set()
        self.was_interrupted = self.was_drilling = self.is_unsynced = False
        self.safe_by_s = None
        self.load()
        self.work(seconds)

    def load(self):
        self.run = run = Run(self.machine, job_of(self.text, self.starter, "steps"), self.shop.job_path)
        run.changed.subscribe(lambda: run is self.run and self.note_state())
        file, add, reach_disk = run._file, run._file.add, run._file.reach_disk

        def add_unsynced(piece):
            add(piece)
            self.is_unsynced = True

        async def sync(permit):
            await reach_disk(permit)
            self.is_unsynced = False

        file.add, file.reach_disk = add_unsynced, sync
        self.is_unsynced = self.was_active = False
        if run.offer:
            run.take_offer()
            self.counts["resumed from disk"] += 1

    def note_state(self):
        run = self.run
        if self.was_active and not run.is_active:
            self.counts[str(run.state)] += 1
            self.is_unsynced = False
            if run.state in (RunState.STOPPED, RunState.FAULT):
                self.was_interrupted, self.safe_by_s = True, self.shop.now_s + _SETTLES_S
        self.was_active = run.is_active

    # What must hold

    def place(self, name):
        return self.shop.shaft(self.shop.named(name)).position_steps - _HOME_STEPS

    def hole_here(self):
        here = (self.place("X"), self.place("Y"))
        for piece, place in enumerate(self.places):
            if all(abs(a - b) <= _SLACK_STEPS for a, b in zip(here, place, strict=True)):
                return piece
        raise AssertionError(f"Drill is on at a wrong place: {here}")

    def watch(self):
        super().watch()
        was_drilling, self.was_drilling = self.was_drilling, self.shop.is_on("Drill")
        if self.was_drilling and not was_drilling:
            piece, last = self.hole_here(), self.begun[-1] if self.begun else -1
            assert piece <= last + 1, "a piece was skipped"
            assert piece == last + 1 or (piece == last and self.was_interrupted), "a piece was done twice"
            assert piece == last or last < 0 or last in self.made, "a piece was left unfinished"
            self.counts["done again"] += piece == last
            self.begun.append(piece)
            self.was_interrupted = False
        if self.was_drilling and self.run.is_active and self.head_answers():
            is_travelling = any(self.shop.shaft(self.shop.named(name)).moving for name in "XY")
            assert not is_travelling, "Drill is on at a wrong place: on the way"
            if (
                self.begun
                and not self.was_interrupted
                and abs(self.place("Z") - _DEPTH_STEPS) <= _SLACK_STEPS
            ):
                self.made.add(self.hole_here())
        assert self.run.done <= len(self.made), "a piece was counted that was not made"
        self.watch_stop_states()

    def head_answers(self):
        head = self.shop.named("Z").device
        return head.is_online and not head.simulator.unplugged

    def watch_stop_states(self):
        if self.safe_by_s is None:
            return
        if not self.head_answers():
            self.safe_by_s = self.shop.now_s + _SETTLES_S
        elif self.shop.now_s > self.safe_by_s:
            levels = (self.shop.is_on("Drill"), self.shop.is_on("Lamp"))
            assert levels == (False, True), "not in their stop states"
            self.safe_by_s = None
            self.counts["stop states seen"] += 1

    # The operator

    def until(self, condition):
        self.shop.run_until(condition, within_s=120, each_step=self.watch)

    def put_right(self):
        """Whatever keeps the job from starting, apart from homing."""
        for device in self.machine.devices:
            device.simulator.unplugged = False
        self.until(
            lambda: (
                not any(
                    each.worker and each.worker.is_closing and each.snapshot.link is not Link.OFFLINE
                    for each in self.machine.devices
                )
            )
        )
        connecting = self.shop.start(self.machine.connect_all())
        self.until(lambda: connecting.done() and all(each.is_online for each in self.machine.devices))
        if self.machine.is_busy:
            self.expect_rest(self.axes)
            self.machine.stop_all()
            self.until(lambda: not self.machine.is_busy)
        self.until(self.shop.start(self.machine.alarms.acknowledge()).done)

    def start(self):
        self.put_right()
        self.safe_by_s = None

        def begin():
            self.run.start(home=bool(self.run.report.unhomed))
            return self.run._task

        if self.ask(begin, self.run.report.plan.axes, None):
            self.until(lambda: self.run.text != "Running." and "Homing" not in self.run.text)

    def work(self, seconds):
        if not self.run.is_active and self.run.state is not RunState.FINISHED:
            self.start()
        end_s = self.shop.now_s + seconds
        while self.run.is_active and self.shop.now_s < end_s:
            waiting = self.run.waiting
            self.shop.set_input("Pedal", int(self.shop.now_s * 3) % 2 == 1)
            if waiting and waiting.what is not WaitingFor.INPUT and not self.run.obstacle("next"):
                self.run.next()
            self.go_on(0.01)

    @rule(seconds=WORK_S)
    def carry_on(self, seconds):
        self.work(seconds)

    @rule(seconds=WORK_S, then=THEN)
    def pause_and_jog_away(self, seconds, then):
        self.work(seconds)
        if self.run.is_active:
            self.run.pause()
            self.until(lambda: not self.run.is_active)
            self.move(0, 400, True, then)

    @rule(seconds=WORK_S, then=st.sampled_from([None, 3, _SETTLES_S + 0.2]))
    def stop_the_job(self, seconds, then):
        self.work(seconds)
        if self.run.is_active:
            self.expect_rest(self.run.report.plan.axes)
            self.run.stop()
        self.go_on(then)

    @rule(seconds=WORK_S, index=INDEX, then=THEN)
    def restart_a_controller(self, seconds, index, then):
        self.work(seconds)
        device = self.device(index)
        if device.kind.key == "s100smc" and self.may_be_starting(device):
            return  # docs/s100smc.md says what cannot be prevented or seen then
        device.simulator.power_cycle()
        self.counts["controller restarted"] += 1
        self.safe_by_s = None
        self.go_on(then)

    def may_be_starting(self, device):
        shafts = [self.shop.shaft(axis) for axis in self.axes_on(device)]
        ran_s = [device.clock.now_s() - shaft.started_at_s for shaft in shafts if shaft.moving]
        return min(ran_s) < 0.065 if ran_s else device.is_moving

    @rule(seconds=WORK_S, how=st.sampled_from(["closed", "killed", "power cut"]))
    def end_the_program(self, seconds, how):
        self.work(seconds)
        if self.run.state is RunState.FINISHED:
            return
        self.counts[how] += 1
        old = self.run
        self.expect_rest(self.axes)
        if how == "closed":
            self.until(self.shop.start(self.machine.disconnect_all()).done)
            self.until(lambda: not old.is_active)
        else:
            self.was_interrupted |= old.is_active
            old._file.close()
            old._keeper._file = None
        if old.state is RunState.FINISHED:
            return
        if how == "power cut":
            for device in self.machine.devices:
                device.simulator.power_cycle()
            if self.is_unsynced:
                path = old._file.path
                path.write_bytes(b"".join(path.read_bytes().splitlines(keepends=True)[:-1]) + b"\0\0")
        self.shop.restart(connect=False, cleanly=False)
        self.load()
        for each in self.asked:
            each.task.cancel()
        self.shop.turn()
        self.asked, self.safe_by_s = [], None

    def come_to_rest(self):
        """In the end, every hole is made."""
        for _ in range(6):
            if self.run.state is not RunState.FINISHED:
                self.work(60)
        assert (self.run.state, self.run.done) == (RunState.FINISHED, len(self.places)), self.run.obstacle(
            "start"
        )
        assert self.made == set(range(len(self.places))), "a piece was skipped"
        super().come_to_rest()
