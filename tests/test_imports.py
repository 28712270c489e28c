"""The package has one name, and no circle of imports. import-linter holds the layers."""

import ast
import graphlib
import subprocess
import sys

import grimp

from stepdeck.base.messages import Code
from stepdeck.views.shell.late_modules import load_late_modules
from tests.support.paths import ROOT


def test_no_module_imports_itself_by_way_of_others():
    graph = grimp.build_graph("app", exclude_type_checking_imports=True, cache_dir=None)
    imports = {module: graph.find_modules_directly_imported_by(module) for module in graph.modules}
    assert len(list(graphlib.TopologicalSorter(imports).static_order())) > 300


def test_the_folder_cannot_be_loaded_under_its_own_name():
    result = subprocess.run(
        [sys.executable, "-c", "import app.base"], cwd=ROOT, capture_output=True, text=True
    )
    assert "installed as `stepdeck`" in result.stderr


def test_no_client_reaches_the_gate_by_way_of_the_machine():
    """import-linter sees imports only."""
    reaching = [
        f"{path.relative_to(ROOT)}:{node.lineno}"
        for folder in ("api", "cli", "models", "views")
        for path in (ROOT / "app" / folder).rglob("*.py")
        for node in ast.walk(ast.parse(path.read_bytes()))
        if isinstance(node, ast.Attribute) and node.attr in ("gate", "worker", "needs")
    ]
    assert reaching == []


def test_no_two_codes_of_a_kind_have_the_same_wording():
    """An enum would make the second a mere alias of the first."""
    load_late_modules()
    kinds = Code.__subclasses__()
    assert len(kinds) > 10
    assert [kind for kind in kinds if len(kind.__members__) != len(kind)] == []
