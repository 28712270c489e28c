import time


def test_no_wait_ends_early(qt_loop, qtbot):
    """A job's wait lets a clamp close or a spindle stop, so it must last as long as it says."""
    spare_s = []
    for wait_ms in range(200, 400, 7):
        due_s = time.perf_counter() + wait_ms / 1000
        qt_loop.call_later(wait_ms / 1000, lambda due_s=due_s: spare_s.append(time.perf_counter() - due_s))
    qtbot.waitUntil(lambda: len(spare_s) == len(range(200, 400, 7)), timeout=30_000)
    assert min(spare_s) > -0.001


def test_a_cancelled_wait_does_nothing(qt_loop, qtbot):
    called = []
    qt_loop.call_later(0.01, called.append, "cancelled").cancel()
    qt_loop.call_later(0.02, called.append, "kept")
    qtbot.waitUntil(lambda: bool(called), timeout=30_000)
    assert called == ["kept"]
