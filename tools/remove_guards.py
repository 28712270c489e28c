"""Takes each guard out of the gate in turn, in a copy of the project, and reports any that no test misses.

A guard is a `raise`, or a call that requires or voids something. Start it with .venv's Python.
"""

import ast
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

_ROOT = Path(__file__).resolve().parent.parent
_GATE_TESTS = (
    "tests/machine/safety/test_gate.py",
    "tests/machine/safety/test_outputs.py",
    "tests/machine/motion/test_moves.py",
    "tests/jobs/running/test_running_jobs.py",
)
_GUARDED = {
    "stepdeck/machine/safety/gate.py": _GATE_TESTS,
    "stepdeck/machine/safety/interlocks.py": _GATE_TESTS[-1:],
}
"""Each with the tests that must miss its guards."""
_REQUIRING = (
    "require",
    "check",
    "online_worker",
    "withdraw",
    "send_stop",
    "stop_move",
    "stop_states.",
    ".look",
)


def _guards(source: str) -> Iterator[ast.stmt]:
    for node in ast.walk(ast.parse(source)):
        is_refusal = isinstance(node, ast.Raise) and node.exc is not None
        is_call = isinstance(node, ast.Expr) and isinstance(node.value, ast.Call)
        called = ast.unparse(node).partition("(")[0] if is_call else ""
        if isinstance(node, ast.stmt) and (is_refusal or any(word in called for word in _REQUIRING)):
            yield node


def _without(source: str, guard: ast.stmt) -> str:
    lines = source.splitlines()
    lines[guard.lineno - 1 : guard.end_lineno] = [" " * guard.col_offset + "pass"]
    return "\n".join(lines)


def main() -> int:
    unmissed = 0
    with tempfile.TemporaryDirectory() as folder:
        # Under its installed name, so that the tests import the copy.
        for name, copy in (("app", "stepdeck"), ("tests", "tests")):
            shutil.copytree(_ROOT / name, Path(folder, copy), ignore=shutil.ignore_patterns("__pycache__"))
        shutil.copy(_ROOT / "pyproject.toml", folder)
        command = [sys.executable, "-B", "-m", "pytest", "-x", "-q", "--timeout=30"]
        subprocess.run([*command, *_GATE_TESTS], cwd=folder, capture_output=True, check=True)
        for name, tests in _GUARDED.items():
            path = Path(folder, name)
            source = path.read_text(encoding="utf-8")
            for guard in _guards(source):
                path.write_text(_without(source, guard), encoding="utf-8")
                is_missed = (
                    subprocess.run([*command, *tests], cwd=folder, capture_output=True).returncode != 0
                )
                unmissed += not is_missed
                verdict = "missed" if is_missed else "NOT MISSED"
                print(f"{name}:{guard.lineno}: {verdict}: {ast.unparse(guard)[:70]}", flush=True)
            path.write_text(source, encoding="utf-8")
    return int(unmissed > 0)


if __name__ == "__main__":
    sys.exit(main())
