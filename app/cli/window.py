"""The commands that open the window."""

import argparse
import gc
import importlib.util
import os
import tempfile

from ..base.errors import InputError, StepdeckError
from ..base.system.qt_libraries import has_display, require_qt_libraries
from .printing import complain_if_able, say


def window(arguments: argparse.Namespace) -> int:
    path = arguments.file or arguments.workspace
    if path and arguments.demo:
        raise InputError("Give a workspace or --demo, not both.")
    _require_qt()
    gc.disable()  # Loading makes little garbage, and the window then collects on a timer of its own.
    # They load faster here than from deep inside the views. pyqtgraph uses the Qt loaded before it.
    for library in ("PySide6.QtWidgets", "pyqtgraph"):
        importlib.import_module(library)
    from ..base.preferences import DEMO
    from ..views.shell.application import run
    from ..views.shell.outside_files import hand_over, is_job

    job = arguments.job
    if path and is_job(path):
        if job:
            raise InputError(f"{path.name} is a job too.", "Give a workspace, and one job.")
        path, job = None, path
    if job and not (path or arguments.demo) and hand_over(job):
        say(f"{job.name} was passed to the panel that is running.")
        return 0
    return run(DEMO if arguments.demo else path, job=job)


def selftest(arguments: argparse.Namespace) -> int:
    if not has_display():
        os.environ["QT_QPA_PLATFORM"] = "offscreen"
    _require_qt()
    from ..base.preferences import DEMO
    from ..selftest.axes import exercise
    from ..views.shell.application import run
    from ..views.shell.window import MainWindow

    async def script(window: MainWindow) -> int:
        try:
            await exercise(window, arguments.screenshot, say)
            if errors := [event.message for event in window.events.entries if event.tone == "danger"]:
                raise StepdeckError(errors[0])
            say("The self-test passed.")
        except StepdeckError as error:
            complain_if_able(error)
            return 1
        return 0

    # In a folder of its own, so that the user's last workspace and layout are left as they are.
    with tempfile.TemporaryDirectory(prefix="stepdeck-", ignore_cleanup_errors=True) as home:
        os.environ["STEPDECK_HOME"] = home
        return run(DEMO, script)


def _require_qt() -> None:
    if not importlib.util.find_spec("PySide6"):
        raise StepdeckError(
            "The window needs Qt, which is not installed. There is none for 32-bit PCs.",
            "The commands work without it: see stepdeck --help.",
        )
    require_qt_libraries()
