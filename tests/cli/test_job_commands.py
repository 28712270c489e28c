"""`job check` and `job run` as whole programs, against simulators behind real ports."""

import contextlib
import dataclasses
import json
import re
import signal
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor

import pytest
from msgspec.structs import replace

from stepdeck.base.folders import RESOURCES
from stepdeck.cli.main import main
from stepdeck.devices.settings import changed
from stepdeck.jobs.format import job_file
from stepdeck.jobs.running.job_check import check
from stepdeck.machine.machine import Machine
from stepdeck.machine.workspace import workspace_format
from tests.support.served import STEPDECK, sim_process, sim_thread

SAMPLE_JOBS = sorted((RESOURCES / "jobs").glob("*.toml"))
DEMO = RESOURCES / "demo.toml"
FLANGE = RESOURCES / "jobs" / "Flange.toml"
STEPS_PER_MM = 640
_SIMS = {
    "genstepper": ("--set", "travel=-300:140000"),
    "ssc1u": ("--nodes", "1-3", "--set", "travel=-30:30000"),
    "s100smc": ("--set", "travel=-20:10000"),
}
_HASTE = {
    "Table X": {"speed": 60.0, "home_slow": 2.0, "home_back_off": 0.2},
    "Table Y": {"speed": 60.0, "home_slow": 2.0, "home_back_off": 0.2},
    "Feed": {"speed": 1200.0, "home_slow": 300.0, "home_offset": 20.0, "home_back_off": 20.0},
    "Turret": {"speed": 120.0},
    "Fence": {"pitch": 80.0, "home_slow": 40.0, "home_back_off": 3.0},
}


def demo_on(folder, homing="minus", **ports):
    """The demo's own names and limits, on these ports, and quicker."""
    config = workspace_format.load(DEMO)
    for device in config.devices:
        device = dataclasses.replace(device, port=ports.get(device.kind.key, device.port))
        for axis, each in device.axes.items():
            setup, settings = changed(each.setup, _HASTE.get(each.setup.name, {})), each.settings
            if device.kind.key == "genstepper":
                settings = changed(settings, {"slope": 60000})
                setup = changed(setup, {"home_offset": 0.5, "homing": homing, "soft_limits": homing != "off"})
            device = device.with_axis(axis, setup=setup, settings=settings)
        config = config.with_device(device)
    (folder / "shop.toml").write_text(workspace_format.dump(config), encoding="utf-8")
    return folder / "shop.toml"


def words(job, workspace, *flags):
    return [*STEPDECK, "job", "run", str(job), "--workspace", str(workspace), "--json", "--yes", *flags]


def finished(command, presses=""):
    ended = subprocess.run(command, input=presses, capture_output=True, text=True, timeout=150)
    return ended.returncode, json.loads(ended.stdout or "null"), ended.stderr


def test_the_demo_offers_every_sample_and_each_passes_its_check():
    machine = Machine(workspace_format.load(DEMO))
    assert [RESOURCES / name for name in machine.config.operate.jobs] == SAMPLE_JOBS
    assert [check(job_file.load(path), machine).problems for path in SAMPLE_JOBS] == [[]] * 4


def run_on_its_own_ports(path, folder):
    job = job_file.load(path)
    devices = check(job, Machine(workspace_format.load(DEMO))).plan.devices
    with contextlib.ExitStack() as stack:
        ports = {
            key: stack.enter_context(sim_process(key, *_SIMS[key])) for key in (d.kind.key for d in devices)
        }
        command = words(path, demo_on(folder, **ports), "--home")
        status, result, said = finished(command, "\n" * (job.pieces + 1))
    assert (status, result) == (0, {"outcome": "finished", "done": job.pieces, "pieces": job.pieces}), said


