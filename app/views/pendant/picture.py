"""A pendant's mapping as a picture. A control lights while it is worked, and a click picks it."""

from collections.abc import Mapping
from typing import NamedTuple

from PySide6.QtCore import QPointF, QRect, QRectF, QSize, Signal
from PySide6.QtGui import QMouseEvent, QPainter, QPainterPath, QPaintEvent, QPen, QTransform
from PySide6.QtWidgets import QSizePolicy, QWidget

from ...pendant.controls import GAMEPAD, NUMBER_PAD, Role
from ...pendant.mapping import PendantMapping
from ..widgets.controls import describe
from ..widgets.fitted_text import CENTRE, LEFT, RIGHT, Words
from ..widgets.theme import draw_box, tone_colour

_WIDTH, _HEIGHT = 760, 290
_LABEL_WIDTH, _LABEL_HEIGHT = 190, 36


class Shape(NamedTuple):
    """On a sheet of `_WIDTH` by `_HEIGHT`."""

    control: str
    area: QRectF
    face: str = ""
    level: int = 1
    """The way of a lever that lights it."""


def _at(
    control: str, x: float, y: float, width: float, height: float, face: str = "", level: int = 1
) -> Shape:
    return Shape(control, QRectF(x - width / 2, y - height / 2, width, height), face, level)


def _four_ways(name: str, x: float, y: float) -> list[Shape]:
    return [
        _at(f"{name}_y", x, y - 19, 19, 19, "▴"),
        _at(f"{name}_y", x, y + 19, 19, 19, "▾", -1),
        _at(f"{name}_x", x - 19, y, 19, 19, "◂", -1),
        _at(f"{name}_x", x + 19, y, 19, 19, "▸"),
    ]


def _key(
    control: str, face: str, column: float, line: float, level: int = 1, columns: int = 1, lines: int = 1
) -> Shape:
    area = QRectF(104 + 139 * column, 10 + 55 * line, 139 * columns - 6, 55 * lines - 6)
    return Shape(control, area, face, level)


_STICKS = ((282, 112), (430, 178))
_SHAPES = {
    GAMEPAD.key: [
        _at("left_trigger", 290, 22, 44, 20),
        _at("left_shoulder", 290, 48, 76, 18),
        _at("right_trigger", 470, 22, 44, 20),
        _at("right_shoulder", 470, 48, 76, 18),
        *_four_ways("left", *_STICKS[0]),
        *_four_ways("cross", 330, 178),
        *_four_ways("right", *_STICKS[1]),
        _at("y", 478, 88, 24, 24),
        _at("x", 454, 112, 24, 24),
        _at("b", 502, 112, 24, 24),
        _at("a", 478, 136, 24, 24),
        _at("back", 358, 112, 24, 14),
        _at("start", 402, 112, 24, 14),
    ],
    NUMBER_PAD.key: [
        *(_key("divide", "/", 1, 0), _key("times", "*", 2, 0), _key("minus", "−", 3, 0)),
        *(_key("7", "7", 0, 1), _key("2_8", "8", 1, 1), _key("9", "9", 2, 1)),
        *(_key("4_6", "4", 0, 2, -1), _key("5", "5", 1, 2), _key("4_6", "6", 2, 2)),
        *(_key("1_3", "1", 0, 3, -1), _key("2_8", "2", 1, 3, -1), _key("1_3", "3", 2, 3)),
        *(_key("0", "0", 0, 4, columns=2), _key("point", ".", 2, 4)),
        *(_key("plus", "+", 3, 1, lines=2), _key("enter", "Enter", 3, 3, lines=2)),
    ],
}
# A gamepad's controls are too small to write on, so their duties stand in two columns beside it.
_LEFT = ("left_trigger", "left_shoulder", "left_y", "left_x", "back", "cross_x", "cross_y")
_RIGHT = ("right_trigger", "right_shoulder", "y", "b", "x", "a", "start", "right_x", "right_y")
_LABELS = {
    key: QRectF(left, number * _HEIGHT / len(keys), _LABEL_WIDTH, min(_HEIGHT / len(keys), _LABEL_HEIGHT))
    for keys, left in ((_LEFT, 0), (_RIGHT, _WIDTH - _LABEL_WIDTH))
    for number, key in enumerate(keys)
}
_ROUND = ("a", "b", "x", "y")
_TONES = {Role.NOTHING: "muted", Role.STOP: "danger", Role.DEAD_MAN: "warning"}


def _gamepad_body() -> QPainterPath:
    body = QPainterPath(QPointF(380, 62))
    body.lineTo(280, 62)
    body.cubicTo(236, 62, 226, 110, 212, 215)
    body.cubicTo(206, 275, 258, 284, 292, 226)
    body.lineTo(380, 226)
    return body.united(QTransform(-1, 0, 0, 1, _WIDTH - 0.1, 0).map(body))


