import pytest

from stepdeck.machine.machine import Machine
from stepdeck.machine.workspace import workspace_format
from tests.support.job_workspace import WORKSPACE


@pytest.fixture
def machine():
    return Machine(workspace_format.parse(WORKSPACE, "shop.toml"))
