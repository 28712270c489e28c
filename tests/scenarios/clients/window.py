"""The window as a process, with an operator who presses the next action until the job is over.

Arguments: the workspace, the job, and the answer to any question. A line on standard input is Esc.
"""

import asyncio
import os
import sys
import threading
from pathlib import Path

from PySide6.QtCore import Qt
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QAbstractButton, QLabel

from stepdeck.session.situation import MachineState
from stepdeck.views.shell.application import run
from stepdeck.views.widgets.dialogs import open_dialogs

workspace, job, answer = sys.argv[1:]
escape = threading.Event()
threading.Thread(target=lambda: os.read(0, 1) and escape.set(), daemon=True).start()


async def operate(window):
    if not window.jobs.run:
        return 1
    line, is_pressed = window.screens.operate.bar.state, False
    while True:
        await asyncio.sleep(0.02)
        state = line.shown and line.shown.code
        if state is MachineState.JOB_FINISHED:
            return 0
        if state in (MachineState.NOT_CONNECTED, MachineState.FAULT):
            return 1
        if escape.is_set():
            QTest.keyClick(window, Qt.Key.Key_Escape)
            await window.jobs.run.wait()
            return 1
        if open_dialogs():
            buttons = {
                each.accessibleName(): each for each in open_dialogs()[-1].findChildren(QAbstractButton)
            }
            if answer not in buttons:
                print(*(each.text() for each in open_dialogs()[-1].findChildren(QLabel)), file=sys.stderr)
                return 1
            QTest.mouseClick(buttons[answer], Qt.MouseButton.LeftButton)
        elif (
            state in (MachineState.PRESS_START, MachineState.JOB_INTERRUPTED)
            and line.action.isEnabled()
            and not is_pressed
        ):
            QTest.mouseClick(line.action, Qt.MouseButton.LeftButton)
            is_pressed = True


sys.exit(run(Path(workspace), operate, Path(job)))
