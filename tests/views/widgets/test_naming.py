"""A name that is refused stays in its dialog, with the reason."""

from PySide6.QtWidgets import QLabel, QLineEdit, QMenu

from stepdeck.views.operate.saved_page import SavedPage
from stepdeck.views.setup.axis.zero_keys import fill_work_zeros
from stepdeck.views.widgets import tasks
from stepdeck.views.widgets.dialogs import open_dialogs

TOO_LONG = "x" * 200


def mend(panel, title, name, *refused):
    dialog = panel.dialog()
    for typed in refused:
        panel.type(title, typed, enter=True)
        assert (dialog.isVisible(), dialog.findChild(QLineEdit).text()) == (True, typed)
        assert any(
            each.isVisible() and each.property("role") == "danger" for each in dialog.findChildren(QLabel)
        )
    panel.type(title, name, enter=True)
    panel.until(lambda: not open_dialogs())


def test_every_dialog_that_asks_for_a_name(bench):
    panel = bench("genstepper", "ssc1u")
    panel.reference()
    window, axis = panel.window, panel.axis
    panel.click("Save this position")
    mend(panel, "Save this position", "Load", " ", TOO_LONG)
    window.select(None)
    panel.click("Tick all")
    panel.click("Save position")
    mend(panel, "Save position", "Park", " ")
    tasks.spawn(window.devices._rename(axis.device))
    mend(panel, "Rename", "Table", "B")
    point = axis.state.points[0]
    tasks.spawn(window.matrix._name(axis, point))
    mend(panel, "Name", "Door", TOO_LONG)
    fill_work_zeros(menu := QMenu(window), window, panel.machine)
    next(each for each in menu.actions() if each.text().startswith("New")).trigger()
    mend(panel, "New work zero", "Vice", TOO_LONG)
    tasks.spawn(window.show_operate().findChild(SavedPage)._save())
    mend(panel, "Save this position", "Rest", " ")
    assert list(axis.config.positions) == ["Load", "Park", "Rest"]
    assert (axis.device.name, axis.config.io_names[point.key]) == ("Table", "Door")
    assert panel.machine.config.work_zero == "Vice"
