"""Tests of behaviour say which message they expect by its code, so that its wording is free to change."""

import contextlib

import pytest

from stepdeck.base.errors import StepdeckError


@contextlib.contextmanager
def raises(code, kind=StepdeckError, /, **values):
    with pytest.raises(kind) as caught:
        yield caught
    message = caught.value.message
    assert message.code is code, f"{message.code}, not {code}: {message}"
    assert {name: message.values[name] for name in values} == values
