"""Typing, renaming, editing and ordering an axis's saved positions. Nothing here moves it."""

from functools import partial

from PySide6.QtWidgets import QFormLayout, QHeaderView, QLineEdit, QTableView, QWidget

from ....base.numbers import plain
from ....machine.axis import Axis
from ....machine.position import saved_positions
from ....models.position_table import PositionTable
from ...widgets.controls import STRETCH, button, column, describe, holder, label, row, set_unavailable
from ...widgets.dialogs import ask
from ...widgets.number_field import NumberField
from ...widgets.tasks import run_reporting
from ...widgets.theme import GRID_PX


class PositionsPanel(QWidget):
    def __init__(self, axis: Axis) -> None:
        super().__init__()
        self._axis = axis
        self.table = PositionTable(axis)
        self.view = view = describe(QTableView(), "Saved positions", "Double-click one to edit it")
        view.setModel(self.table)
        view.setSelectionBehavior(QTableView.SelectionBehavior.SelectRows)
        view.setSelectionMode(QTableView.SelectionMode.SingleSelection)
        view.setTabKeyNavigation(False)
        view.verticalHeader().hide()
        view.horizontalHeader().setSectionResizeMode(QHeaderView.ResizeMode.Stretch)
        view.doubleClicked.connect(lambda: run_reporting(lambda: self._edit(self._chosen())))
        add = button("Add…", "Type a position, without driving there", lambda: self._edit(None), "primary")
        self._for_one = (
            button("Edit…", "Change its name or its position", lambda: self._edit(self._chosen())),
            button("Up", "Put it earlier in the list", partial(self._shift, -1)),
            button("Down", "Put it later in the list", partial(self._shift, 1)),
            button("Forget", "Delete it. That can be undone.", self._forget),
        )
        self.setLayout(row(view, column(add, *self._for_one, STRETCH), margin_px=GRID_PX))

    def refresh(self) -> None:
        self._show(self._chosen())

    def _show(self, name: str | None) -> None:
        self.table.refresh()
        if name in self.table.names and name != self._chosen():
            self.view.selectRow(self.table.names.index(name))
        for each in self._for_one:
            set_unavailable(each, "" if self._chosen() is not None else "Pick a saved position first.")

    def _chosen(self) -> str | None:
        rows = self.view.selectionModel().selectedRows()
        return self.table.names[rows[0].row()] if rows else None

    def _shift(self, by: int) -> None:
        if (name := self._chosen()) is not None:
            saved_positions.reorder(self._axis, name, self.table.names.index(name) + by)
            self._show(name)

    def _forget(self) -> None:
        if (name := self._chosen()) is not None:
            saved_positions.forget(self._axis, name)
            self._show(None)

    async def _edit(self, old_name: str | None) -> None:
        axis, readout = self._axis, self._axis.machine_readout
        name = describe(QLineEdit(old_name or ""), "Name", "What its button says")
        tip = "Counted from home, whatever the work zero is"
        position = NumberField("Machine position", tip, readout.unit)
        if old_name is not None:
            position.setText(plain(readout.shown_distance(axis.saved_position(old_name))))
        form, shown = QFormLayout(), position.text()
        for field in (name, position):
            form.addRow(label(field.accessibleName()), field)

        def store() -> None:
            if old_name is None:
                new_name = saved_positions.unused_name(axis, name.text())
                saved_positions.save_typed(axis, new_name, readout.distance(position.value()))
            else:
                # Untouched digits are rounded ones, and must not replace the exact place.
                typed = None if position.text() == shown else readout.distance(position.value())
                saved_positions.rename(axis, old_name, name.text(), typed)

        text = "It counts from home, so no Zero moves it. Nothing moves now."
        if await ask(self, "Saved position", text, ["Save"], holder(form), check=store, enter_accepts=True):
            self._show(name.text().strip())
