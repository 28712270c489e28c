"""The main window: it puts the parts together, and paces their refreshing."""

import asyncio
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

from PySide6.QtCore import QSize, Qt, QTimer, Signal
from PySide6.QtGui import QCloseEvent
from PySide6.QtWidgets import QApplication, QDockWidget, QMainWindow, QMenu, QToolBar, QWidget

from ...base.errors import InputError
from ...base.files import exports
from ...base.preferences import Preferences
from ...base.system import system
from ...base.waiting import wait_for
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
from ..setup.docks.small_screens import MATRIX_WIDTH_PX, DockRoom
from ..setup.docks.tree import Selection, TreePanel
from ..setup.welcome import Welcome
from ..widgets.dialogs import ask, cancel_answers, open_dialogs, put
from ..widgets.menus import add_action
from ..widgets.pages import refresh_if_able
from ..widgets.tasks import cancel_unbegun, spawn
from ..widgets.theme import GRID_PX
from .file_commands import FileCommands
from .help import Manual, read_manual
from .job_commands import JobCommands
from .late_modules import load_late_modules
from .menu_bar import MenuBar, WindowCommands
from .outside_files import FileDrop, is_job
from .screens import Screens
from .toolbar import TopBar

if TYPE_CHECKING:
    from ..operate.view import OperateView

_BUSY_FRAME_MS = 30
_IDLE_FRAME_MS = 120
_FRAMES_PER_SLOW_REFRESH = 3
_IDLE_FRAMES_PER_TRACE = 8
_ROOMY = QSize(1600, 940)
_Area = Qt.DockWidgetArea


