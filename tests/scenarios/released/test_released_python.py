"""The names in docs/python.md of 2.0.0. A call may gain parameters, at its end and with defaults."""

import inspect
from operator import attrgetter

import pytest

import stepdeck
from tests.scenarios.released.releases import pinned

pytestmark = pytest.mark.parametrize("release", ["2.0.0"])


def test_every_name_takes_what_it_took(release):
    for name, released in pinned(release, "python.json").items():
        assert name.partition(".")[0] in stepdeck.__all__
        found = attrgetter(name)(stepdeck)
        if released is not None:
            parameters = [
                [each.name] if each.default is each.empty else [each.name, each.default]
                for each in inspect.signature(found).parameters.values()
                if each.name != "self"
            ]
            assert parameters[: len(released)] == released, name
            assert all(len(added) == 2 for added in parameters[len(released) :]), name


def test_errors_share_a_base_and_a_problem_keeps_its_fields():
    for error in (stepdeck.InputError, stepdeck.FileError, stepdeck.DeviceError, stepdeck.StoppedError):
        assert issubclass(error, stepdeck.Error)
    assert stepdeck.Problem._fields[:3] == ("line", "severity", "message")
