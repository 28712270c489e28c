"""Workers on their own threads, and simulators behind real ports."""

import contextlib
import threading
import time

from stepdeck.devices.clock import Clock
from stepdeck.devices.driver import Move
from stepdeck.devices.link.worker import Worker
from stepdeck.devices.registry import kind_of
from stepdeck.devices.settings import changed

PATIENCE_S = 20


@contextlib.contextmanager
def working(key, port, clock=None, **values):
    kind = kind_of(key)
    settings = changed(kind.settings(), values)
    channel = kind.make_channel(port, settings, clock or Clock(), None)
    driver = kind.driver(channel, settings, dict.fromkeys(kind.axis_ids, kind.axis_settings()))
    worker = Worker(kind, driver, lambda axis: axis or "Bench")
    thread = threading.Thread(target=worker.run)
    thread.start()
    try:
        worker.connected.result(PATIENCE_S)
        yield worker
    finally:
        worker.close()
        thread.join()


def submit(worker, axis, steps, speed=1000):
    return worker.move(lambda _driver: [Move(axis, steps, speed)], [axis], worker.ticket([axis]))


def wait_until(condition):
    end_s = time.monotonic() + PATIENCE_S
    while not condition():
        assert time.monotonic() < end_s
        time.sleep(0.002)


def is_turning(simulator, axis):
    simulator.sync()
    return simulator.shafts[axis].moving
