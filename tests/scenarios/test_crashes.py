"""Whole programs that are killed, fail or disagree, against controllers that outlive them."""

import contextlib
import json
import signal
import subprocess
import sys

import pytest

from tests.api.test_scripts import on_a_pty, until
from tests.support.served import STEPDECK, sim_thread

WORKSPACE = """format = 2
[[devices]]
name = "Table"
kind = "genstepper"
port = "{table}"
[devices.axes.x]
name = "X"
homing = "minus"
home_back_off = 40.0
home_slow = 400.0
[[devices]]
name = "Head"
kind = "ssc1u"
port = "{head}"
[devices.axes.1]
name = "Fence"
unit = "mm"
speed = 25.0
soft_limits = true
soft_max = 15.0
io_names = {{ O1 = "Spindle" }}
"""
JOB = 'format = 1\nunit = "mm"\nnext = "auto"\n'
SPINNING = f'{JOB}before = [{{ output = "Spindle", on = true }}]\ncycle = [{{ wait_s = 100 }}]\n[[rows]]'
CUTTING = f'{JOB}origin = "machine"\nrows = [{{ at = {{ Fence = 6 }} }}]'
SCRIPT = 'import stepdeck, sys\nwith stepdeck.open("Mill.toml") as machine:\n    {}\n'


class Mill:
    def __init__(self, folder, table, head):
        (self.table_port, self.table), (self.head_port, self.head) = table, head
        self.folder = folder
        self.write("Mill.toml", self.workspace())
        self.write("Spin.toml", SPINNING)
        self.write("Cuts.toml", CUTTING)

    def workspace(self, head_port=None):
        return WORKSPACE.format(table=self.table_port, head=head_port or self.head_port)

    def write(self, name, text):
        (self.folder / name).write_text(text, encoding="utf-8")

    def words(self, line):
        if line.startswith("machine."):
            return [sys.executable, "-c", SCRIPT.format(line)]
        flags = [] if "--device ssc1u" in line or "--workspace" in line else ["--workspace", "Mill.toml"]
        return [*STEPDECK, *line.replace("HEAD", self.head_port).split(), *flags]

    def run(self, line):
        return subprocess.run(self.words(line), cwd=self.folder, capture_output=True, text=True, timeout=100)

    @contextlib.contextmanager
    def running(self, line, has_begun):
        with subprocess.Popen(self.words(line), cwd=self.folder, stderr=subprocess.DEVNULL) as process:
            try:
                until(has_begun)
                yield process
            finally:
                process.kill()

    def spins(self):
        self.head.sync()
        return self.head.nodes[1].outputs[1]

    def steps(self, simulator, axis):
        simulator.sync()
        return simulator.shafts[axis].position_steps


@pytest.fixture
def mill(tmp_path):
    with sim_thread("genstepper", travel="-100:90000") as table, sim_thread("ssc1u", nodes="1") as head:
        yield Mill(tmp_path, table, head)


class WatchedPins(dict):
    """Notes how far any shaft had turned when the spindle went off."""

    def __init__(self, mill):
        super().__init__(mill.head.nodes[1].outputs)
        self.shafts, self.turned_steps = [*mill.table.shafts.values(), *mill.head.shafts.values()], None

    def __setitem__(self, index, on):
        if index == 1 and self[1] and not on:
            self.turned_steps = sum(shaft.odometer_steps + shaft.moving for shaft in self.shafts)
        super().__setitem__(index, on)


@pytest.mark.parametrize(
    "line",
    [
        "stop",
        "home --device Table",
        "move --device ssc1u:HEAD --axis 1 --by 5",
        "machine.home()",
    ],
)
def test_a_spindle_that_a_killed_job_left_on_is_off_before_anything_moves(mill, line):
    with mill.running("job run Spin.toml --yes", mill.spins):
        pass
    pins = mill.head.nodes[1].outputs = WatchedPins(mill)
    looked = mill.run("status")
    assert (mill.spins(), "Spindle" in looked.stderr) == (True, True)
    ended = mill.run(line)
    assert (ended.returncode, mill.spins(), pins.turned_steps) == (0, False, 0), ended.stderr
    assert "Spindle" in ended.stderr


