from stepdeck.devices.state import Outcome
from tests.support.rig import Rig


def test_a_stall_just_after_a_status_read_does_not_end_a_move_that_is_only_starting(monkeypatch):
    rig = Rig("mstep5")
    future = rig.begin("a", 500)
    read_status = rig.channel.status

    def stalling(axis):
        status = read_status(axis)
        rig.clock.sleep(0.1)
        return status

    monkeypatch.setattr(rig.channel, "status", stalling)
    assert (rig.wait(future)["a"].outcome, rig.snapshot.fault) == (Outcome.ARRIVED, None)
