"""The frozen program, and an installation on each kind of PC, have all that the code needs."""

import ast
import importlib.metadata
import subprocess
import sys
import tomllib

import pytest
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

from tests.support.paths import ROOT

# A deprecation is an error, since Python 3.11 only warns of falling back on what 3.12 no longer has.
SELFTEST_WITHOUT = """
import sys, warnings
warnings.simplefilter("error", DeprecationWarning)

class LeftOut:
    def find_spec(name, *_arguments):
        if name in sys.argv[1:]:
            raise ModuleNotFoundError(f"The spec leaves out {name}", name=name)

sys.meta_path.insert(0, LeftOut)
from stepdeck.cli.main import main
status = main(["selftest"])
print(*sys.modules)
sys.exit(status)
"""
COMMANDS_WITHOUT = """
import importlib, pkgutil, sys
sys.modules.update(dict.fromkeys(sys.argv[1:]))
import stepdeck.cli, stepdeck
for module in pkgutil.walk_packages(stepdeck.cli.__path__, "stepdeck.cli."):
    importlib.import_module(module.name)
"""


def installed_on(machine):
    project = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    return {
        each.name
        for each in map(Requirement, project["dependencies"])
        if not each.marker or each.marker.evaluate({"platform_machine": machine})
    }


@pytest.fixture(scope="module")
def imported():
    """Every module that the code names, wherever it does so."""
    names = set()
    for path in (ROOT / "app").rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_bytes())):
            if isinstance(node, ast.Import):
                names.update(alias.name for alias in node.names)
            elif isinstance(node, ast.ImportFrom) and not node.level:
                names.add(node.module)
    return names


def test_the_code_imports_nothing_that_the_spec_leaves_out(script, imported):
    left_out = tuple(f"{name}." for name in script("contents").LEFT_OUT)
    assert [name for name in imported if f"{name}.".startswith(left_out)] == []


def test_the_selftest_passes_without_what_is_left_out_and_reaches_every_library(script, imported):
    command = [sys.executable, "-c", SELFTEST_WITHOUT, *script("contents").LEFT_OUT]
    result = subprocess.run(command, capture_output=True, text=True)
    assert result.returncode == 0, result.stderr
    libraries = {name for name in imported if name.partition(".")[0] not in sys.stdlib_module_names}
    unreached = libraries - set(result.stdout.splitlines()[-1].split())
    if sys.platform == "win32":
        unreached.discard("serial.tools.list_ports")  # Wine cannot import it
    assert unreached == set(), "Add an entry to app/selftest/features.py"


@pytest.mark.parametrize(
    ("machine", "has_qt"),
    [("x86_64", True), ("AMD64", True), ("aarch64", True), ("i686", False), ("armv7l", False)],
)
def test_only_a_32_bit_pc_goes_without_qt(machine, has_qt):
    installed = installed_on(machine)
    for_window = {"PySide6-Essentials", "numpy", "pyqtgraph", "qasync", "PySDL2", "pysdl2-dll"}
    assert {"pyserial", "msgspec"} <= installed
    assert installed & for_window == (for_window if has_qt else set())


def test_no_command_needs_a_library_that_a_32_bit_pc_goes_without():
    absent = set(map(canonicalize_name, installed_on("x86_64") - installed_on("i686")))
    packages = [
        package
        for package, owners in importlib.metadata.packages_distributions().items()
        if absent & set(map(canonicalize_name, owners))
    ]
    assert {"PySide6", "numpy"} <= set(packages)
    result = subprocess.run(
        [sys.executable, "-c", COMMANDS_WITHOUT, *packages], capture_output=True, text=True
    )
    assert result.returncode == 0, result.stderr
