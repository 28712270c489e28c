"""The package has one name, and no circle of imports. import-linter holds the layers."""

import graphlib
import subprocess
import sys

import grimp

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
