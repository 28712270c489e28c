import threading

from stepdeck.devices.link.inbox import Inbox


def test_a_wait_whose_time_runs_out_as_it_begins_still_ends():
    """A link that slept through it would poll nothing, and so never see a move end or a lease lapse."""
    wake, results = Inbox().wake, []

    def wait_often():
        for _ in range(200):
            wake.set()
            wake.clear()
            results.append(wake.wait(1e-9))

    thread = threading.Thread(target=wait_often, daemon=True)
    thread.start()
    thread.join(20)
    assert results == [False] * 200


def test_another_thread_ends_a_wait():
    wake = Inbox().wake
    threading.Timer(0.01, wake.set).start()
    assert wake.wait(60)
