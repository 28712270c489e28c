"""The window, the command line and a script open, stop, crash and resume alike.

Each is a process of its own, on controllers that outlive it. Only the holes that were drilled are judged.
"""

import contextlib
import signal
import subprocess
import sys
from pathlib import Path

import pytest

from stepdeck.base.files import disk
from stepdeck.jobs.running.refusals import RunRefusal, StartDoubt
from stepdeck.session.job_control import Interrupted, Unattended
from stepdeck.session.situation import Do, MachineState
from tests.api.test_scripts import on_a_pty, until
from tests.support.operator import Operator
from tests.support.served import STEPDECK, sim_thread

pytestmark = on_a_pty
CLIENTS = ("window", "command", "script")
WORKSPACE = """format = 2
[[devices]]
name = "Table"
kind = "genstepper"
port = "{table}"
axes.x = {{ name = "X", speed = 4000.0 }}
[[devices]]
name = "Head"
kind = "ssc1u"
port = "{head}"
axes.1 = {{ name = "Z", io_names = {{ O1 = "Drill", I1 = "Through" }} }}
"""
JOB = """format = 1
unit = "steps"
next = "auto"
cycle = [
  { output = "Drill", on = true },
  { wait_for = "Through", on = true, timeout_s = 100 },
  { output = "Drill", on = false },
]
rows = [{ at = { X = 100 } }, { at = { X = 200 } }, { at = { X = 300 } }, { at = { X = 400 } }]
"""
ALL_HOLES = [100, 200, 300, 400]


class DrillPress(dict):
    """It stands in for the head's output pins, and notes where X is each time that the drill comes on."""

    def __init__(self, folder, table, head):
        (table_port, self.table), (head_port, self._head) = table, head
        self._node = self._head.nodes[1]
        super().__init__(self._node.outputs)
        self._node.outputs = self
        self.folder, self.holes, self.sticks_at = folder, [], None
        self.workspace = "Press.toml"
        self._first_steps = self.table.shafts["x"].position_steps
        (folder / "Press.toml").write_text(WORKSPACE.format(table=table_port, head=head_port))
        (folder / "Job.toml").write_text(JOB)

    def __setitem__(self, index, on):
        if index == 1 and on and not self[1]:
            self.holes.append(self.table.shafts["x"].position_steps - self._first_steps)
            self._node.grounded[1] = self.holes[-1] == self.sticks_at
        super().__setitem__(index, on)

    @property
    def is_drilling(self):
        self._head.sync()
        return self[1]

    @property
    def turned_steps(self):
        self.table.sync()
        return self.table.shafts["x"].odometer_steps

    def words(self, client, answer):
        if client == "command":
            resume = ["--resume", "--interrupted", answer.name.lower()] if answer else []
            return [*STEPDECK, "job", "run", "Job.toml", "--workspace", self.workspace, "--yes", *resume]
        said = [answer or "Cancel"] if client == "window" else [answer.name.lower()] if answer else []
        program = Path(__file__).with_name("clients") / f"{client}.py"
        return [sys.executable, "-P", program, self.workspace, "Job.toml", *said]

    def run(self, client, answer=None):
        words = self.words(client, answer)
        return subprocess.run(words, cwd=self.folder, input="", capture_output=True, text=True, timeout=100)

    @contextlib.contextmanager
    def stuck_in_the_second_hole(self, client):
        self.sticks_at = 200
        with subprocess.Popen(self.words(client, None), cwd=self.folder, stdin=subprocess.PIPE) as process:
            try:
                until(lambda: self.holes == [100, 200])
                yield process
            finally:
                process.kill()
        self.sticks_at = None

    def interrupt(self, client, ending):
        with self.stuck_in_the_second_hole(client) as process:
            if ending == "kill":
                process.kill()
            elif client == "command":
                process.send_signal(signal.SIGTERM)
            else:
                process.stdin.write(b"\n")
                process.stdin.flush()
            assert process.wait(60)
        assert self.is_drilling == (ending == "kill")


@pytest.fixture
def press(tmp_path):
    with sim_thread("genstepper") as table, sim_thread("ssc1u", nodes="1") as head:
        yield DrillPress(tmp_path, table, head)


@pytest.mark.parametrize("client", CLIENTS)
def test_a_damaged_workspace_or_a_port_in_use_moves_nothing(press, client):
    with press.stuck_in_the_second_hole("script"):
        turned_steps = press.turned_steps
        assert press.run(client).returncode == 1
        assert (press.turned_steps, press.is_drilling) == (turned_steps, True)
    (press.folder / "Press.toml").write_text("format = 2\n[[devices]\n")
    assert press.run(client).returncode == 1
    assert (press.turned_steps, press.holes) == (turned_steps, [100, 200])


