"""An adapter that sends the PC's own bytes back is named, and nothing moves."""

import pytest

from stepdeck.base.errors import DeviceError
from stepdeck.devices.state import Refusal
from tests.support.codes import raises
from tests.support.rig import Rig


@pytest.mark.parametrize("key", ["ssc1u", "genstepper", "s100smc"])
@pytest.mark.parametrize("controller_hears", [True, False])
@pytest.mark.parametrize("stop_first", [False, True])
@pytest.mark.parametrize("delay_s", [0, 0.016])
def test_an_echo_is_named_with_or_without_a_controller_behind_it(key, controller_hears, stop_first, delay_s):
    rig = Rig(key, connect=False)
    rig.simulator.echoing, rig.simulator.deaf, rig.simulator.delay_s = True, not controller_hears, delay_s
    if stop_first:
        rig.worker.stop()
    with raises(Refusal.ECHO, DeviceError):
        rig.wait(rig.worker.connected)
    assert not any(rig.shaft(axis).odometer_steps for axis in rig.simulator.shafts)


def test_a_count_that_begins_with_a_question_mark_is_no_echo():
    rig = Rig("s100smc", connect=False, travel="-9:9000000")
    rig.simulator.put(b"M1D\0\0M2D\0\0M0t\0\1IE")
    rig.clock.sleep(0x3F8000 / 3840)
    rig.simulator.put(b"S")
    rig.clock.sleep(1)
    rig.wait(rig.worker.connected)
    assert int(rig.state("0").details[0][1].replace(",", "")) >> 16 == ord("?")