def test_a_spindle_that_a_live_program_runs_is_left_to_it(mill):
    with mill.running("job run Spin.toml --yes", mill.spins):
        assert (mill.run("move --axis X --by 5").returncode, mill.spins()) == (0, True)


@pytest.mark.parametrize(
    ("line", "stays_on"),
    [
        ("output Spindle on", True),
        ('machine.set_output("Spindle", True)', True),
        ('machine.set_output("Spindle", True); sys.exit()', True),
        ('machine.set_output("Spindle", True); 1 / 0', False),
        ('machine.set_output("Spindle", True); sys.exit(3)', False),
    ],
)
def test_only_a_program_that_ends_well_leaves_its_spindle_on(mill, line, stays_on):
    mill.run(line)
    assert mill.spins() == stays_on
    if stays_on:
        assert (mill.run("move --axis Fence --by 0.1").returncode, mill.spins()) == (0, True)
        assert (mill.run("stop").returncode, mill.spins()) == (0, False)


def test_stop_without_the_workspace_reaches_a_spindle_that_was_left_on_purpose(mill):
    mill.run("output Spindle on")
    assert (mill.run("stop --device ssc1u:HEAD").returncode, mill.spins()) == (0, False)


@on_a_pty
def test_ctrl_c_reaches_a_spindle_on_a_controller_that_the_command_did_not_need(mill):
    mill.run("output Spindle on")
    with mill.running("move --axis X --by 80000", lambda: mill.steps(mill.table, "x") > 10) as process:
        process.send_signal(signal.SIGTERM)
        assert (process.wait(30), mill.spins()) == (143, False)


def test_a_cut_list_is_refused_until_its_fence_is_told_where_it_stands(mill):
    for line in ("job run Cuts.toml --yes", "job run Cuts.toml --yes --home", "move --axis Fence --to 6"):
        refused = mill.run(line)
        assert (refused.returncode, "--at" in refused.stderr, mill.steps(mill.head, "1")) == (2, True, 0)
    (told,) = json.loads(mill.run("home --axis Fence --at 1/2 --json").stdout)["axes"]
    assert (told["value"], told["referenced"], mill.steps(mill.head, "1")) == (0.5, True, 0)
    for _ in range(2):
        assert (mill.run("job run Cuts.toml --yes").returncode, mill.steps(mill.head, "1")) == (0, 440)


@pytest.mark.parametrize("line", ["home --at 5", "home --axis X --at 5", "home --axis Fence --at five"])
def test_at_needs_one_axis_with_no_switch_and_a_number(mill, line):
    assert mill.run(line).returncode == 2


@on_a_pty
def test_a_link_to_the_port_leads_to_the_same_remembered_place(mill):
    remembering = "remember_position = true\n"
    (mill.folder / "saw").symlink_to(mill.head_port)
    mill.write("Mill.toml", mill.workspace() + remembering)
    mill.write("Linked.toml", mill.workspace(str(mill.folder / "saw")) + remembering)
    mill.run("home --axis Fence --at 0")
    for workspace in ("Linked.toml", "Mill.toml", "Linked.toml"):
        ended = mill.run(f"move --workspace {workspace} --axis Fence --to 2")
        assert (ended.returncode, mill.steps(mill.head, "1")) == (0, 160)
    mill.write("Other.toml", mill.workspace() + remembering + "pitch = 8.0\n")
    assert mill.run("move --workspace Other.toml --axis Fence --to 2").returncode == 2


def test_a_step_mode_given_to_one_command_does_not_pass_for_the_node_s_in_the_next(mill):
    first = mill.run("move --device ssc1u:HEAD --axis 1 --by 5 --set step_mode=full")
    assert (first.returncode, mill.steps(mill.head, "1")) == (0, 5), first.stderr
    second = mill.run("move --axis Fence --by 2")
    assert (second.returncode, mill.steps(mill.head, "1")) == (0, 5 + 2 * 40), second.stderr
