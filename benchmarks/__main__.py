"""Runs each named benchmark, or those of the table, in a process of its own."""

import compileall
import importlib
import json
import os
import platform
import shutil
import subprocess
import sys
import tempfile

from stepdeck.base.system.qt_libraries import has_display

TABLE = (
    "jobs.dead_time",
    "jobs.dead_time_behind_adapter",
    "jobs.start_input",
    "links.positions",
    "links.positions_behind_adapter",
    "links.stop_latency",
    "operating.drilling",
    "starting.window",
    "drawing.hour_against_seconds",
    "load.idle",
    "load.ten_links",
    "programs.upload",
    "importing.holes",
)
"""As in docs/contributing/performance.md."""
ONLY_BY_NAME = (
    "drawing.against_plain",
    "load.hidden_docks",
    "starting.status",
    "programs.checking",
    "importing.growth",
    "importing.refusals",
    "job_sizes.holes",
    "job_sizes.memory",
    "long_work.rows_10_000",
    "long_work.rows_100_000",
    "long_work.held_files",
    "waiting.window",
    "waiting.programs",
    "waiting.traces",
)


def main(words: list[str]) -> int:
    if words[:1] == ["--child"]:
        module, function = words[1].split(".")
        figures = getattr(importlib.import_module(f"benchmarks.{module}"), function)()
        print(json.dumps(figures, default=bool))  # numpy has its own true and false
        return 0
    screen = [] if has_display() else ["xvfb-run", "-a", "-s", "-screen 0 1366x768x24"]
    if screen and not shutil.which(screen[0]):
        sys.exit("The benchmarks draw a real window. Give them a display, or install the package xvfb.")
    compileall.compile_dir("app", quiet=1)  # as an install does, and as the baselines' libraries are
    print(f"{platform.platform()}, {os.cpu_count()} cores, Python {platform.python_version()}\n")
    print("| Measure | Target | Result | Bare script | Met |\n|---|---|---|---|---|")
    named = [name for name in TABLE + ONLY_BY_NAME if any(word in name for word in words)]
    for name in named if words else TABLE:
        with tempfile.TemporaryDirectory() as home:
            command = [*screen, sys.executable, "-m", "benchmarks", "--child", name]
            output = subprocess.check_output(command, env=os.environ | {"STEPDECK_HOME": home}, text=True)
        for measure, target, result, is_met, bare in json.loads(output.splitlines()[-1]):
            print(
                f"| {measure} | {target} | {result} | {bare} | {'yes' if is_met else '**no**'} |", flush=True
            )
    return 0


sys.exit(main(sys.argv[1:]))
