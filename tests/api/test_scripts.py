"""Scripts against simulators in real time, judged by the shafts."""

import asyncio
import signal
import subprocess
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor

import pytest

import stepdeck
from stepdeck.base.folders import RESOURCES
from stepdeck.jobs.format import job_file
from stepdeck.jobs.running.refusals import StartDoubt
from stepdeck.machine.refusals import PlaceRefusal
from stepdeck.session.job_control import Unattended
from tests.support.codes import raises
from tests.support.paths import ROOT
from tests.support.served import sim_thread

FAR_STEPS = 900_000
on_a_pty = pytest.mark.skipif(sys.platform == "win32", reason="It needs a pty and POSIX signals")


def until(condition):
    end_s = time.monotonic() + 30
    while not condition():
        assert time.monotonic() < end_s
        time.sleep(0.01)


def shaft_of(simulator, axis="x"):
    simulator.sync()
    return simulator.shafts[axis]


def simulator_of(machine):
    return machine._machine.devices[0].simulator


@pytest.fixture
def machine():
    with stepdeck.connect("genstepper:sim") as machine:
        yield machine


@pytest.fixture
def shaft(machine):
    return lambda axis="x": shaft_of(simulator_of(machine), axis)


def test_it_works_in_a_running_event_loop_and_in_a_thread():
    def script():
        with stepdeck.connect("s100smc:sim") as machine:
            machine.axis("0").move_by(20)
            return shaft_of(simulator_of(machine), "0").position_steps

    async def notebook():
        return script()

    with ThreadPoolExecutor() as pool:
        assert [asyncio.run(notebook()), pool.submit(script).result()] == [20, 20]


@pytest.mark.parametrize("way", ["stop", "halt"])
def test_a_stop_from_another_thread_ends_a_loop_of_moves_until_acknowledged(machine, shaft, way):
    x = machine.axis("x")
    with ThreadPoolExecutor() as pool:
        looping = pool.submit(lambda: [x.move_by(40) for _ in range(1000)])
        until(lambda: shaft().position_steps > 50)
        getattr(machine, way)()
        assert not shaft().moving
        stopped_at = shaft().position_steps
        assert isinstance(looping.exception(), stepdeck.StoppedError)
    for refused in (lambda: x.move_by(5), lambda: machine.move_to({"y": 5}), x.home):
        with pytest.raises(stepdeck.StoppedError):
            refused()
    machine.acknowledge()
    assert (shaft().position_steps, shaft("y").odometer_steps) == (stopped_at, 0)
    x.move_by(5)
    assert shaft().position_steps == stopped_at + 5


def test_stopping_one_axis_fails_its_move_and_leaves_it_usable(machine, shaft):
    x = machine.axis("x")
    move = x.move_by(FAR_STEPS, wait=False)
    assert x.is_moving
    assert not move.is_done
    until(lambda: shaft().moving)
    x.stop()
    with pytest.raises(stepdeck.StoppedError):
        move.wait()
    x.move_to(0)
    assert shaft().position_steps == x.position == 0


def test_a_limit_switch_is_an_error():
    with stepdeck.connect("genstepper:sim", travel="-50:50") as machine, pytest.raises(stepdeck.DeviceError):
        machine.axis("x").move_by(5000)


def test_a_pulled_cable_fails_the_move_and_leaves_no_position(machine, shaft):
    move = machine.axis("x").move_by(FAR_STEPS, wait=False)
    until(lambda: shaft().moving)
    simulator_of(machine).unplugged = True
    with pytest.raises(stepdeck.DeviceError):
        move.wait()
    with pytest.raises(stepdeck.DeviceError):
        _ = machine.axis("x").position
    simulator_of(machine).unplugged = False
    until(lambda: not shaft().moving and not machine.axis("x").is_moving)


