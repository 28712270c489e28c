"""Workers on their own threads, and simulators behind real ports."""

import contextlib
import threading
import time

from app.devices.clock import Clock
from app.devices.driver import Move
from app.devices.link.worker import Worker
from app.devices.registry import kind_of
from app.devices.settings import changed
from app.devices.simulation.server import SimulatorServer

PATIENCE_S = 20


@contextlib.contextmanager
def served(key, tcp_port=None, simulator=None):
    kind = kind_of(key)
    simulator = simulator or kind.simulator(Clock(), kind.simulator_settings())
    server = SimulatorServer(simulator, tcp_port)
    thread = threading.Thread(target=server.serve)
    thread.start()
    try:
        yield server.port_name, simulator
    finally:
        server.shut_down()
        thread.join()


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
    return worker.move(lambda _driver: [Move(axis, steps, speed)], worker.inbox.stop_counts([axis]))


def wait_until(condition):
    end_s = time.monotonic() + PATIENCE_S
    while not condition():
        assert time.monotonic() < end_s
        time.sleep(0.002)


def is_turning(simulator, axis):
    simulator.sync()
    return simulator.shafts[axis].moving
