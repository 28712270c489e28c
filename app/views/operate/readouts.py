"""The read-outs: a card for each axis, which fills the room that it is given."""

from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

from PySide6.QtCore import QRect, QRectF, QSize, Qt, Signal
from PySide6.QtGui import (
    QFont,
    QFontMetrics,
    QKeyEvent,
    QMouseEvent,
    QPainter,
    QPaintEvent,
    QPen,
    QResizeEvent,
)
from PySide6.QtWidgets import QWidget

from ...devices.state import Quality
from ...machine.axis import Axis
from ...machine.axis_status import progress, reference_of
from ...machine.machine import Machine
from ...machine.motion import moves
from ...machine.position import units, work_zeros
from ..widgets.controls import describe, set_unavailable
from ..widgets.fitted_text import RIGHT, Words, sized_font
from ..widgets.theme import FINGER_PX, GRID_PX, fixed_font, tone_colour
from .keys import GAP_PX, Key
from .pager import Pager

_TONES = {Quality.ESTIMATED: "accent", Quality.STALE: "muted", Quality.UNKNOWN: "warning"}
_LEAST = QSize(47 * GRID_PX, 9 * GRID_PX)
_LOW_NAME_PX = 17
_FEWEST_DIGITS = 7
"""Room is kept for so many, so that the type does not change size as the axis moves."""
_PICKING_KEYS = (Qt.Key.Key_Space, Qt.Key.Key_Return, Qt.Key.Key_Enter)


class Face(NamedTuple):
    name: str = ""
    digits: str = ""
    unit: str = ""
    tone: str = ""
    is_stale: bool = False
    standing: str = ""
    """What it counts from, and how far it can be trusted."""
    standing_tone: str = ""
    to_go: str = ""
    place: float | None = None
    """Between its soft limits or, without those, along its move. From 0 to 1."""
    hand_speed: str = ""
    """Only if the operator has chosen one, and at rest, since a move under way may have another."""


def face_of(axis: Axis, machine: Machine) -> Face:
    state, readout, quality, reference = axis.state, axis.readout, axis.quality, reference_of(axis)
    digits = "– – –" if quality is Quality.UNKNOWN else readout.digits(state.position_steps)
    is_sure = quality not in (Quality.STALE, Quality.UNKNOWN)
    standing = [readout.origin, reference.text]
    if quality is not Quality.MEASURED:
        standing.append(quality)
    to_go, place = "", None
    # The target of a jog, or of a leg of homing, is only a bound.
    is_in_job = any(permit.needs.in_parts and axis in permit.axes for permit in machine.gate.permits)
    has_goal = not axis.stage or (is_in_job and not axis.awaits_homing)
    if is_sure and has_goal and state.moving and state.target_steps is not None:
        to_go = (
            f"to go {readout.value_digits(readout.scale.to_units(state.target_steps - state.position_steps))}"
        )
        place = progress(state)
    soft = units.soft_range_steps(axis.setup, axis.scale)
    if is_sure and soft and soft[1] > soft[0] and axis.is_referenced:
        low, high = soft[:: readout.scale.sign]
        place = min(max((state.position_steps - low) / (high - low), 0), 1)
    return Face(
        axis.name,
        f"≈{digits}" if quality is Quality.ESTIMATED else digits,
        readout.unit,
        _TONES.get(quality) or ("muted" if reference.tone == "warning" else ""),
        quality is Quality.STALE,
        " · ".join(standing),
        "warning" if reference.tone == "warning" or not is_sure else "muted",
        to_go,
        place and round(place, 3),
        f"by hand {moves.hand_speed_text(axis)}" if axis.hand_speed and not axis.is_busy else "",
    )


