import pytest

from stepdeck.pendant.virtual_pad import VirtualPad


@pytest.fixture
def pad():
    pad = VirtualPad()
    yield pad
    pad.close()
