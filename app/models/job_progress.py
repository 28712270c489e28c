"""A job's rows while it is run: what each is, where, and how many are made."""

from collections.abc import Mapping

from PySide6.QtCore import QAbstractTableModel

from ..base.numbers import convert_unit, exact_text, inch_fraction_text, plain, same_measure
from ..jobs.format.job import Place, SavedPosition
from ..jobs.running import job_coordinates
from ..jobs.running.run import Run
from .indexes import ROOT, Index, Role
from .plain import tooltip

MARK, LABEL, PLACE, MADE = range(4)
_LONGEST_EXACT = 10


class ProgressTable(QAbstractTableModel):
    def __init__(self, run: Run) -> None:
        super().__init__()
        self._run = run
        self._problems: dict[int, str] = {}

    def refresh(self) -> None:
        run = self._run
        self._problems = {each.row: str(each.message) for each in run.report.problems if each.row is not None}
        self.dataChanged.emit(self.index(0, MARK), self.index(self.rowCount() - 1, MADE))

    def rowCount(self, parent: Index = ROOT) -> int:
        return 0 if parent.isValid() else len(self._run.job.rows)

    def columnCount(self, parent: Index = ROOT) -> int:
        return 0 if parent.isValid() else MADE + 1

    def text(self, index: int, column: int) -> str:
        row = self._run.job.rows[index]
        if column == PLACE:
            return self._places(row.at)
        if column == MADE:
            return f"{self._run.done_in(index)}\u00a0of\u00a0{row.count}"
        return (row.label or f"Row {index + 1}") if column == LABEL else ""

    def standing(self, index: int) -> tuple[str, str]:
        """Its icon and its tone."""
        run = self._run
        if index in self._problems:
            return "error", "danger"
        if index == run.row:
            return "play", "accent"
        return ("check", "good") if run.done_in(index) == run.job.rows[index].count else ("", "")

    def data(self, index: Index, role: int = Role.DisplayRole) -> object:
        if role == Role.DisplayRole:
            return self.text(index.row(), index.column())
        if role == Role.ToolTipRole:
            return tooltip(self._problems.get(index.row()) or self.text(index.row(), index.column()))
        return None

    def _places(self, at: Mapping[str, Place]) -> str:
        """Such as "X 20  Y 5 mm". A dot or a comma between them would be read as a decimal mark."""
        places = [self._place(name, place) for name, place in at.items()]
        shared_unit = places[0][1] if len({unit for _, unit in places}) == 1 else ""
        texts = [digits + unit.removesuffix(shared_unit) for digits, unit in places]
        letters = [name.split()[-1] for name in at]
        if len(set(letters)) == len(at) > 1 and all(len(each) == 1 and each.isalpha() for each in letters):
            return "  ".join(map("\u00a0".join, zip(letters, texts, strict=True))) + shared_unit
        return " | ".join(texts) + shared_unit

    def _place(self, name: str, place: Place) -> tuple[str, str]:
        """Its digits and unit. They count from the job's origin, whatever the read-outs count from."""
        if isinstance(place, SavedPosition):
            return place.name, ""
        run = self._run
        unit = place.unit or job_coordinates.bare_unit(run.job, job_coordinates.find_axis(run.machine, name))
        if unit == "deg":
            return plain(place.value, 3), "°"
        value, shown = place.value, run.machine.display.unit
        if shown and same_measure(unit, "mm"):
            wanted = "mm" if shown == "mm" else "in"
            value, unit = convert_unit(value, unit, wanted), wanted
        digits = exact_text(value)
        if unit == "in" and shown != "in" and (value * 64).denominator == 1:
            digits = inch_fraction_text(value)
        elif len(digits) > _LONGEST_EXACT or "/" in digits:
            digits = plain(value, 4 if unit == "in" else 3)
        return digits.replace(" ", "\u00a0"), f"\u00a0{unit}"
