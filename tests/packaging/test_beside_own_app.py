import subprocess
import sys

import pytest

SCRIPT = """
import stepdeck
with stepdeck.connect("genstepper:sim") as machine:
    assert machine.axes
import {module} as own
print(own.OWNER)
"""


@pytest.mark.parametrize(("file", "module"), [("app.py", "app"), ("app/saw.py", "app.saw")])
def test_a_script_can_use_stepdeck_and_its_own_app(tmp_path, file, module):
    (tmp_path / file).parent.mkdir(exist_ok=True)
    (tmp_path / file).write_text("OWNER = 'the user'\n", encoding="utf-8")
    command = [sys.executable, "-c", SCRIPT.format(module=module)]
    result = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert result.stdout == "the user\n", result.stderr
