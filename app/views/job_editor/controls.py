"""What the editor's pages share: buttons for a finger, and text fields whose undo is the job's."""

from collections.abc import Callable

from PySide6.QtCore import QAbstractItemModel, QEvent, QObject, QSize, Qt
from PySide6.QtGui import QKeyEvent, QKeySequence, QShortcut
from PySide6.QtWidgets import QAbstractScrollArea, QHBoxLayout, QPushButton, QScroller, QTableView, QWidget

from ..widgets.controls import Item, button, describe, row
from ..widgets.tasks import run_reporting
from ..widgets.theme import GAP_PX

STYLE = """
QWidget { font-size: 10.5pt; }
QPushButton { min-height: 30px; min-width: 18px; }
QPushButton[tight="true"] { min-width: 30px; }
QPushButton[lines="2"] { padding: 1px 4px; min-height: 40px; }
QPushButton[lines="2"]:checked { background: palette(base); color: palette(text);
    border: 2px solid palette(highlight); padding: 0 3px; }
JogPad QPushButton[big="true"] { min-width: 40px; padding-left: 2px; padding-right: 2px; }
QLineEdit, Choice, TickBox { min-height: 32px; }
QPushButton[tab="true"] { background: transparent; border: none; border-radius: 0; padding: 6px 12px;
    min-height: 29px; border-bottom: 3px solid transparent; }
QPushButton[tab="true"]:checked, QPushButton[tab="true"]:pressed { color: palette(highlight);
    border-bottom-color: palette(highlight); }
QPushButton[tab="true"]:focus { background: palette(base); }
QTableView { selection-background-color: transparent; }
QFrame[role="picker"] { background: palette(base); border: 2px solid palette(highlight); }
QTableCornerButton::section { background: palette(base); border: none; }
QTableView QLineEdit { selection-background-color: palette(highlight); min-height: 0;
    padding: 0 6px; border-radius: 0; }
QMenu::item, Choice QListView::item { padding-top: 12px; padding-bottom: 12px; }
"""


def tool(
    name: str,
    tip: str,
    on_click: Callable[[], object] | None,
    icon: str,
    *,
    titled: bool = False,
    role: str = "",
) -> QPushButton:
    """A click leaves the keyboard where it was."""
    made = describe(button(name if titled else "", tip, on_click, role, icon=icon), name.rstrip("…"), tip)
    made.setIconSize(QSize(18, 18))
    made.setFocusPolicy(Qt.FocusPolicy.TabFocus)
    return made


def add_keys(pressed: QPushButton, keys: str, within: QWidget) -> None:
    """They work while the focus is inside that widget, and the button can be seen."""
    describe(pressed, pressed.accessibleName(), f"{pressed.property('tip')} ({keys})")
    add_shortcut(keys, within, lambda: pressed.click() if pressed.isVisible() else None)


def add_shortcut(keys: str, within: QWidget, action: Callable[[], object]) -> QShortcut:
    shortcut = QShortcut(QKeySequence(keys), within, context=Qt.ShortcutContext.WidgetWithChildrenShortcut)
    shortcut.activated.connect(lambda: run_reporting(action))
    return shortcut


def bar(*items: Item, grow: Item = None) -> QHBoxLayout:
    return row(*items, gap_px=GAP_PX, grow={grow: 1})


def scroll_by_finger(area: QAbstractScrollArea) -> None:
    QScroller.grabGesture(area.viewport(), QScroller.ScrollerGestureType.TouchGesture)


class FingerTable(QTableView):
    """It scrolls by finger, and its rows and columns keep the sizes that they are given."""

    def __init__(self, model: QAbstractItemModel, name: str, tip: str) -> None:
        super().__init__(showGrid=False)  # the style's lines cannot be seen in the dark theme
        describe(self, name, tip)
        self.setModel(model)
        self.setTabKeyNavigation(False)
        self.setVerticalScrollMode(self.ScrollMode.ScrollPerPixel)
        for header in (self.verticalHeader(), self.horizontalHeader()):
            header.setSectionResizeMode(header.ResizeMode.Fixed)
        scroll_by_finger(self)


class LeavesUndo(QObject):
    """A text field would keep Ctrl+Z for its own few letters."""

    def __init__(self, field: QWidget) -> None:
        super().__init__(field)
        field.installEventFilter(self)

    def eventFilter(self, watched: QObject, event: QEvent) -> bool:
        if not isinstance(event, QKeyEvent) or event.type() != QEvent.Type.ShortcutOverride:
            return False
        return event.matches(QKeySequence.StandardKey.Undo) or event.matches(QKeySequence.StandardKey.Redo)
