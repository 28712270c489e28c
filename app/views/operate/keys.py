"""The screen's keys: large enough for a glove, with type that grows with them."""

from collections.abc import Callable, Sequence

from PySide6.QtCore import QEvent, QMargins, QRect, QRectF, QSize, Qt
from PySide6.QtGui import QPainter, QPaintEvent
from PySide6.QtWidgets import QGridLayout, QMenu, QSizePolicy

from ...base.log import log
from ..widgets import icons
from ..widgets.buttons import Button
from ..widgets.controls import describe
from ..widgets.fitted_text import CENTRE, Words
from ..widgets.menus import context_menu
from ..widgets.tasks import run_reporting
from ..widgets.theme import FINGER_PX, GAP_PX, GRID_PX, draw_box

_PADDING = QMargins(5, 3, 5, 3)
_FILLS = {"primary": "accent", "go": "good", "lit": "good"}
_OUTLINES = {"danger": ("danger", "danger"), "here": ("good", "good")}


class Key(Button):
    """Roles: primary, go, lit, here, danger, tab. `moves`: it can start motion, so Space does not work it."""

    def __init__(
        self,
        text: str,
        tip: str,
        on_click: Callable[[], object] | None = None,
        *,
        name: str = "",
        icon: str = "",
        role: str = "",
        moves: bool = False,
        most_px: int = 22,
    ) -> None:
        super().__init__()
        self.moves, self.most_px = moves, most_px
        self.title, self.note, self.icon_name, self.role = text, "", icon, role
        describe(self, name or text.rstrip("…"), tip)
        self.setFocusPolicy(Qt.FocusPolicy.TabFocus)
        self.setSizePolicy(QSizePolicy.Policy.Expanding, QSizePolicy.Policy.Expanding)
        if on_click:
            self.clicked.connect(lambda: run_reporting(on_click))

    def sizeHint(self) -> QSize:
        return QSize(FINGER_PX, FINGER_PX)

    def minimumSizeHint(self) -> QSize:
        return self.sizeHint()

    def show_face(self, title: str, note: str = "", icon: str | None = None, role: str | None = None) -> None:
        face = title, note, self.icon_name if icon is None else icon, self.role if role is None else role
        if face != (self.title, self.note, self.icon_name, self.role):
            self.title, self.note, self.icon_name, self.role = face
            self.setAccessibleDescription(note)
            self.update()

    def event(self, event: QEvent) -> bool:
        if event.type() == QEvent.Type.MouseButtonPress and self.obstacle:
            log.warning("%s", self.obstacle)  # a finger cannot hover for the tooltip
        return super().event(event)

    def _tones(self) -> tuple[str, str, str]:
        """Fill, edge and ink."""
        if not self.isEnabled():
            return "line" if self.isChecked() or self.role == "lit" else "", "line", "muted"
        if self.isDown():
            return "text", "text", "card"
        if self.role == "tab":
            return ("card", "accent", "accent") if self.isChecked() else ("", "", "muted")
        if fill := "accent" if self.isChecked() else _FILLS.get(self.role):
            return fill, fill, "on_accent"
        return "button", *_OUTLINES.get(self.role, ("line", "text"))

    def _places(self) -> tuple[QRect, QRect]:
        """The icon and the words lie side by side on a wide key, and else one above the other."""
        room = self.rect().marginsRemoved(_PADDING)
        if not self.icon_name:
            return QRect(), room
        if not self.title:
            side_px = min(round(min(room.width(), room.height()) * 0.66), 6 * GRID_PX)
            place = QRect(0, 0, side_px, side_px)
            place.moveCenter(room.center())
            return place, QRect()
        if room.width() >= 2.4 * room.height() or room.width() > 22 * GRID_PX:
            side_px = min(round(room.height() * 0.55), round(self.most_px * 1.3))
            words = Words(self.title, room.adjusted(side_px + GRID_PX, 0, 0, 0), self._type_px(), bold=True)
            width_px = min(words.area.width(), max(words.width_px, len(self.note) * GRID_PX) + 2)
            left_px = room.left() + (room.width() - side_px - GRID_PX - width_px) // 2
            place = QRect(left_px, room.center().y() - side_px // 2 + 1, side_px, side_px)
            return place, QRect(place.right() + GRID_PX, room.top(), width_px, room.height())
        side_px = min(round(room.height() * 0.55), 4 * GRID_PX)
        words_px = min(room.height() - side_px, (5 if self.note else 3) * GRID_PX)
        top_px = room.top() + (room.height() - side_px - words_px) // 2
        place = QRect(room.center().x() - side_px // 2 + 1, top_px, side_px, side_px)
        return place, QRect(room.left(), place.bottom() + 1, room.width(), words_px)

    def _type_px(self) -> int:
        share = 0.5 if len(self.title) == 1 else 0.34
        return min(max(round(self.height() * share), 15), self.most_px)

    def words(self) -> list[Words]:
        room, ink, type_px = self._places()[1], self._tones()[2], self._type_px()
        if not self.note:
            return [Words(self.title, room, type_px, ink, True, CENTRE)]
        top = room.adjusted(0, 0, 0, -round(room.height() * 0.42))
        below = room.adjusted(0, top.height(), 0, 0)
        note_px, note_ink = min(max(type_px * 2 // 3, 12), 16), "muted" if ink == "text" else ink
        across = Qt.AlignmentFlag.AlignHCenter
        return [
            Words(self.title, top, type_px, ink, True, across | Qt.AlignmentFlag.AlignBottom),
            Words(self.note, below, note_px, note_ink, align=across | Qt.AlignmentFlag.AlignTop),
        ]

    def paintEvent(self, event: QPaintEvent) -> None:
        fill, edge, ink = self._tones()
        edge, edge_px = ("text", 2) if self.hasFocus() else (edge, 1)
        box = QRectF(self.rect()).adjusted(edge_px / 2, edge_px / 2, -edge_px / 2, -edge_px / 2)
        with QPainter(self) as painter:
            draw_box(painter, box, 7, fill, edge, edge_px)
            painter.setOpacity(1 if self.isEnabled() else 0.65)
            if self.icon_name:
                icons.icon(self.icon_name, ink).paint(painter, self._places()[0])
            for words in self.words():
                words.draw(painter)


def key_grid(rows: int, columns: int) -> QGridLayout:
    """Its cells are equal, whatever is in them."""
    grid = QGridLayout()
    grid.setContentsMargins(0, 0, 0, 0)
    grid.setSpacing(GAP_PX)
    for line in range(rows):
        grid.setRowStretch(line, 1)
    for place in range(columns):
        grid.setColumnStretch(place, 1)
    return grid


def key_row(keys: Sequence[Key], most_px: int) -> QGridLayout:
    grid = key_grid(1, len(keys))
    for place, key in enumerate(keys):
        key.most_px = most_px
        grid.addWidget(key, 0, place)
    return grid


def menu_key(text: str, tip: str, fill: Callable[[QMenu], None], *, name: str, icon: str = "") -> Key:
    def pop_up() -> None:
        menu = context_menu(key)
        fill(menu)
        menu.popup(key.mapToGlobal(key.rect().bottomLeft()))

    key = Key(text, tip, pop_up, name=f"{name} menu", icon=icon)
    return key
