"""Starts Qt and the window, and makes sure that however the program ends, the motors are stopped first."""

import asyncio
import gc
import sys
import threading
from collections.abc import Awaitable, Callable
from pathlib import Path

from PySide6.QtGui import QFont, QIcon
from PySide6.QtWidgets import QApplication

from ...base.errors import StepdeckError
from ...base.folders import RESOURCES
from ...base.log import log
from ...base.logfile import close_log_file, open_log_file
from ...base.preferences import Preferences
from ...base.system import system
from ...base.system.signals import ending_safely
from ...base.version import __version__
from ...models.events import EventList
from ...session.session import Session
from ..pendant.control import PendantControl
from ..setup.welcome import SAFETY_NOTICE
from ..widgets import tasks
from ..widgets.theme import apply_theme
from .event_loop import EventLoop
from .garbage import Collector
from .menu_bar import MenuBar
from .outside_files import Letterbox, is_job
from .window import MainWindow


def make_application() -> QApplication:
    if system.is_wine:
        QApplication.setDesktopSettingsAware(False)  # Wine lacks the class that Qt asks for the theme
    application = QApplication(sys.argv[:1])
    if system.is_wine:  # without the theme, Qt picks any font
        application.setFont(QFont(["Liberation Sans", "DejaVu Sans"], 9))
    application.setApplicationName("Stepdeck")
    application.setWindowIcon(QIcon(str(RESOURCES / "icon.svg")))
    application.setQuitOnLastWindowClosed(False)
    return application


async def open_first(window: MainWindow, source: Path | str | None, job: Path | None = None) -> None:
    """Open what was asked for, or else the last workspace. A job is opened in that too."""
    if isinstance(source, Path) and await asyncio.to_thread(is_job, source):
        source, job = None, source
    await _open_first_workspace(window, source)
    try:
        if job:
            await window.jobs.open(job)
        else:
            await window.jobs.reopen_unfinished()
    except StepdeckError as error:
        log.error("%s", error)
    # This begins only now, so that an unfinished job does not hide what was said at the start.
    window.jobs.opened.subscribe(window.messages.dismiss)


async def _open_first_workspace(window: MainWindow, source: Path | str | None) -> None:
    """A failure leaves the panel running."""
    preferences = window.preferences
    is_first_start, preferences.has_read_safety_notice = not preferences.has_read_safety_notice, True
    window.welcome.notice.setVisible(is_first_start)
    if source := source or preferences.last_workspace:
        if is_first_start:  # the welcome page, which says it otherwise, will not be seen
            log.warning("%s", SAFETY_NOTICE)
        try:
            await window.files.open(source)
        except StepdeckError as error:
            log.error("%s", error)
    if not (window.machine.workspace.file or window.machine.workspace.is_demo):
        await window.machine.workspace.open(None)


def run(
    source: Path | str | None,
    script: Callable[[MainWindow], Awaitable[int]] | None = None,
    job: Path | None = None,
) -> int:
    """With a `script`, the window closes when that returns, and its result is the exit status."""
    application = make_application()
    sys.setswitchinterval(system.thread_switch_s)
    session = Session()
    machine = session.machine
    collector = Collector(machine)
    events, log_file = EventList(), open_log_file()
    log.info("Stepdeck %s started.", __version__)
    preferences = Preferences.load()
    apply_theme(preferences.theme)
    application.styleHints().colorSchemeChanged.connect(lambda: apply_theme(preferences.theme))
    loop = EventLoop(application)
    asyncio.set_event_loop(loop)
    window = MainWindow(session, events, preferences)
    MenuBar(window)
    pendant = PendantControl(window)
    window.finished.connect(loop.stop)
    application.commitDataRequest.connect(session.prepare_for_log_off)
    application.aboutToQuit.connect(session.close_now)
    letterbox = Letterbox(window, window.open_file)
    status = [1 if script else 0]

    def begin_ending(number: int) -> None:
        machine.interrupt()
        status[0] = 128 + number
        loop.call_soon_threadsafe(lambda: tasks.spawn(window.shut_down(ask_first=False)))

    async def begin() -> None:
        try:
            await open_first(window, source, job)
            tasks.spawn(pendant.start())
            gc.freeze()  # a full collection of all that start-up made would stall the links
            if script:
                status[0] = await script(window)
        finally:
            if script:
                await window.shut_down(ask_first=False)

    sys.excepthook = lambda _type, error, _traceback: session.report_crash(error)
    threading.excepthook = lambda failure: session.report_crash(failure.exc_value or RuntimeError())
    loop.set_exception_handler(
        lambda _loop, about: session.report_crash(about.get("exception") or RuntimeError(about["message"]))
    )
    with ending_safely(begin_ending, machine.close_now):
        window.show()
        tasks.spawn(begin())
        try:
            with loop:
                loop.run_forever()
        finally:
            session.close_now()
            collector.timer.stop()
            letterbox.close()
            sys.excepthook = sys.__excepthook__
            close_log_file(log_file)
    return status[0]