def test_bad_input_is_named_and_moves_nothing(machine, shaft):
    x = machine.axis("x")
    for call, named in (
        (lambda: x.move_by(float("nan")), "nan"),
        (lambda: x.move_by(None), "None"),
        (lambda: x.move_by(True), "True"),
        (lambda: x.move_by("far"), "far"),
        (lambda: x.move_by(5, speed=0), "speed"),
        (lambda: x.move_by(5, speed=-100), "speed"),
        (lambda: machine.move_by({"x": 5, "z": 5}), "'z'"),
        (lambda: machine.move_by({"x": 5, "X": 5}), "twice"),
        (lambda: machine.set_output("Coolant", True), "Coolant"),
        (lambda: stepdeck.connect("COM4"), "KIND:PORT"),
        (lambda: stepdeck.connect("genstepper:sim", colour="red"), "colour"),
    ):
        with pytest.raises(stepdeck.InputError, match=named):
            call()
    with pytest.raises(stepdeck.FileError, match="Missing"):
        stepdeck.open("Missing.toml")
    machine.close()
    with pytest.raises(stepdeck.InputError, match="closed"):
        x.move_by(5)
    assert shaft().odometer_steps == 0


def test_the_gate_holds_for_a_script_and_a_stop_ends_a_wait():
    with stepdeck.open(RESOURCES / "demo.toml") as machine:
        assert not machine.axis("Table X").is_referenced
        with raises(PlaceRefusal.NOT_REFERENCED, stepdeck.DeviceError, axis="Table X", referenced="homed"):
            machine.move_to({"Clamp": 100, "Table X": 5})
        with pytest.raises(stepdeck.InputError):
            machine.set_output("Coolant", "off")
        with pytest.raises(stepdeck.DeviceError, match="Stock present"):
            machine.wait_for("Stock present", on=False, timeout_s=0.05)
        with ThreadPoolExecutor() as pool:
            waiting = pool.submit(machine.wait_for, "Stock present", on=False)
            until(lambda: machine._machine.gate.permits)
            machine.stop()
            assert isinstance(waiting.exception(), stepdeck.StoppedError)
        simulators = [device.simulator for device in machine._machine.devices]
    assert not any(shaft.odometer_steps for each in simulators for shaft in each.shafts.values())


def test_the_power_on_slot_is_written_only_if_the_script_agrees(tmp_path):
    (tmp_path / "New.txt").write_text("f 123\n", encoding="utf-8")
    askers = []
    with stepdeck.connect("casa:sim", example=True) as machine:
        with pytest.raises(stepdeck.InputError, match="ask="):
            machine.upload(tmp_path / "New.txt", slot=0)
        machine.upload(
            tmp_path / "New.txt", slot=0, ask=lambda _text: not askers.append(threading.current_thread())
        )
        assert machine.download(slot=0, ask=lambda _text: True) == "f 123\n"
    assert set(askers) == {threading.current_thread()}


@pytest.fixture
def job(tmp_path):
    def write(going, cycle=""):
        rows = ", ".join(f"{{ at = {{ Feed = {place} }} }}" for place in (10, 20, 30))
        text = f'format = 1\nunit = "steps"\nnext = "{going}"\ncycle = [{cycle}]\nrows = [{rows}]'
        (tmp_path / "Job.toml").write_text(text, encoding="utf-8")
        return tmp_path / "Job.toml"

    return write


@pytest.fixture
def line(tmp_path):
    text = 'format = 2\n[[devices]]\nname = "Line"\nkind = "ssc1u"\nport = "sim"\n'
    text += 'axes.1 = { name = "Feed", io_names = { O1 = "Drill" } }'
    (tmp_path / "Line.toml").write_text(text, encoding="utf-8")
    with stepdeck.open(tmp_path / "Line.toml") as machine:
        yield machine


def feed_steps(line):
    return shaft_of(simulator_of(line), "1").position_steps


def test_an_input_is_read_afresh_and_no_earlier_reading_is_believed(line):
    simulator = simulator_of(line)

    def set_input(on):
        simulator.operate(lambda: simulator.nodes[1].grounded.update({1: not on}))

    for _ in range(3):  # a routine reading may come in between by chance
        set_input(True)
        line.wait_for("Feed I1", timeout_s=30)
        set_input(False)
        with pytest.raises(stepdeck.DeviceError):
            line.wait_for("Feed I1", timeout_s=0)
    line.stop()
    for on in (True, False, True):
        set_input(on)
        assert line.is_on("Feed I1") is on


def test_the_script_is_the_operator_of_a_job_and_can_resume_it(line, job):
    with pytest.raises(stepdeck.InputError, match="ask="):
        line.run(job("auto", '{ repeat = 2, steps = [{ ask = "Turn it" }] }'))
    assert feed_steps(line) == 0
    path, asked_at, counts = job("operator"), [], []

    def ask(_text):
        asked_at.append(feed_steps(line))
        return len(asked_at) != 2

    with pytest.raises(stepdeck.StoppedError):
        line.run(path, ask=ask)
    line.run(path, ask=ask, resume=True, progress=lambda done, pieces: counts.append((done, pieces)))
    assert (asked_at, counts) == ([10, 20, 20, 30], [(1, 3), (2, 3), (3, 3)])


