"""The window's menus."""

from functools import partial
from typing import TYPE_CHECKING

from PySide6.QtCore import QUrl
from PySide6.QtGui import QAction, QActionGroup, QDesktopServices
from PySide6.QtWidgets import QMenu

from app.base.folders import data_folder
from app.views import help
from app.views.menus import add_action, fill_on_show, set_action_unavailable
from app.views.theme import apply_theme

if TYPE_CHECKING:
    from app.views.window import MainWindow

_THEMES = {"system": "As the &system", "light": "&Light", "dark": "&Dark"}


class MenuBar:
    def __init__(self, window: "MainWindow") -> None:
        self._window = window
        self._setup_only: list[QAction] = []
        bar = window.menuBar()
        self._fill_file(bar.addMenu("&File"))
        self._fill_device(bar.addMenu("&Device"))
        self._fill_view(bar.addMenu("&View"))
        self._fill_help(bar.addMenu("&Help"))
        window.workshop.setup_changed.connect(self._follow_mode)

    def _follow_mode(self) -> None:
        for action in self._setup_only:
            set_action_unavailable(action, "Switch to Set-up first." * self._window.workshop.operator_mode)

    def _fill_file(self, menu: QMenu) -> None:
        files = self._window.files
        self._setup_only += [
            add_action(menu, "&New workspace", "Start again with no device", partial(files.open, None)),
            add_action(menu, "&Open workspace…", "Open a machine's set-up", files.choose, "Ctrl+Shift+O"),
        ]
        recent = menu.addMenu("Open &recent")
        fill_on_show(recent, files.fill_recent)
        self._setup_only += [
            recent.menuAction(),
            add_action(
                menu, "Save workspace &as…", "Changes are then saved there by themselves", files.save_as
            ),
            add_action(menu, "Open the &demo workshop", "Five simulated controllers", files.open_demo),
        ]
        menu.addSeparator()
        self._setup_only.append(
            add_action(menu, "Set-up &PIN…", "Guard Set-up mode against slips", files.change_pin)
        )
        menu.addSeparator()
        add_action(menu, "E&xit", "Stop what was started here, and close", self._window.close, "Ctrl+Q")

    def _fill_device(self, menu: QMenu) -> None:
        window = self._window
        add_action(menu, "&Stop all\tEsc", "Ramp every axis down", partial(window.stop_all, False))
        add_action(menu, "&Halt\tShift+Esc", "Stop every axis at once", partial(window.stop_all, True))
        menu.addSeparator()
        self._setup_only.append(
            add_action(menu, "&Add device…", "Connect another controller", window.devices.add, "Ctrl+D")
        )
        add_action(menu, "&Connect all", "Open every device's port", window.devices.connect_all, "Ctrl+K")
        add_action(
            menu, "&Disconnect all", "Stop every axis and free the ports", window.workshop.disconnect_all
        )
        fill_on_show(menu.addMenu("S&elected device"), self._fill_selected)

    def _fill_selected(self, menu: QMenu) -> None:
        if device := self._window.selected_device:
            self._window.devices.fill_menu(menu, device)
        else:
            set_action_unavailable(menu.addAction("None"), "Select a device in the tree first.")

    def _fill_view(self, menu: QMenu) -> None:
        window = self._window
        add_action(
            menu, "&All axes", "Every axis as a large read-out", partial(window.tree.select, None), "Ctrl+0"
        )
        add_action(
            menu, "&Jog keys", "Move the selected axis with the arrow keys", window.focus_jog_keys, "Ctrl+J"
        )
        add_action(
            menu, "Program &editor", "Write a program with no unit connected", window.show_editor, "Ctrl+E"
        )
        add_action(
            menu,
            "Set-up or &Operate",
            "Switch mode",
            lambda: window.files.set_operator_mode(not window.workshop.operator_mode),
            "Ctrl+M",
        )
        menu.addSeparator()
        for number, (dock, inner) in enumerate(window.docks.items(), start=1):
            add_action(
                menu,
                dock.windowTitle(),
                "Show it and go there",
                partial(window.reveal, dock, inner),
                f"Ctrl+{number}",
            )
        add_action(menu, "&Reset the layout", "Put the side and bottom areas back", window.reset_layout)
        themes = menu.addMenu("&Theme")
        group = QActionGroup(themes)
        for name, text in _THEMES.items():
            action = group.addAction(
                add_action(themes, text, "The panel's colours", partial(self._set_theme, name))
            )
            action.setCheckable(True)
            action.setChecked(name == window.workshop.preferences.theme)

    def _set_theme(self, name: str) -> None:
        preferences = self._window.workshop.preferences
        preferences.theme = name
        preferences.save()
        apply_theme(name)

    def _fill_help(self, menu: QMenu) -> None:
        window = self._window
        add_action(menu, "&Manual", "It works offline", window.show_manual, "F1")
        add_action(menu, "&Keyboard shortcuts", "Every key", partial(help.show_shortcuts, window))
        menu.addSeparator()
        add_action(
            menu, "Save a &support zip…", "Versions, workspace, logs and traffic", window.files.save_support
        )
        tip = "Logs, program backups and unnamed workspaces"
        add_action(
            menu,
            "Open the &data folder",
            tip,
            lambda: QDesktopServices.openUrl(QUrl.fromLocalFile(data_folder())),
        )
        menu.addSeparator()
        add_action(menu, "&About Stepdeck", "Versions and licences", partial(help.show_about, window))
