"""The main window: it puts the parts together, and refreshes them once a frame."""

import asyncio
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

from PySide6.QtCore import Qt, QTimer, Signal
from PySide6.QtGui import QCloseEvent
from PySide6.QtWidgets import QMainWindow, QToolBar, QWidget

from ...base.errors import InputError
from ...base.messages import Code
from ...base.preferences import Preferences
from ...base.system import system
from ...machine.axis import Axis
from ...machine.device import Device
from ...machine.workspace.change import Changed
from ...models.events import EventList
from ...models.jogging import JogControl
from ...models.messages import Messages
from ...models.traces import Traces
from ...session.connecting import Connections
from ...session.open_job import OpenJob
from ...session.session import Session
from ..input.next_key import NextKey
from ..input.stop_keys import FrameWatch, StopKeys
from ..input.stop_reach import StopReach
from ..setup.centre import Centre
from ..setup.device.commands import DeviceCommands
from ..setup.docks.bottom import BottomPanel
from ..setup.docks.matrix import MatrixPanel
from ..setup.docks.tree import Selection, TreePanel
from ..setup.welcome import Welcome
from ..widgets.dialogs import ask, cancel_answers, open_dialogs, put
from ..widgets.pages import refresh_if_able
from ..widgets.tasks import cancel_unbegun, spawn
from ..widgets.theme import application
from .file_commands import FileCommands
from .help import Manual, read_manual
from .job_commands import JobCommands
from .late_modules import load_late_modules
from .outside_files import FileDrop, is_job
from .screens import Screens
from .toolbar import TopBar

if TYPE_CHECKING:
    from ..operate.view import OperateView

_BUSY_FRAME_MS = 30
_IDLE_FRAME_MS = 120
_FRAMES_PER_SLOW_REFRESH = 3
_IDLE_FRAMES_PER_TRACE = 8


class NotNow(Code):
    FILE_BEHIND_DIALOG = "{file} was not opened.", "Answer the question on the screen first."
    NEXT_BEHIND_DIALOG = "Next was not taken.", "Answer the question on the screen first."
    JOB_UNSEEN = "The job is not on the screen.", "Press {key} first."