class AxisCard(QWidget):
    picked = Signal()

    def __init__(self, machine: Machine, axis: Axis) -> None:
        super().__init__()
        self.axis, self.face, self.is_chosen = axis, Face(), False
        self._machine, self._room = machine, QRect()
        tip = "Make the read-out show 0 here. Limits and saved positions stay where they are."
        self.zero = Key("Zero", tip, lambda: machine.start(work_zeros.preset(machine, axis, 0)))
        tip = "Find a centre: Zero at one edge, touch the other, and press this. The zero is then midway."
        self.half = Key("½", tip, lambda: machine.start(work_zeros.halve(machine, axis)))
        tip = "Switch between the work zero (ABS) and a second, passing zero (INC)"
        self.inc = Key("ABS", tip, lambda: work_zeros.show_inc(machine, axis, not axis.count_state.shows_inc))
        for key in (self.zero, self.half, self.inc):
            key.setParent(self)
        self.setFocusPolicy(Qt.FocusPolicy.TabFocus)

    def refresh(self) -> None:
        if (face := face_of(self.axis, self._machine)) == self.face:
            return
        if face.name != self.face.name:
            describe(self, f"{face.name} read-out", "Press it to jog this axis, or to type a position for it")
            for key, word in ((self.zero, "Zero"), (self.half, "Half"), (self.inc, "ABS/INC")):
                key.setAccessibleName(f"{word} {face.name}")
        if not self.axis.is_moving:
            self.setAccessibleDescription(f"{face.digits} {face.unit}, {face.standing}")
        if face.hand_speed != self.face.hand_speed:  # on a low card it stands above the keys
            self.update()
        self.face = face
        self.update(self._room)

    def refresh_keys(self) -> None:
        obstacle = self._machine.obstacle(work_zeros.halve(self._machine, self.axis))
        for key in (self.zero, self.half):
            set_unavailable(key, obstacle)
        is_inc = self.axis.count_state.shows_inc
        self.inc.show_face("INC" if is_inc else "ABS", role="primary" if is_inc else "")

    def set_chosen(self, is_chosen: bool) -> None:
        self.is_chosen = is_chosen
        self.update()

    def resizeEvent(self, event: QResizeEvent) -> None:
        """Zero lies above the other two keys where there is height for that, else beside them."""
        inner = self.rect().adjusted(GRID_PX * 3 // 2, GAP_PX, -GRID_PX, -GAP_PX)
        side_px = min(
            max(min(self.width() // 12, (inner.height() - 3 * GAP_PX) // 2), FINGER_PX), 9 * GRID_PX
        )
        pitch_px = side_px + GAP_PX
        is_stacked = inner.height() >= side_px + pitch_px
        key = QRect(inner.right() + 1 - side_px, inner.center().y() - side_px // 2, side_px, side_px)
        key.translate(0, pitch_px // 2 if is_stacked else max(inner.top() + _LOW_NAME_PX + 2 - key.top(), 0))
        self.inc.setGeometry(key)
        self.half.setGeometry(key.translated(-pitch_px, 0))
        above = key.adjusted(-pitch_px, -pitch_px, 0, -pitch_px)
        self.zero.setGeometry(
            above if is_stacked else key.adjusted(-2 * pitch_px - GRID_PX, 0, -2 * pitch_px, 0)
        )
        inner.setRight(self.zero.x() - GRID_PX * 3 // 2)
        spare_px = max(inner.height() - inner.width() * 5 // 9, 0) // 2
        self._room = inner.adjusted(0, spare_px, 0, -spare_px)

    def _bands(self) -> tuple[QRect, QRect, QRect, QRect]:
        """From the top: the name, the digits, the foot and the bar."""
        room = self._room
        name_px = min(max(room.height() // 5, _LOW_NAME_PX), 44)
        foot_px, bar_px = min(max(room.height() // 7, 14), 32), min(max(room.height() // 24, 3), GRID_PX)
        name = QRect(room.left(), room.top(), room.width(), name_px)
        bar = QRect(room.left(), room.bottom() + 1 - bar_px - bar_px // 2, room.width(), bar_px)
        foot = QRect(room.left(), bar.top() - foot_px - bar_px // 2, room.width(), foot_px)
        return name, QRect(name.bottomLeft(), foot.topRight()), foot, bar

    def words(self) -> list[Words]:
        face, (name, _, foot, _) = self.face, self._bands()
        if name.bottom() < self.zero.y():
            name.setRight(self.inc.geometry().right())
        foot_px = min(foot.height(), 24)
        to_go = Words(face.to_go, foot.adjusted(foot.width() // 2, 0, 0, 0), foot_px, "accent", True, RIGHT)
        standing = foot.adjusted(0, 0, -to_go.width_px - GRID_PX if face.to_go else 0, 0)
        right_half = name.adjusted(name.width() // 2, 0, 0, 0)
        speed = Words(face.hand_speed, right_half, min(name.height(), 16), "accent", True, RIGHT)
        name.setRight(name.right() - (speed.width_px + GRID_PX if face.hand_speed else 0))
        return [
            Words(face.name, name, name.height(), "accent" if self.is_chosen else "", True),
            Words(face.standing, standing, min(foot_px, 16), face.standing_tone),
            to_go,
            speed,
        ]

    def digits_font(self) -> QFont:
        area, font = self._bands()[1], fixed_font(bold=True)
        font.setPixelSize(100)
        metrics, count = QFontMetrics(font), max(len(self.face.digits), _FEWEST_DIGITS)
        across = (area.width() - self._unit_width_px()) / metrics.horizontalAdvance("0" * count)
        font.setPixelSize(max(int(100 * min(across, area.height() * 0.9 / metrics.capHeight())), 8))
        font.setStrikeOut(self.face.is_stale)
        return font

    def _unit_font(self) -> QFont:
        return sized_font(min(max(self._room.height() // 6, 14), 28))

    def _unit_width_px(self) -> int:
        metrics = QFontMetrics(self._unit_font())
        return max(metrics.horizontalAdvance(self.face.unit), metrics.horizontalAdvance("mm")) + GRID_PX

    def paintEvent(self, event: QPaintEvent) -> None:
        face, (_, area, _, bar) = self.face, self._bands()
        with QPainter(self) as painter:
            painter.setRenderHint(QPainter.RenderHint.Antialiasing)
            painter.setBrush(tone_colour("card"))
            edge = "text" if self.hasFocus() else "accent" if self.is_chosen else "line"
            painter.setPen(QPen(tone_colour(edge), 1 if edge == "line" else 2))
            painter.drawRoundedRect(QRectF(self.rect()).adjusted(1, 1, -1, -1), GRID_PX, GRID_PX)
            for words in self.words():
                words.draw(painter)
            painter.setFont(self.digits_font())
            metrics, end_px = painter.fontMetrics(), area.right() - self._unit_width_px()
            baseline_px = area.center().y() + metrics.capHeight() // 2
            painter.setPen(tone_colour(face.tone))
            painter.drawText(end_px - metrics.horizontalAdvance(face.digits), baseline_px, face.digits)
            painter.setFont(self._unit_font())
            painter.setPen(tone_colour("muted"))
            raised_px = metrics.capHeight() - painter.fontMetrics().capHeight() if face.unit == "°" else 0
            painter.drawText(end_px + GRID_PX, baseline_px - raised_px, face.unit)
            if face.place is not None:
                _draw_travel(painter, QRectF(bar), face.place)

    def mousePressEvent(self, event: QMouseEvent) -> None:
        self.picked.emit()

    def keyPressEvent(self, event: QKeyEvent) -> None:
        if event.key() in _PICKING_KEYS:
            self.picked.emit()
        else:
            super().keyPressEvent(event)


def _draw_travel(painter: QPainter, bar: QRectF, place: float) -> None:
    radius_px = bar.height() / 2
    painter.setPen(Qt.PenStyle.NoPen)
    painter.setBrush(tone_colour("window"))
    painter.drawRoundedRect(bar, radius_px, radius_px)
    painter.setBrush(tone_colour("accent"))
    mark = QRectF(bar.left(), bar.top(), 6 * bar.height(), bar.height())
    painter.drawRoundedRect(mark.translated((bar.width() - mark.width()) * place, 0), radius_px, radius_px)


class Readouts(Pager):
    """One axis is chosen, for the jog keys and the keypad. It is always on the page that is shown."""

    chosen_changed = Signal()
    picked = Signal(object)
    """With the axis, when the choice was made here and not followed from elsewhere."""

    def __init__(self, machine: Machine) -> None:
        super().__init__("axes", _LEAST, fills=True)
        self.cards: dict[Axis, AxisCard] = {}
        self.chosen: Axis | None = None
        self._machine = machine
        self.blank.show_text(
            "No axis is shown. Connect the machine, or see View, What Operate shows.", "muted"
        )
        self.turned.connect(lambda: self.pick(self.cards_in_view[0].axis))

    @property
    def cards_in_view(self) -> list[AxisCard]:
        return [card for card in self.shown if isinstance(card, AxisCard)]

    def show_axes(self, axes: Sequence[Axis]) -> None:
        if list(axes) != list(self.cards):
            self.cards = {axis: self.cards.get(axis) or self._new_card(axis) for axis in axes}
            self.set_tiles(list(self.cards.values()))
            self.choose(self.chosen if self.chosen in self.cards else next(iter(axes), None))

    def choose(self, axis: Axis | None) -> None:
        self.chosen = axis
        for card in self.cards.values():
            card.set_chosen(card.axis is axis and len(self.cards) > 1)
        if axis:
            self.reveal(self.cards[axis])
        self.chosen_changed.emit()

    def resizeEvent(self, event: QResizeEvent) -> None:
        super().resizeEvent(event)
        if self.chosen:
            self.reveal(self.cards[self.chosen])

    def pick(self, axis: Axis) -> None:
        self.choose(axis)
        self.picked.emit(axis)

    def _new_card(self, axis: Axis) -> AxisCard:
        card = AxisCard(self._machine, axis)
        card.picked.connect(partial(self.pick, axis))
        return card
