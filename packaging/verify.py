"""Tries the installer in dist/, and the program that it installs, under Wine on Debian.

Screenshots are left in build/verify.
"""

import argparse
import contextlib
import os
import shutil
import subprocess
import sys
from pathlib import Path

from steps import BUILD, CHECKSUMS, ICON, INSTALLER, StepError, package_copy, plain_failure, step
from trial_installer import InstallerTrial
from trial_motion import MotionTrial
from trial_pc import SCRATCH, TrialPc, expect
from trial_release import RELEASED_COMMIT, ReleaseTrial, released_installer
from wine import Wine, windows_path, windows_python

TRIALS = ("installer", "release", "motion")
# A fresh Windows has no Visual C++ runtime, so Wine's must not stand in for one that was left out.
_NO_BUILT_IN_RUNTIME = "msvcp140,msvcp140_1,msvcp140_2,vcruntime140,vcruntime140_1,concrt140=n"
# Wine 8's own C library lacks functions that numpy 2 calls.
_C_LIBRARY_BESIDE_PYTHON = "ucrtbase=n,b"


def run_trial(pc: TrialPc, trial: object) -> None:
    """Its public methods are its steps, in order. The next trial starts as a new user."""
    for name in (name for name in vars(type(trial)) if not name.startswith("_")):
        with step(name.replace("_", " ").capitalize()):
            try:
                getattr(trial, name)()
            except (StepError, subprocess.TimeoutExpired):
                pc.desktop.photograph("failure")
                raise
    shutil.rmtree(pc.data)


def verify_installer(trials: list[str], released: Path | None, soak_s: float) -> None:
    expect(CHECKSUMS.exists() and ICON.exists(), "Nothing is built. Run packaging/build.py first.")
    with contextlib.ExitStack() as stack:
        with step("Start a fresh Wine, a display and the simulators"):
            pc = TrialPc(stack, _NO_BUILT_IN_RUNTIME)
        if "installer" in trials:
            run_trial(pc, InstallerTrial(pc))
        if "release" in trials:
            run_trial(pc, ReleaseTrial(pc, released.resolve() if released else released_installer()))
        if "motion" in trials:
            pc.run_setup(INSTALLER, r"/S /D=C:\Stepdeck")
            run_trial(
                pc, MotionTrial(pc, [r"C:\Stepdeck\Stepdeck.exe"], [r"C:\Stepdeck\stepdeck-cli.exe"], soak_s)
            )
    print(f"Passed under Wine: {', '.join(trials)}. Look at the screenshots in {SCRATCH}.")


def verify_python(python: Path, soak_s: float) -> None:
    with contextlib.ExitStack() as stack:
        with step("Start a fresh Wine, a display and the simulators"):
            pc = TrialPc(stack, _C_LIBRARY_BESIDE_PYTHON)
        pc.wine.environment["WINEPATH"] = windows_path(python.parent / "Library" / "bin")  # conda's DLLs
        pc.wine.environment["PYTHONPATH"] = windows_path(pc.source)
        source, version = (python, "-m", "stepdeck"), pc.wine.run(python, "--version").strip()
        run_trial(pc, MotionTrial(pc, source, source, soak_s))
    print(f"Passed under Wine, on {version}: motion.")


def run_tests(arguments: list[str]) -> int:
    python, wine = windows_python(), Wine(BUILD / "wine-tests")
    wine.environment["PYTHONPATH"] = windows_path(package_copy(BUILD / "wine-tests" / "source"))
    with wine.running():  # so that hidden windows can be made without a display
        wine.run("reg", "add", r"HKCU\Software\Wine\Drivers", "/v", "Graphics", "/d", "null", "/f")
    with wine.running(), wine.start(python, "-m", "pytest", *arguments) as tests:
        assert tests.stdout
        while output := os.read(tests.stdout.fileno(), 4096):
            os.write(sys.stdout.fileno(), output)
        return tests.wait()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=TRIALS, action="append", help="run this trial; may be repeated")
    parser.add_argument(
        "--released",
        type=Path,
        metavar="SETUP",
        help=f"the installer of {RELEASED_COMMIT}, to save building it",
    )
    parser.add_argument("--minutes", type=float, default=3, help="how long the window jogs an axis")
    parser.add_argument(
        "--python", type=Path, metavar="EXE", help="instead, run the motion trial from source on this Python"
    )
    parser.add_argument(
        "--tests",
        nargs=argparse.REMAINDER,
        help="instead, run the test suite on the Windows Python; what follows goes to pytest",
    )
    arguments = parser.parse_args()
    if arguments.tests is not None:
        sys.exit(run_tests(arguments.tests))
    if arguments.python:
        verify_python(arguments.python.resolve(), arguments.minutes * 60)
    else:
        verify_installer(arguments.only or list(TRIALS), arguments.released, arguments.minutes * 60)


if __name__ == "__main__":
    with plain_failure():
        main()