class MainWindow(QMainWindow):
    finished = Signal()

    def __init__(self, session: Session, events: EventList, preferences: Preferences) -> None:
        super().__init__()
        self.session, self.events, self.preferences = session, events, preferences
        machine = self.machine = session.machine
        self.messages, self.jobs = Messages(machine), OpenJob(session, preferences, partial(put, self))
        self._connections = Connections(machine, self.jobs, preferences, partial(put, self))
        self.frames = 0
        machine.events.structure_changed.subscribe(lambda: load_late_modules() if machine.devices else None)
        self.jog, self.traces = JogControl(machine), Traces(machine)
        self.devices = DeviceCommands(self, machine, self._connections, self.select, self._may_discard)
        self.files = FileCommands(self, machine, preferences, self._may_discard, self._after_opening)
        next_key = NextKey(self, preferences, self.press_next)
        self.job_commands = JobCommands(
            self, machine, self.jobs, next_key, lambda subject: self.show_operate().edit(subject)
        )
        self.top = TopBar(machine, self.devices, self.files, self.messages, self._operate, self.stop_all)
        self._add_top_bar()  # It comes first, so that it has the keyboard at the start.
        self.tree, self.matrix = TreePanel(machine, self.devices), MatrixPanel(machine)
        self.bottom = BottomPanel(machine, self.traces, events)
        self.welcome = Welcome(self.devices.add, self.files.open_demo, self.files.choose)
        self.centre = Centre(machine, self.jog, self.devices, self.welcome)
        self.screens = Screens(self, self.centre, self._build_operate)
        self.screens.add_docks(self.tree, self.matrix, self.bottom)
        self.manual: Manual | None = None
        self._was_busy = self._is_closing = self._is_finished = False
        self.screens.restore_layout(preferences)
        reach = StopReach((self.top.stop, self.top.halt))
        self._stop_keys = StopKeys(self, self.stop_all, next_key.take, reach)
        application().installEventFilter(self._stop_keys)
        FrameWatch(self, self.jog.release)
        FileDrop(self, self.open_file)
        self.tree.selected.connect(self._follow_selection)
        self.bottom.currentChanged.connect(lambda: refresh_if_able(self.bottom.currentWidget()))
        events.announced.connect(self.messages.announce)
        machine.events.setup_changed.subscribe(self._follow_mode)
        self.jobs.opened.subscribe(lambda: self.jobs.run and self.show_operate())
        self._timer = QTimer(self, interval=_IDLE_FRAME_MS, timerType=Qt.TimerType.PreciseTimer)
        self._timer.timeout.connect(self.refresh)
        self._timer.start()
        self._follow_selection(None)

    def _add_top_bar(self) -> None:
        bar = QToolBar("Stop and Halt", movable=False)
        bar.setObjectName("top")
        bar.toggleViewAction().setVisible(False)
        bar.addWidget(self.top)
        self.addToolBar(bar)
        self.setContextMenuPolicy(Qt.ContextMenuPolicy.NoContextMenu)

    def _build_operate(self) -> "OperateView":
        from ..operate.bar import WindowCommands
        from ..operate.view import OperateView

        commands = WindowCommands(
            self._set_up,
            self.show_bench,
            self.switch_full_screen,
            self.choose_what_is_shown,
            self.devices.undo,
        )
        view = OperateView(self.machine, self.messages, self.jog, self.job_commands, self.devices, commands)
        view.panels.readouts.picked.connect(self.select)
        return view

    def show_operate(self) -> "OperateView":
        operate_view = self.screens.show_operate()
        self._follow_screen()
        return operate_view

    def show_bench(self) -> None:
        if self.screens.shown_operate:
            self.screens.show_bench()
            self._follow_screen()

    def _follow_screen(self) -> None:
        operate_view = self.screens.shown_operate
        self.jog.release()
        self.top.show_bar_of(operate_view)
        self.setProperty("operating", bool(operate_view))
        if operate_view and self.jobs.run:
            self.select(operate_view.panels.readouts.chosen)
        self._follow_selection(self.tree.selection)
        self.refresh(everything=True)

    def _follow_mode(self, what: Changed) -> None:
        if what in (Changed.WORKSPACE, Changed.MODE):
            (self.show_operate if self.machine.operator_mode else self.show_bench)()

    async def _operate(self) -> None:
        await self.files.set_operator_mode(True)
        self.show_operate()

    async def _set_up(self) -> None:
        await self.files.set_operator_mode(False)
        if not self.machine.operator_mode:
            self.show_bench()

    async def choose_what_is_shown(self) -> None:
        """It can be reached from Operate mode too, with the PIN if there is one."""
        from ..operate.choices import choose_what_is_shown

        was_operating = self.machine.operator_mode
        await self.files.set_operator_mode(False)
        if self.machine.operator_mode:
            return
        try:
            if was_operating:
                self.show_operate()
            await choose_what_is_shown(self, self.machine)
        finally:
            await self.files.set_operator_mode(was_operating)

    def switch_full_screen(self) -> None:
        self.setWindowState(self.windowState() ^ Qt.WindowState.WindowFullScreen)

    @property
    def selected_device(self) -> Device | None:
        selection = self.tree.selection
        return selection.device if isinstance(selection, Axis) else selection

    def select(self, item: Selection) -> None:
        self.tree.select(item)

    def _follow_selection(self, item: Selection) -> None:
        self.jog.release()
        if operate_view := self.screens.shown_operate:  # a pendant and the read-outs share one chosen axis
            readouts = operate_view.panels.readouts
            if isinstance(item, Axis) and item in readouts.cards and item is not readouts.chosen:
                readouts.choose(item)
            return
        self.centre.show_item(item)
        self.bottom.follow(item)
        if isinstance(item, Axis):
            self.matrix.reveal(item)
        self.refresh(everything=True)

    async def open_file(self, path: Path) -> None:
        """What is in the file tells whether it is a workspace or a job."""
        holds_job = await asyncio.to_thread(is_job, path)
        if open_dialogs():
            raise InputError(NotNow.FILE_BEHIND_DIALOG(file=path.name))
        if holds_job:
            await self.jobs.open(path)
        else:
            await self.files.open(path)

    async def _may_discard(self, device: Device | None = None) -> bool:
        return await self.centre.may_discard(device)

    async def _after_opening(self) -> None:
        self.select(None)
        await self._connections.connect(asked=False)
        if self.machine.workspace.is_demo and self.tree.selection is None:
            self.select(next(iter(self.machine.axes), None))

    def refresh(self, *, everything: bool = False) -> None:
        """One frame: read the newest snapshots into whatever is visible."""
        self.frames += 1
        is_busy = self.machine.is_busy
        if is_busy != self._was_busy:
            self._was_busy, everything = is_busy, True
            self._timer.setInterval(_BUSY_FRAME_MS if is_busy else _IDLE_FRAME_MS)
            self._tell_system(is_busy)
        self.traces.gather()
        is_slow_frame = everything or not is_busy or self.frames % _FRAMES_PER_SLOW_REFRESH == 0
        if is_slow_frame:
            self._refresh_lists()
        if self.isMinimized():
            return
        if operate_view := self.screens.shown_operate:
            operate_view.refresh(everything=is_slow_frame)
            return
        self.centre.refresh()
        self.screens.room.fit(shows_editor=self.centre.shows_editor)
        traces = self.bottom.traces
        if traces.isVisible() and everything:
            traces.refresh()
        elif traces.isVisible() and (is_busy or self.frames % _IDLE_FRAMES_PER_TRACE == 0):
            traces.advance()

    def _tell_system(self, is_busy: bool) -> None:
        system.keep_awake(is_busy)
        system.set_shutdown_reason(self.winId(), "Stopping the machine first." if is_busy else "")

    def _refresh_lists(self) -> None:
        self.messages.drop_outdated(self.jobs.run and (self.jobs.run.state, bool(self.jobs.run.changes)))
        self.events.refresh()
        self.top.refresh()
        self.setWindowTitle(f"{self.machine.workspace.title.replace('[*]', '[*][*]')} – Stepdeck")
        for panel in (self.tree, self.matrix, self.bottom.console, self.bottom.bench):
            if panel.isVisible():
                panel.refresh()
        operate_view = self.screens.shown_operate
        shown = operate_view.panels.axes_in_view if operate_view else [self.tree.selection]
        for device in self.machine.devices:
            device.watch(axis.id for axis in shown if isinstance(axis, Axis) and axis.device is device)

    def stop_all(self, hard: bool) -> None:
        stopping = self.machine.stop_all(hard=hard)
        self.jog.forget()
        cancel_unbegun()
        cancel_answers()
        stopping.add_done_callback(partial(self.top.answer_stop, hard))

    def add_indicator(self, widget: QWidget) -> None:
        """Add a small sign of something outside the workspace. Both screens show it."""
        self.top.indicators.addWidget(widget)

    def press_next(self) -> None:
        """A key, a foot switch or a pendant presses the job's Start and Next through this."""
        operate_view = self.screens.shown_operate
        if open_dialogs():
            raise InputError(NotNow.NEXT_BEHIND_DIALOG())
        if self.jobs.run and (not operate_view or operate_view.is_editing):
            raise InputError(NotNow.JOB_UNSEEN(key="Back" if operate_view else "Operate"))
        self.jobs.press_next()

    def set_blocked(self, blocked: bool) -> None:
        """While a dialog is open, only Stop all and Halt work here."""
        self.jog.release()
        for widget in (self.menuBar(), self.screens, *self.screens.docks):
            widget.setEnabled(not blocked)
        self.top.set_blocked(blocked)

    def focus_jog_keys(self) -> None:
        from ..setup.axis.page import AxisPage

        if operate_view := self.screens.shown_operate:
            if operate_view.is_editing:
                raise InputError("The jog keys are not on the screen.", "Press Back first.")
            operate_view.panels.focus_jog_keys()
            return
        page = self.centre.currentWidget()
        if not isinstance(page, AxisPage):
            raise InputError("No axis is selected.", "Pick one in the device tree first.")
        page.open_first_tab()
        page.panel.pad.setFocus()

    def show_editor(self) -> None:
        units = [each for each in (self.selected_device, *self.machine.devices) if each]
        self.select(next((each for each in units if each.kind.has_programs), None))
        self.centre.show_editor()
        self.tree.overview.setChecked(False)

    async def show_manual(self) -> None:
        files = {} if self.manual else await asyncio.to_thread(read_manual)
        if not self.manual:  # a second F1 may have been quicker
            self.manual = Manual(self, files)
            self.manual.show_topic("operating" if self.machine.operator_mode else "start")
        self.manual.show()
        self.manual.activateWindow()

    def closeEvent(self, event: QCloseEvent) -> None:
        if self._is_finished:
            return
        event.ignore()
        self.jog.release()
        self.machine.stop_own_motion()
        cancel_unbegun()
        if not self._is_closing:
            spawn(self.shut_down(ask_first=True))

    async def shut_down(self, *, ask_first: bool) -> None:
        self._is_closing = True
        try:
            for dialog in reversed(open_dialogs()):
                dialog.reject()
            if ask_first and not await self._may_close():
                return
            unstopped = await self.session.close()
            if unstopped and ask_first:
                await ask(self, "Something may still be moving", "\n\n".join(unstopped), [])
            if ask_first:
                await self.files.finish_exports()
        finally:
            self._is_closing = False
        self.screens.save_layout(self.preferences)
        self._is_finished = True
        self._timer.stop()
        self._tell_system(is_busy=False)
        application().removeEventFilter(self._stop_keys)
        self.close()
        self.finished.emit()

    async def _may_close(self) -> bool:
        return await self.centre.may_discard(lone_editor=True) and await self.files.save_before_closing()
