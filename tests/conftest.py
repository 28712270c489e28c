import asyncio
import gc
import os

import pytest
from hypothesis import HealthCheck, settings
from hypothesis.internal.conjecture import providers

from stepdeck.base.files import exports
from tests.support.loop_guard import touches_on_the_loop
from tests.support.shop import OPEN_SHOPS

os.environ.setdefault("QT_QPA_PLATFORM", "offscreen")

settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")
# Hypothesis also draws the constants of whatever modules are loaded, and has no setting against it.
# A seed would then give other cases after any edit, and with each other choice of tests.
providers._get_local_constants = lambda: providers._local_constants


def pytest_collection_finish():
    """Spares each later collection of garbage a walk through every test and library."""
    gc.freeze()
    gc.set_threshold(20_000)


@pytest.fixture(autouse=True)
def user_home(tmp_path, monkeypatch):
    """Keeps preferences, logs and backups out of the real user's folders."""
    home = tmp_path / "home"
    home.mkdir()
    monkeypatch.setenv("STEPDECK_HOME", str(home))
    yield home
    exports.finish()


@pytest.fixture(autouse=True)
def _close_shops(user_home):
    yield
    for shop in list(OPEN_SHOPS):
        shop.close()


@pytest.fixture
def long_slices(monkeypatch):
    """Simulated silence passes in fewer steps, which makes whole uploads about twice as quick to test."""
    for module in ("channel", "simulation.line"):
        monkeypatch.setattr(f"stepdeck.devices.{module}.SLICE_S", 0.01)


@pytest.fixture
def _loop_guard(tmp_path):
    with touches_on_the_loop(tmp_path) as touches:
        yield
    if touches:
        pytest.fail(
            "The event loop waited for the disk:\n" + "\n".join(dict.fromkeys(touches)), pytrace=False
        )


@pytest.fixture
def qt_loop(qapp, _loop_guard):
    """A qasync loop whose tasks run whenever Qt's events do, as in `qtbot.waitUntil`."""
    from stepdeck.views.shell.event_loop import EventLoop
    from stepdeck.views.widgets import tasks
    from stepdeck.views.widgets.theme import apply_theme

    apply_theme("light")
    gc.disable()  # as in the application: Qt objects must not be collected on a link's thread
    loop = EventLoop(qapp, already_running=True)
    asyncio.set_event_loop(loop)
    asyncio._set_running_loop(loop)
    yield loop
    pending = list(tasks._running)
    for task in pending:
        task.cancel()
    while not all(task.done() for task in pending):
        qapp.processEvents()
    qapp.processEvents()
    qapp.aboutToQuit.disconnect(loop._after_run_forever)
    loop._after_run_forever()  # on Windows, this ends the thread that polls for I/O
    loop._QEventLoop__is_running = False
    asyncio._set_running_loop(None)
    loop.close()
    asyncio.set_event_loop(None)


@pytest.fixture
def start_panel(qtbot, qt_loop):
    """Starts the panel, as often as a test likes, and closes every one at the end."""
    from stepdeck.base.preferences import Preferences
    from stepdeck.models.events import EventList
    from stepdeck.session.session import Session
    from stepdeck.views.shell.menu_bar import MenuBar
    from stepdeck.views.shell.window import MainWindow
    from tests.support.panel import Panel

    panels = []

    def start(source=None):
        panels.append(Panel(qtbot, MainWindow(Session(), EventList(), Preferences.load())))
        MenuBar(panels[-1].window)
        panels[-1].start(source)
        return panels[-1]

    yield start
    for panel in panels:
        panel.discard()


@pytest.hookimpl(trylast=True)
def pytest_runtest_logfinish():
    """Only now has pytest let go of the test's fixtures, and so of its windows."""
    if not gc.isenabled():
        gc.collect(0)  # all that was made since it was disabled
        gc.enable()
