import pytest

from stepdeck.base.errors import DeviceError, NoReplyError, ReplyError, StoppedError
from stepdeck.devices.retrying import agreed, retry, until


def scripted(*outcomes):
    """A call that gives or raises each outcome in turn, and the list of those still to come."""
    left = list(outcomes)

    def call():
        if isinstance(outcome := left.pop(0), Exception):
            raise outcome
        return outcome

    return call, left


def test_retry_recovers_between_attempts_and_stops_at_the_first_success():
    attempt, left = scripted(NoReplyError("a"), 7, 8)
    recoveries = []
    assert retry(attempt, lambda: recoveries.append(len(left))) == 7
    assert (recoveries, left) == ([2], [8])


def test_retry_lets_the_last_error_through_without_recovering():
    attempt, left = scripted(ReplyError("a"), ReplyError("b"), last := ReplyError("c"), 7)
    recoveries = []
    with pytest.raises(ReplyError) as caught:
        retry(attempt, lambda: recoveries.append(len(left)))
    assert (caught.value, recoveries) == (last, [3, 2])


@pytest.mark.parametrize("error", [StoppedError(), DeviceError("refused")])
def test_retry_does_not_repeat_what_was_stopped_or_refused(error):
    attempt, left = scripted(error, 7)
    with pytest.raises(type(error)):
        retry(attempt)
    assert left == [7]


def test_until_gives_the_first_good_result_or_the_last():
    assert until(scripted(0, 5, 6)[0]) == 5
    assert until(scripted(1, 2, 9)[0], lambda found: found == 9, tries=2) == 2


def test_agreed_needs_the_same_reading_twice_running():
    changing = ReplyError("It keeps changing.")
    assert agreed(scripted(1, 2, 1, 1)[0], changing) == 1
    assert agreed(scripted(0)[0], changing, first=0) == 0
    with pytest.raises(ReplyError) as caught:
        agreed(scripted(1, 2, 1, 1)[0], changing, reads=3)
    assert caught.value is changing