@pytest.mark.timeout(400)
def test_each_sample_runs_against_stepdeck_sim(tmp_path_factory):
    """Side by side, as they take real time."""
    folders = [tmp_path_factory.mktemp("shop") for _ in SAMPLE_JOBS]
    with ThreadPoolExecutor(len(folders)) as pool:
        list(pool.map(run_on_its_own_ports, SAMPLE_JOBS, folders))


class Drillings(dict):
    """In place of a node's outputs. It notes where the table is each time that Drill comes on."""

    def __init__(self, outputs, table):
        super().__init__(outputs)
        self.table, self.places_mm = table, []

    def __setitem__(self, index, on):
        if index == 2 and on and not self[2]:
            self.table.sync()
            steps = [shaft.position_steps for shaft in self.table.shafts.values()]
            self.places_mm.append(tuple(round(each / STEPS_PER_MM, 1) for each in steps))
        super().__setitem__(index, on)


@contextlib.contextmanager
def flange_in_hole(number, tmp_path):
    """With no homing, limits or parking place: a GenStepper keeps its own count."""
    with (
        sim_thread("genstepper") as (table_port, table),
        sim_thread("ssc1u", nodes="1-3") as (line_port, line),
    ):
        drill = line.nodes[2].outputs = Drillings(line.nodes[2].outputs, table)
        workspace = demo_on(tmp_path, "off", genstepper=table_port, ssc1u=line_port)
        job_file.save(replace(job := job_file.load(FLANGE), after=job.after[:1]), tmp_path / FLANGE.name)
        with subprocess.Popen(words(tmp_path / FLANGE.name, workspace), stdout=subprocess.PIPE) as process:
            while len(drill.places_mm) < number:
                assert process.poll() is None
                time.sleep(0.005)
            yield process, workspace, drill, line


@pytest.mark.timeout(400)
def test_a_run_that_is_killed_half_way_resumes_with_the_right_holes(tmp_path):
    with flange_in_hole(3, tmp_path) as (process, workspace, drill, line):
        process.kill()
        process.wait()
        status, result, said = finished(words(tmp_path / FLANGE.name, workspace, "--resume"))
    assert (status, result) == (0, {"outcome": "finished", "done": 6, "pieces": 6}), said
    holes = [(35, 20), (27.5, 33), (12.5, 33), (5, 20), (12.5, 7), (27.5, 7)]
    assert drill.places_mm in (holes[:3] + holes[2:], holes)
    assert (drill[2], line.nodes[1].outputs[1]) == (False, False)


@pytest.mark.skipif(sys.platform == "win32", reason="Ctrl-C cannot be sent to one process there")
def test_ctrl_c_leaves_the_outputs_in_their_stop_states(tmp_path):
    with flange_in_hole(1, tmp_path) as (process, _workspace, drill, line):
        process.send_signal(signal.SIGINT)
        result = json.loads(process.communicate()[0])
    assert (process.returncode, result["outcome"]) == (130, "stopped")
    assert (drill[2], line.nodes[1].outputs[1]) == (False, False)


def job_with(tmp_path, text, next="auto"):
    (tmp_path / "job.toml").write_text(f'format = 1\nunit = "mm"\nnext = "{next}"\n{text}')
    return tmp_path / "job.toml"


def test_yes_is_no_next_and_the_keys_steer(tmp_path):
    job = job_with(tmp_path, "rows = [{ at = { Turret = 1 }, count = 4 }]", "operator")
    assert finished(words(job, DEMO))[:2] == (1, {"outcome": "stopped", "done": 0, "pieces": 4})
    status, result, said = finished(words(job, DEMO), "\n\ns\n\n\nwhat\nq\n")
    assert (status, result) == (1, {"outcome": "stopped", "done": 2, "pieces": 4})
    assert said.endswith("Stopped at row 1, piece 4 of 4. --resume goes on from there.\n")