class MainWindow(QMainWindow):
    finished = Signal()

    def __init__(self, session: Session, events: EventList, preferences: Preferences) -> None:
        super().__init__()
        self.session, self.events, self.preferences = session, events, preferences
        machine = self.machine = session.machine
        self._connections = Connections(machine, preferences, partial(put, self))
        self.frames = 0
        machine.display.unit = preferences.display_unit
        machine.events.setup_changed.subscribe(self._keep_display_unit)
        machine.events.structure_changed.subscribe(lambda: load_late_modules() if machine.devices else None)
        self.jog, self.traces = JogControl(machine), Traces(machine)
        self.devices = DeviceCommands(
            self, machine, self._connections, self.select, lambda device: self.centre.may_discard(device)
        )
        self.files = FileCommands(
            self, machine, preferences, lambda: self.centre.may_discard(), self._after_opening
        )
        self.messages, self.jobs = Messages(machine), OpenJob(session, preferences, partial(put, self))
        self.job_commands = JobCommands(
            self, machine, self.jobs, preferences, lambda subject: self.show_operate().edit(subject)
        )
        self.top = TopBar(machine, self.devices, self.files, self.messages, self._operate, self.stop_all)
        self.tree, self.matrix = TreePanel(machine, self.devices), MatrixPanel(machine)
        self.bottom = BottomPanel(machine, self.traces, events)
        self.welcome = Welcome(self.devices.add, self.files.open_demo, self.files.choose)
        self.centre = Centre(machine, self.jog, self.devices, self.welcome)
        self.screens = Screens(self, self.centre, self._build_operate)
        self.manual: Manual | None = None
        self.docks: dict[QDockWidget, QWidget] = {}
        """Each with the widget in it that takes the keyboard."""
        self._was_busy = self._is_closing = self._is_finished = False
        self._lay_out()
        self.room = DockRoom(self, self.matrix, self.bottom)
        self._next_key = NextKey(self, preferences, self.press_next)
        self._menus = MenuBar(self.menuBar(), machine, preferences, self.files, self.devices, self._views())
        reach = StopReach((self.top.stop, self.top.halt))
        self._stop_keys = StopKeys(self, self.stop_all, self._next_key.take, reach)
        self._application().installEventFilter(self._stop_keys)
        FrameWatch(self, self.jog.release)
        FileDrop(self, self.open_file)
        self.tree.selected.connect(self._follow_selection)
        self.centre.opened.connect(self.select)
        self.bottom.currentChanged.connect(lambda: refresh_if_able(self.bottom.currentWidget()))
        events.announced.connect(self.messages.announce)
        machine.events.setup_changed.subscribe(self._follow_mode)
        self.jobs.opened.subscribe(lambda: self.jobs.run and self.show_operate())
        self._timer = QTimer(self, interval=_IDLE_FRAME_MS, timerType=Qt.TimerType.PreciseTimer)
        self._timer.timeout.connect(self.refresh)
        self._timer.start()
        self._follow_selection(None)

    def _keep_display_unit(self, _what: Changed) -> None:
        if self.preferences.display_unit != self.machine.display.unit:
            self.preferences.display_unit = self.machine.display.unit
            self.preferences.save()

    def _views(self) -> WindowCommands:
        def on_bench(show: Callable[[], None]) -> Callable[[], None]:
            def show_there() -> None:
                self.show_bench()
                show()

            return show_there

        return WindowCommands(
            stop_all=self.stop_all,
            selected_device=lambda: self.selected_device,
            show_all_axes=on_bench(lambda: self.select(None)),
            focus_jog_keys=self.focus_jog_keys,
            show_editor=on_bench(self.show_editor),
            show_manual=self.show_manual,
            reset_layout=on_bench(self.reset_layout),
            switch_full_screen=self.switch_full_screen,
            choose_what_is_shown=self.choose_what_is_shown,
            fill_job_menu=self._fill_job_menu,
            docks={
                dock.windowTitle(): on_bench(partial(self.room.reveal, dock, inner))
                for dock, inner in self.docks.items()
            },
        )

    def _application(self) -> QApplication:
        application = QApplication.instance()
        assert isinstance(application, QApplication)
        return application

    def _lay_out(self) -> None:
        bar = QToolBar("Stop and Halt", movable=False)
        bar.setObjectName("top")
        bar.toggleViewAction().setVisible(False)
        bar.addWidget(self.top)
        self.addToolBar(bar)
        self.setContextMenuPolicy(Qt.ContextMenuPolicy.NoContextMenu)
        self.setCentralWidget(self.screens)
        for title, panel, inner in (
            ("Devices", self.tree, self.tree.view),
            ("Limits and I/O", self.matrix, self.matrix.view),
            ("Traces and messages", self.bottom, self.bottom.tabBar()),
        ):
            dock = QDockWidget(title, self)
            dock.setObjectName(title)
            # Not floating: a window of its own could cover Halt.
            dock.setFeatures(
                QDockWidget.DockWidgetFeature.DockWidgetClosable
                | QDockWidget.DockWidgetFeature.DockWidgetMovable
            )
            dock.setWidget(panel)
            self.docks[dock] = inner
        dock.setTitleBarWidget(QWidget())  # its tabs are title enough, and height is scarce
        room = self.screen().availableSize()
        self.resize(room.boundedTo(_ROOMY))
        if room.boundedTo(_ROOMY) != _ROOMY:
            self.setWindowState(Qt.WindowState.WindowMaximized)
        self.reset_layout()
        preferences = self.preferences
        self.restoreGeometry(preferences.window_geometry)
        self.restoreState(preferences.dock_layout)

    def reset_layout(self) -> None:
        left, right, bottom = self.docks
        for dock, area in (
            (left, _Area.LeftDockWidgetArea),
            (right, _Area.RightDockWidgetArea),
            (bottom, _Area.BottomDockWidgetArea),
        ):
            self.addDockWidget(area, dock)
            dock.show()
        self.resizeDocks([left, right], [34 * GRID_PX, MATRIX_WIDTH_PX], Qt.Orientation.Horizontal)
        self.resizeDocks([bottom], [max(self.height() * 2 // 3 - 310, 20 * GRID_PX)], Qt.Orientation.Vertical)

    def _build_operate(self) -> "OperateView":
        from ..operate.bar import Exits
        from ..operate.view import OperateView

        exits = Exits(
            self._set_up,
            self.show_bench,
            self.switch_full_screen,
            self.choose_what_is_shown,
            self._fill_job_menu,
        )
        operate_view = OperateView(
            self.machine, self.messages, self.jog, self.job_commands, self.devices, exits
        )
        operate_view.panels.readouts.picked.connect(self.select)
        return operate_view

    def show_operate(self) -> "OperateView":
        operate_view = self.screens.show_operate(self.room)
        self._follow_screen()
        return operate_view

    def show_bench(self) -> None:
        if self.screens.shown_operate:
            self.screens.show_bench(self.room)
            self._follow_screen()

    def _follow_screen(self) -> None:
        operate_view = self.screens.shown_operate
        self.jog.release()
        self.top.show_bar(
            operate_view.bar if operate_view else None,
            operate_view.panels.signs.layout() if operate_view else None,
        )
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
        """From Operate mode too, with the PIN if there is one."""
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

    def _fill_job_menu(self, menu: QMenu) -> None:
        self.job_commands.fill_menu(menu)
        add_action(menu, "&Key for Next…", "Such as the one that a foot switch sends", self._next_key.rebind)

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
        """A workspace or a job, by what is in it."""
        holds_job = await asyncio.to_thread(is_job, path)
        if open_dialogs():
            raise InputError(f"{path.name} was not opened.", "Answer the question on the screen first.")
        if holds_job:
            await self.jobs.open(path)
        else:
            await self.files.open(path)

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
        self.room.fit(shows_editor=self.centre.shows_editor)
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
        """A small sign of something outside the workspace, shown in both modes."""
        self.top.indicators.addWidget(widget)

    def press_next(self) -> None:
        """The job's Start and Next, for a key, a foot switch or a pendant."""
        operate_view = self.screens.shown_operate
        if open_dialogs():
            raise InputError("Next was not taken.", "Answer the question on the screen first.")
        if self.jobs.run and (not operate_view or operate_view.is_editing):
            raise InputError(
                "The job is not on the screen.", f"Press {'Back' if operate_view else 'Operate'} first."
            )
        self.jobs.press_next()

    def set_blocked(self, blocked: bool) -> None:
        """While a dialog is open, only Stop all and Halt work here."""
        self.jog.release()
        for widget in (self.menuBar(), self.screens, *self.docks):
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
        page.open_tab("Move")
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
                await self._finish_exports()
        finally:
            self._is_closing = False
        if not self.screens.shown_operate:
            self.room.restore()
        preferences = self.preferences
        preferences.window_geometry = bytes(self.saveGeometry().data())
        preferences.dock_layout = bytes(self.screens.dock_state().data())
        preferences.save()
        self._is_finished = True
        self._timer.stop()
        self._tell_system(is_busy=False)
        self._application().removeEventFilter(self._stop_keys)
        self.close()
        self.finished.emit()

    async def _finish_exports(self) -> None:
        """The window stays until they are written, so that a failure is seen."""
        results = await asyncio.gather(*map(wait_for, exports.under_way()), return_exceptions=True)
        if failures := [str(each) for each in results if each]:
            await ask(self, "A file was not saved", "\n\n".join(failures), [])

    async def _may_close(self) -> bool:
        if not await self.centre.may_discard(lone_editor=True):
            return False
        text = "The last changes could not be saved. To keep them, cancel and use Save workspace as."
        is_saved = await self.machine.workspace.save()
        return is_saved or bool(await ask(self, "Close without saving?", text, ["Close anyway"]))
