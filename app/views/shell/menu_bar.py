"""The window's menus."""

from collections.abc import Callable
from functools import partial

from PySide6.QtCore import QEvent, QObject, QUrl
from PySide6.QtGui import QAction, QActionGroup, QDesktopServices, QKeyEvent, QKeySequence
from PySide6.QtWidgets import QLineEdit, QMenu, QPlainTextEdit, QWidget

from ...base.folders import data_path
from ...machine.workspace.change import Changed
from ...models.plain import caption
from ..widgets.menus import add_action, add_switch, fill_on_show, set_action_unavailable, submenu
from ..widgets.theme import application, apply_theme
from . import help
from .window import MainWindow

_THEMES = {"system": "As the &system", "light": "&Light", "dark": "&Dark"}
_UNDO_KEYS = QKeySequence("Ctrl+U")
_REDO_KEYS = [QKeySequence("Ctrl+Y"), QKeySequence("Ctrl+Shift+Z")]


def _has_own_redo(widget: QObject) -> bool:
    if isinstance(widget, QLineEdit):
        return widget.isRedoAvailable()
    return isinstance(widget, QPlainTextEdit) and not widget.isReadOnly()


class MenuBar(QObject):
    def __init__(self, window: MainWindow) -> None:
        super().__init__(window)
        self._window, self._machine = window, window.machine
        self._files, self._devices = window.files, window.devices
        self._setup_only: list[QAction] = []
        bar = window.menuBar()
        self._fill_file(bar.addMenu("&File"))
        self._fill_device(bar.addMenu("&Device"))
        fill_on_show(bar.addMenu("&Job"), window.job_commands.fill_menu)
        self._fill_view(bar.addMenu("&View"))
        self._fill_help(bar.addMenu("&Help"))
        self._machine.events.setup_changed.subscribe(self._follow_mode)
        window.installEventFilter(self)
        application().focusChanged.connect(self._watch_keys)

    def _watch_keys(self, _before: QWidget | None, focused: QWidget | None) -> None:
        if focused and focused.window() is self._window:
            focused.installEventFilter(self)

    def eventFilter(self, watched: QObject, event: QEvent) -> bool:
        if not isinstance(event, QKeyEvent):
            return False
        keys = QKeySequence(event.keyCombination())
        if event.type() is QEvent.Type.ShortcutOverride:
            return keys == _UNDO_KEYS  # On Linux a text field would claim them, and erase itself.
        # Redo is no shortcut, since editors have one on its keys and Qt would obey neither of the two.
        if event.type() is QEvent.Type.KeyPress and keys in _REDO_KEYS and not _has_own_redo(watched):
            self._redo.trigger()
            return True
        return False

    def _follow_mode(self, _what: Changed) -> None:
        reason = self._machine.setup_obstacle()
        for action in self._setup_only:
            set_action_unavailable(action, reason)

    def _fill_file(self, menu: QMenu) -> None:
        add, files = partial(add_action, menu), self._files
        self._setup_only += [
            add("&New workspace", "Start again with no device", partial(files.open, None)),
            add("&Open workspace…", "Open a machine's set-up", files.choose, "Ctrl+Shift+O"),
        ]
        recent = menu.addMenu("Open &recent")
        fill_on_show(recent, files.fill_recent)
        self._setup_only += [
            recent.menuAction(),
            add("Open the &demo workshop", "Five simulated controllers", files.open_demo),
        ]
        add("Save workspace &as…", "Changes are then saved there by themselves", files.save_as)
        menu.addSeparator()
        undo = add("&Undo", "Take back the last change. Nothing moves.", self._devices.undo)
        undo.setShortcut(_UNDO_KEYS)
        again = partial(self._devices.undo, redo=True)
        redo = self._redo = add("R&edo", "Make the change again. Nothing moves.", again)

        def name_steps() -> None:
            for action, verb, keys in ((undo, "&Undo", ""), (redo, "R&edo", "\tCtrl+Y")):
                text = self._machine.workspace.undo_text(redo=action is redo)
                action.setText(f"{verb}: {caption(text)}".removesuffix(": ") + keys)

        menu.aboutToShow.connect(name_steps)
        self._setup_only.append(add("Set-up &PIN…", "Guard Set-up mode against slips", files.change_pin))
        menu.addSeparator()
        add("E&xit", "Stop what was started here, and close", self._window.close, "Ctrl+Q")

    def _fill_device(self, menu: QMenu) -> None:
        add, devices = partial(add_action, menu), self._devices
        add("&Stop all\tEsc", "Ramp every axis down", partial(self._window.stop_all, False))
        add("&Halt\tShift+Esc", "Stop every axis at once", partial(self._window.stop_all, True))
        menu.addSeparator()
        self._setup_only.append(add("&Add device…", "Connect another controller", devices.add, "Ctrl+D"))
        add("&Connect all", "Open every device's port", devices.connect_all, "Ctrl+K")
        add("&Disconnect all", "Stop every axis and free the ports", self._machine.disconnect_all)
        fill_on_show(submenu(menu, "S&elected device"), self._fill_selected)

    def _fill_selected(self, menu: QMenu) -> None:
        if device := self._window.selected_device:
            self._devices.fill_menu(menu, device)
        else:
            set_action_unavailable(menu.addAction("None"), "Select a device in the tree first.")

    def _fill_view(self, menu: QMenu) -> None:
        add, window, screens = partial(add_action, menu), self._window, self._window.screens
        all_axes, editor = self._on_bench(partial(window.select, None)), self._on_bench(window.show_editor)
        add("&All axes", "Every axis as a large read-out", all_axes, "Ctrl+0")
        add("&Jog keys", "Move the selected axis with the arrow keys", window.focus_jog_keys, "Ctrl+J")
        add("Program &editor", "Write a CASA program, with or without a unit", editor, "Ctrl+E")
        add("Set-up or &Operate", "Switch mode", self._switch_mode, "Ctrl+M")
        add("&What Operate shows…", "Which axes, outputs and jobs", window.choose_what_is_shown)
        add("&Full screen", "Or back to a window", window.switch_full_screen, "F11")
        menu.addSeparator()
        for number, (dock, inner) in enumerate(screens.docks.items(), start=1):
            reveal = self._on_bench(partial(screens.room.reveal, dock, inner))
            add(dock.windowTitle(), "Show it and go there", reveal, f"Ctrl+{number}")
        add("&Reset the layout", "Put the side and bottom areas back", self._on_bench(screens.reset_layout))
        themes = menu.addMenu("&Theme")
        group = QActionGroup(themes)
        for name, text in _THEMES.items():
            choose, is_on = partial(self._set_theme, name), name == window.preferences.theme
            group.addAction(add_switch(themes, text, "The panel's colours", choose, is_on=is_on))

    def _on_bench(self, show: Callable[[], None]) -> Callable[[], None]:
        def show_there() -> None:
            self._window.show_bench()
            show()

        return show_there

    async def _switch_mode(self) -> None:
        await self._files.set_operator_mode(not self._machine.operator_mode)

    def _set_theme(self, name: str) -> None:
        self._window.preferences.theme = name
        self._window.preferences.save()
        apply_theme(name)

    def _fill_help(self, menu: QMenu) -> None:
        add = partial(add_action, menu)
        add("&Manual", "It works offline", self._window.show_manual, "F1")
        add("&Keyboard shortcuts", "Every key", partial(help.show_shortcuts, self._window))
        menu.addSeparator()
        add("Save a &support zip…", "Versions, workspace, logs and traffic", self._files.save_support)
        tip = "Logs, program backups and unnamed workspaces"
        add("Open the &data folder", tip, lambda: QDesktopServices.openUrl(QUrl.fromLocalFile(data_path())))
        menu.addSeparator()
        add("&About Stepdeck", "Versions and licences", partial(help.show_about, self._window))