@pytest.mark.parametrize(
    ("first", "ending", "second", "answer"),
    [
        ("window", "stop", "command", Interrupted.AGAIN),
        ("command", "stop", "script", Interrupted.AGAIN),
        ("script", "stop", "window", Interrupted.FINISHED),
        ("window", "kill", "script", Interrupted.FINISHED),
        ("command", "kill", "window", Interrupted.AGAIN),
        ("script", "kill", "command", Interrupted.FINISHED),
    ],
)
def test_a_job_that_one_left_is_finished_by_another(press, first, ending, second, answer):
    press.interrupt(first, ending)
    result = press.run(second, answer)
    assert result.returncode == 0, result.stderr
    is_again = answer is Interrupted.AGAIN
    assert (press.holes, press.is_drilling) == ([100, 200, 200, 300, 400] if is_again else ALL_HOLES, False)
    if second != "window":  # The window asked; the others must not repeat a piece in silence.
        assert (str(Unattended.DONE_AGAIN(piece="row 2")) in result.stderr) == is_again


@pytest.mark.parametrize("client", CLIENTS)
def test_none_goes_on_with_a_lost_count_that_nobody_agreed_to(press, client):
    press.interrupt("script", "kill")
    press.table.power_cycle()
    turned_steps = press.turned_steps
    result = press.run(client, Interrupted.AGAIN)
    assert result.returncode
    assert str(StartDoubt.COUNT_LOST(axis="X")) in result.stderr
    assert (press.turned_steps, press.holes, press.is_drilling) == (turned_steps, [100, 200], False)


def window_with_the_job(press, start_panel):
    """It is disconnected, so that another program can have the ports."""
    operator = Operator(panel := start_panel(press.folder / "Press.toml"))
    panel.finish(panel.window.jobs.open(press.folder / "Job.toml"))
    panel.finish(panel.machine.disconnect_all())
    return operator


@pytest.mark.parametrize("before", [(), ("Skip",), ("Back",)])
def test_the_window_does_not_resume_what_a_command_has_finished_meanwhile(press, start_panel, before):
    press.interrupt("script", "stop")
    operator = window_with_the_job(press, start_panel)
    assert press.run("command", Interrupted.FINISHED).returncode == 0
    operator.click(*before)
    # Pressing Connect would find it out. A start must do so too, however the link came back.
    operator.panel.finish(operator.machine.connect_all())
    operator.take_next_action(Do.RESUME)
    operator.sees(MachineState.JOB_FINISHED)
    assert (press.holes, operator.run.done) == (ALL_HOLES, 4)
    assert RunRefusal.RUN_ELSEWHERE(done=4, pieces=4) in [
        each.message for each in operator.window.events.entries
    ]


@pytest.mark.parametrize("finds_out_by", [Do.CONNECT, Do.START])
def test_the_window_goes_on_from_where_a_command_has_got_meanwhile(press, start_panel, finds_out_by):
    operator = window_with_the_job(press, start_panel)
    press.interrupt("command", "stop")
    if finds_out_by is Do.START:
        operator.panel.finish(operator.machine.connect_all())
    operator.take_next_action(finds_out_by)
    operator.take_next_action(Do.RESUME)
    operator.click(Interrupted.FINISHED)
    operator.sees(MachineState.JOB_FINISHED)
    assert press.holes == ALL_HOLES


@pytest.mark.parametrize("job_is", ["closed", "open", "running"])
def test_progress_goes_along_when_the_workspace_is_saved_under_another_name(press, start_panel, job_is):
    press.interrupt("script", "stop")
    operator = Operator(panel := start_panel(press.folder / "Press.toml"))
    if job_is != "closed":
        panel.finish(panel.window.jobs.open(press.folder / "Job.toml"))
    press.sticks_at = 300

    def go_on_to_the_third_hole():
        operator.take_next_action(Do.RESUME)
        operator.click(Interrupted.FINISHED)
        panel.until(lambda: press.holes == [100, 200, 300])

    if job_is == "running":
        go_on_to_the_third_hole()
    panel.finish(panel.machine.workspace.save_as(press.folder / "New.toml"))
    if job_is == "open":
        go_on_to_the_third_hole()
    panel.close()
    disk.finish()
    press.workspace, press.sticks_at = "New.toml", None
    assert press.run("command", Interrupted.FINISHED).returncode == 0
    assert press.holes == ALL_HOLES