def test_a_script_cannot_agree_to_a_lost_count_and_is_told_who_can(line, job, tmp_path):
    path = job("operator")
    with pytest.raises(stepdeck.StoppedError) as stopped:
        line.run(path, ask=lambda _text: False)
    assert stopped.type is stepdeck.StoppedError  # a traceback names what to catch
    line.close()
    with stepdeck.open(tmp_path / "Line.toml") as machine:
        with raises(
            Unattended.CANNOT_AGREE, stepdeck.InputError, changes=str(StartDoubt.COUNT_LOST(axis="Feed"))
        ):
            machine.run(path, ask=lambda _text: True, resume=True)
        assert feed_steps(machine) == 0


def test_an_answer_that_comes_after_a_stop_starts_nothing(line, job):
    def stop_then_agree(_text):
        line.stop()
        line.acknowledge()
        return True

    with pytest.raises(stepdeck.StoppedError):
        line.run(job("operator"), ask=stop_then_agree)
    assert (line.axis("Feed").is_moving, feed_steps(line)) == (False, 10)


def test_a_stop_while_a_job_is_being_read_holds_even_if_it_is_acknowledged(line, job, monkeypatch):
    load = job_file.load

    def stop_then_load(path):
        line.stop()
        line.acknowledge()
        return load(path)

    monkeypatch.setattr(job_file, "load", stop_then_load)
    with pytest.raises(stepdeck.StoppedError):
        line.run(job("auto"))
    assert feed_steps(line) == 0


def test_an_exception_in_a_callback_stops_the_job_and_its_outputs(line, job):
    def fail(_done, _pieces):
        until(lambda: line.is_on("Drill"))
        raise KeyError

    with pytest.raises(KeyError):
        line.run(job("auto", '{ output = "Drill", on = true }, { wait_s = 600 }'), progress=fail)
    until(lambda: not line.is_on("Drill"))
    assert feed_steps(line) == 10
    with pytest.raises(stepdeck.StoppedError):
        line.run(job("auto"))


@on_a_pty
def test_a_port_that_the_panel_holds_is_said_to_be_so():
    with sim_thread("genstepper") as (port, _simulator), stepdeck.connect(f"genstepper:{port}"):
        script = f"import stepdeck; stepdeck.connect('genstepper:{port}')"
        said = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, cwd=ROOT).stderr
    assert f"{port} is in use by Stepdeck" in said


STARTED = f"""
import signal, sys, threading, time, stepdeck
signal.signal(signal.SIGINT, signal.default_int_handler)  # a run in the background inherits it ignored
machine = stepdeck.connect("genstepper:" + sys.argv[1])
move = machine.axis("x").move_by({FAR_STEPS}, wait=False)
print([name for name in ("PySide6", "numpy", "sdl2") if name in sys.modules], flush=True)
"""
ENDINGS = {
    "the last line": ("input()", None),
    "an exception, with a thread left": ("threading.Timer(60, print).start(); input(); 1 / 0", None),
    "Ctrl-C, caught": ("try: time.sleep(60)\nexcept KeyboardInterrupt: time.sleep(60)", signal.SIGINT),
    "termination": ("move.wait()", signal.SIGTERM),
}


@on_a_pty
@pytest.mark.parametrize("ending", ENDINGS)
def test_however_a_script_ends_its_move_is_stopped(ending):
    rest, number = ENDINGS[ending]
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "stderr": subprocess.DEVNULL, "text": True}
    with (
        sim_thread("genstepper") as (port, simulator),
        subprocess.Popen([sys.executable, "-c", STARTED + rest, port], cwd=ROOT, **pipes) as script,
    ):
        try:
            assert script.stdout.readline() == "[]\n"
            until(lambda: shaft_of(simulator).position_steps > 100)
            if number:
                script.send_signal(number)
            else:
                print(file=script.stdin, flush=True)
            until(lambda: not shaft_of(simulator).moving)
        finally:
            script.kill()
    assert shaft_of(simulator).position_steps < FAR_STEPS
