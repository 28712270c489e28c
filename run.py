"""Runs Stepdeck from a checkout, making its own environment in .venv on first use.

python run.py [ARGUMENTS]        the panel, or any `stepdeck` command
python run.py test [ARGUMENTS]   the tests; arguments go to pytest
python run.py lint               ruff, mypy and import-linter
python run.py bench [NAMES]      the benchmarks
python run.py screenshots        the pictures in docs/images
"""

import contextlib
import hashlib
import os
import shutil
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parent
VENV = ROOT / ".venv"
SCRIPTS = VENV / ("Scripts" if os.name == "nt" else "bin")
PYTHON = SCRIPTS / ("python.exe" if os.name == "nt" else "python")
LINTERS = (
    ["ruff", "check", "."],
    ["ruff", "format", "--check", "."],
    ["mypy"],
    ["mypy", "benchmarks", "packaging", "tools", "run.py"],
    ["lint-imports"],
)


def prepare(extra: str) -> None:
    """Install the project, and again whenever its requirements change."""
    requirements = (ROOT / "pyproject.toml").read_bytes() + (ROOT / "constraints.txt").read_bytes()
    digest = hashlib.sha256(requirements + bytes(ROOT)).hexdigest()
    # Stepdeck 2.0 had a folder of this name. Git leaves its bytecode behind, and that would hide the package.
    shutil.rmtree(ROOT / "stepdeck" / "__pycache__", ignore_errors=True)
    with contextlib.suppress(OSError):
        (ROOT / "stepdeck").rmdir()
    stamp = VENV / f"installed-{extra or 'panel'}"
    if PYTHON.exists() and stamp.exists() and stamp.read_text() == digest:
        return
    print("Installing what Stepdeck needs into .venv. This happens once.", file=sys.stderr, flush=True)
    if not any(SCRIPTS.glob("pip*")) and subprocess.call([sys.executable, "-m", "venv", VENV]):
        sys.exit("Cannot make .venv. On Debian and Ubuntu, install the package python3-venv.")
    project = f".[{extra}]" if extra else "."
    install = [str(PYTHON), "-m", "pip", "install", "--quiet", "--disable-pip-version-check"]
    if subprocess.call([*install, "-c", "constraints.txt", "-e", project], cwd=ROOT, stdout=sys.stderr):
        sys.exit("The installation failed; pip's reason is above. It needs a network connection once.")
    stamp.write_text(digest)


def run(command: list[str], folder: Path | None = None) -> int:
    """Hand over to the command, so that Ctrl-C and SIGTERM reach it and it can stop the motors."""
    if folder:
        os.chdir(folder)
    if os.name != "nt":
        os.execv(command[0], command)
    child = subprocess.Popen(command)
    while True:
        try:
            return child.wait()
        except KeyboardInterrupt:
            continue  # the child shares the console and got it too


def lint() -> int:
    # The benchmarks and tools import `stepdeck`, which mypy finds only in a folder of that name.
    copy = ROOT / "build" / "typed" / "stepdeck"
    shutil.rmtree(copy, ignore_errors=True)
    shutil.copytree(ROOT / "app", copy, ignore=shutil.ignore_patterns("__pycache__", "resources"))
    os.environ["MYPYPATH"] = str(copy.parent)
    return max(subprocess.call([str(SCRIPTS / tool), *rest], cwd=ROOT) for tool, *rest in LINTERS)


def main(arguments: list[str]) -> int:
    if not (3, 11) <= sys.version_info[:2] <= (3, 13):
        sys.exit(f"Stepdeck needs Python 3.11, 3.12 or 3.13. This is {sys.version.split()[0]}.")
    if arguments[:1] == ["test"]:
        prepare("test")
        # Before pytest, whose Qt plug-in would fail on a missing library without naming the package.
        if subprocess.call([PYTHON, "-P", "-m", "stepdeck.base.system.qt_libraries"], cwd=ROOT):
            return 1
        # Many tests start the program. Where Python keeps no bytecode, each would compile all of it again.
        subprocess.call([PYTHON, "-m", "compileall", "-q", "app"], cwd=ROOT)
        # More workers than cores, since the tests of real windows and ports spend much of their time waiting.
        in_parallel = ["-n", str(min(os.cpu_count() or 1, 8) + 1), "--dist", "worksteal"]
        return run([str(PYTHON), "-m", "pytest", *(arguments[1:] or in_parallel)], ROOT)
    if arguments == ["lint"]:
        prepare("lint")
        return lint()
    prepare("")
    if arguments[:1] == ["bench"]:
        return run([str(PYTHON), "-m", "benchmarks", *arguments[1:]], ROOT)
    if arguments == ["screenshots"]:
        return run([str(PYTHON), "tools/screenshots.py"], ROOT)
    return run([str(PYTHON), "-P", "-m", "stepdeck", *arguments])


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