@pytest.mark.parametrize(
    ("text", "flags", "reason"),
    [
        ('rows = [{}, { label = "Far", at = { "Table X" = 201 } }]', ["--yes", "--home"], "row 2 (Far)"),
        ('rows = [{ at = { "Table X" = "1..2" } }]', ["--yes"], "row 1"),
        ('rows = [{ at = { "Table X" = 1 } }]', ["--yes"], "--home"),
        ("[[rows]]", [], "--yes"),
        ("[[rows]]", ["--yes", "--resume"], "no unfinished run"),
        ("[[rows]]", ["--yes", "--row", "2"], "rows 1 to 1"),
    ],
)
def test_what_cannot_start_exits_2_with_its_reason(tmp_path, capsys, text, flags, reason):
    assert main(["job", "run", str(job_with(tmp_path, text)), "--workspace", str(DEMO), *flags]) == 2
    assert reason in capsys.readouterr().err


def test_check_prints_the_problems_by_row_and_opens_no_port(tmp_path, capsys):
    workspace = demo_on(tmp_path, genstepper=str(tmp_path / "no port"))
    job = job_with(tmp_path, 'rows = [{ at = { "Table X" = "1 in" }, count = 2 }, { at = { Tabel = 1 } }]')
    assert main(["job", "check", str(job), "--workspace", str(workspace), "--json"]) == 2
    report = json.loads(capsys.readouterr().out)
    assert [problem["row"] for problem in report["problems"]] == [2]
    assert (report["pieces"], report["needs_homing"]) == (3, ["Table X"])
    assert report["extent"] == {"Table X": {"low": 25.4, "high": 25.4, "unit": "mm"}}
    assert main(["job", "check", str(FLANGE), "--workspace", str(workspace)]) == 0


def test_the_manual_leads_from_its_spreadsheet_to_a_checked_job(tmp_path, monkeypatch, capsys):
    page = (RESOURCES.parent.parent / "docs" / "job-import.md").read_text(encoding="utf-8")
    monkeypatch.chdir(tmp_path)
    (tmp_path / "frames.csv").write_text(re.search(r"```csv\n(.*?)```", page, re.DOTALL)[1])
    (tmp_path / "Saw.toml").write_bytes(DEMO.read_bytes())
    commands = re.findall(r"^stepdeck (job (?:import|check) .*)", page, re.MULTILINE)
    assert [main(command.split()) for command in commands] == [0, 0]
    assert "Fence: 85.5 to 120 mm" in capsys.readouterr().out


def test_homing_is_announced(tmp_path):
    job = job_with(tmp_path, "rows = [{ at = { Turret = 1, Feed = '5 steps' } }]")
    workspace = demo_on(tmp_path)
    workspace.write_text(workspace.read_text().replace("-3000:30000", "-30:30000"))
    status, _result, said = finished(words(job, workspace, "--home"))
    assert status == 0
    assert "Homing Feed.\n" in said


def test_a_resume_that_cannot_connect_gives_only_its_cause_and_keeps_the_place(tmp_path):
    job = job_with(tmp_path, "rows = [{ at = { Turret = 0 }, count = 3 }]", "operator")
    finished(words(job, demo_on(tmp_path)), "\n\nq\n")
    workspace = demo_on(tmp_path, ssc1u=str(tmp_path / "absent"))
    status, result, said = finished(words(job, workspace, "--resume"))
    assert (status, result) == (1, {"outcome": "fault", "done": 1, "pieces": 3})
    assert ["absent" in line for line in said.splitlines()] == [True]


def test_output_replaces_only_a_job_and_says_where_that_is_kept(tmp_path, capsys):
    make = ["job", "make", "--divisions", "3", "--axis", "Turret", "--output"]
    workspace, job = demo_on(tmp_path), job_with(tmp_path, "[[rows]]")
    was = workspace.read_bytes(), job.read_bytes()
    assert [main([*make, str(path)]) for path in (workspace, job)] == [2, 0]
    assert (workspace.read_bytes(), (tmp_path / "job.toml.bak").read_bytes()) == was
    assert "job.toml.bak" in capsys.readouterr().out
