"""The released settings of controllers, simulators and axes. Those of 1.0.0's axes are in tests/workspace."""

import pytest

from stepdeck.devices.registry import kind_of
from stepdeck.devices.settings import fields
from stepdeck.machine.workspace.axis_setup import AxisSetup
from tests.scenarios.released.changed_defaults import keeps_default
from tests.scenarios.released.releases import RELEASES, pinned
from tests.support.kinds import KEYS


def require_kept(settings, released):
    field = fields(settings)[released["name"]]
    assert keeps_default(released.get("kind", ""), field, released["default"]), field.name
    assert [field.check(value) for value in released["accepted"]] == released["accepted"]


@pytest.mark.parametrize("kind", KEYS)
@pytest.mark.parametrize("release", RELEASES)
def test_a_setting_keeps_its_name_default_choices_and_range(release, kind):
    for released in (each for each in pinned(release, "settings.json") if each["kind"] == kind):
        require_kept(getattr(kind_of(kind), released["group"]), released)


@pytest.mark.parametrize("release", ["2.0.0"])
def test_so_does_a_key_of_an_axis(release):
    for released in pinned(release, "axis-keys.json"):
        require_kept(AxisSetup, released)
