"""What the build and verify commands share. Standard library only, since they run before any environment."""

import contextlib
import os
import runpy
import shutil
import subprocess
import sys
import time
from collections.abc import Iterator, Sequence
from pathlib import Path

PACKAGING = Path(__file__).resolve().parent
ROOT = PACKAGING.parent
BUILD = ROOT / "build"
CACHE = Path(os.environ.get("STEPDECK_BUILD_CACHE") or BUILD).resolve()
"""What outlasts a build and does not depend on Stepdeck's source, so that checkouts can share it."""
DIST = ROOT / "dist"
VERSION: str = runpy.run_path(str(ROOT / "app" / "base" / "version.py"))["__version__"]
INSTALLER = DIST / f"Stepdeck-{VERSION}-Setup.exe"
PORTABLE = DIST / f"Stepdeck-{VERSION}-portable.zip"
CHECKSUMS = DIST / "SHA256SUMS.txt"
ICON = BUILD / "stepdeck.ico"


class StepError(Exception):
    """Ends the command with its text."""


@contextlib.contextmanager
def step(title: str) -> Iterator[None]:
    print(f"{title}...", flush=True)
    start_s = time.monotonic()
    yield
    print(f"    done in {time.monotonic() - start_s:.0f} s", flush=True)


@contextlib.contextmanager
def plain_failure() -> Iterator[None]:
    try:
        yield
    except (StepError, subprocess.TimeoutExpired) as error:
        sys.exit(f"FAILED: {error}")


def run(
    command: Sequence[str | Path],
    environment: dict[str, str] | None = None,
    *,
    status: int = 0,
    timeout_s: float = 1800,
) -> str:
    """Returns what it printed. Always through a pipe: to Python under Wine, a file is an invalid handle."""
    result = subprocess.run(
        command,
        cwd=ROOT,
        env=os.environ | (environment or {}),
        stdin=subprocess.DEVNULL,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        encoding="utf-8",
        errors="replace",
        timeout=timeout_s,
    )
    if result.returncode != status:
        words = " ".join(map(str, command))
        raise StepError(f"{words} ended with status {result.returncode}, not {status}.\n{result.stdout}")
    return result.stdout


def package_copy(folder: Path) -> Path:
    """Copy `app` into `folder` as it is installed: named `stepdeck`, with its manual. Returns `folder`."""
    package = folder / "stepdeck"
    shutil.rmtree(package, ignore_errors=True)
    left_out = shutil.ignore_patterns("__pycache__", "contributing")
    for source, target in ((ROOT / "app", package), (ROOT / "docs", package / "resources" / "manual")):
        shutil.copytree(source, target, ignore=left_out, copy_function=shutil.copy)  # Wine 8 cannot do copy2.
    return folder


def install_debian_packages(*packages: str) -> None:
    try:
        states = run(["dpkg-query", "--show", "--showformat=${db:Status-Status}\n", *packages]).split()
    except FileNotFoundError:
        raise StepError("This needs Debian or a system derived from it.") from None
    except StepError:
        states = []
    if set(states) != {"installed"}:
        apt = ["env", "DEBIAN_FRONTEND=noninteractive", "apt-get"]
        if sys.platform != "win32" and os.geteuid():
            apt.insert(0, "sudo")
        with step(f"Installing {', '.join(packages)}"):
            run([*apt, "update"])
            run([*apt, "install", "--yes", "--no-install-recommends", *packages])