class MappingPicture(QWidget):
    picked = Signal(str)

    def __init__(self, mapping: PendantMapping) -> None:
        super().__init__()
        self._mapping, self._selected = mapping, ""
        self._levels: Mapping[str, float] = {}
        describe(self, "Picture of the mapping", "Click a control to change what it does")
        self.setSizePolicy(QSizePolicy.Policy.Expanding, QSizePolicy.Policy.Expanding)
        self.setMinimumSize(_WIDTH * 3 // 4, _HEIGHT * 3 // 4)

    def sizeHint(self) -> QSize:
        return QSize(_WIDTH, _HEIGHT)

    def show_mapping(self, mapping: PendantMapping, selected: str) -> None:
        self._mapping, self._selected = mapping, selected
        self.update()

    def show_levels(self, levels: Mapping[str, float]) -> None:
        if levels != self._levels:
            self._levels = levels
            self.update()

    @property
    def _shapes(self) -> list[Shape]:
        return _SHAPES[self._mapping.layout.key]

    def _to_widget(self) -> QTransform:
        scale = min(self.width() / _WIDTH, self.height() / _HEIGHT)
        margins = (self.width() - _WIDTH * scale) / 2, (self.height() - _HEIGHT * scale) / 2
        return QTransform(scale, 0, 0, scale, *margins)

    def mousePressEvent(self, event: QMouseEvent) -> None:
        areas = [(shape.control, shape.area) for shape in self._shapes]
        if self._mapping.layout is GAMEPAD:
            areas += _LABELS.items()
        for control, area in areas:
            if self._to_widget().mapRect(area).contains(event.position()):
                self.picked.emit(control)

    def paintEvent(self, event: QPaintEvent) -> None:
        with QPainter(self) as painter:
            painter.setRenderHint(QPainter.RenderHint.Antialiasing)
            painter.setTransform(self._to_widget())
            painter.setOpacity(1 if self.isEnabled() else 0.35)
            painter.setPen(QPen(tone_colour("line"), 2))
            painter.setBrush(tone_colour("card"))
            if self._mapping.layout is GAMEPAD:
                self._paint_gamepad(painter)
            else:
                painter.drawRoundedRect(QRectF(95, 1, 568, _HEIGHT - 3), 10, 10)
            for shape in self._shapes:
                self._paint_shape(painter, shape)

    def _paint_gamepad(self, painter: QPainter) -> None:
        painter.drawPath(_gamepad_body())
        for x, y in _STICKS:
            painter.drawEllipse(QPointF(x, y), 33, 33)
        for key, area in _LABELS.items():
            duty, is_left = self._mapping.duties[key], key in _LEFT
            side, tone = RIGHT if is_left else LEFT, self._tone(key)
            upper = area.adjusted(0, 0, 0, -area.height() / 2).toRect()
            lower = area.adjusted(0, area.height() / 2 - 2, 0, 0).toRect()
            title_tone = "accent" if key == self._selected else "muted"
            Words(GAMEPAD.controls[key].title, upper, 11, title_tone, align=side).draw(painter)
            Words(duty.text, lower, 13, tone, duty.role is not Role.NOTHING, side).draw(painter)
            if key == self._selected or duty.role is not Role.NOTHING:
                start = QPointF(area.right() + 6 if is_left else area.left() - 6, area.center().y())
                ends = [shape.area.center() for shape in self._shapes if shape.control == key]
                painter.setPen(QPen(tone_colour(title_tone), 1))
                painter.drawLine(start, min(ends, key=lambda end: (end - start).manhattanLength()))

    def _tone(self, key: str) -> str:
        return _TONES.get(self._mapping.duties[key].role, "")

    def _paint_shape(self, painter: QPainter, shape: Shape) -> None:
        control, duty = self._mapping.layout.controls[shape.control], self._mapping.duties[shape.control]
        is_lit = self._levels.get(shape.control, 0) * shape.level > self._mapping.dead_zone_percent / 100
        is_selected, tone = shape.control == self._selected, self._tone(shape.control)
        edge = "accent" if is_selected else {"": "muted", "muted": "line"}.get(tone, tone)
        radius, fill = 12 if shape.control in _ROUND else 5, "accent" if is_lit else "button"
        draw_box(painter, shape.area, radius, fill, edge, 2.5 if is_selected else 1.2)
        ink, area = "on_accent" if is_lit else tone, shape.area.toRect()
        if self._mapping.layout is GAMEPAD:
            Words(shape.face, area, 13, ink, True, CENTRE).draw(painter)
            return
        line = QRect(area.left() + 3, area.center().y() - 21, area.width() - 6, 22)
        Words(shape.face, line, 17, ink, True, CENTRE).draw(painter)
        if duty.role is not Role.NOTHING:
            way = "+" if (shape.level > 0) != duty.is_reversed else "−"
            words = [duty.role.label, duty.axis, way if control.is_lever else ""]
            Words(" ".join(filter(None, words)), line.translated(0, 20), 13, ink, align=CENTRE).draw(painter)
