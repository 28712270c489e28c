"""The look: Fusion in light or dark, one spacing grid, one accent colour."""

from typing import NamedTuple, cast

from PySide6.QtCore import QRectF, Qt
from PySide6.QtGui import QColor, QFont, QPainter, QPalette, QPen
from PySide6.QtWidgets import QApplication

GRID_PX = 8
GAP_PX = GRID_PX // 2
FINGER_PX = 44
"""The least height and width of whatever is pressed on the Operate screen."""


class Colours(NamedTuple):
    window: str
    card: str
    field: str
    button: str
    line: str
    text: str
    muted: str
    accent: str
    on_accent: str
    good: str
    warning: str
    danger: str
    series: tuple[str, ...]


LIGHT = Colours(
    "#eceff3", "#ffffff", "#ffffff", "#f4f6f9", "#c6ccd6", "#1b2230", "#5b6575", "#1463d8", "#ffffff",
    "#15803d", "#9a5b00", "#c81e1e",
    ("#1463d8", "#d9600a", "#15803d", "#b0239b", "#0e8b9b", "#7a4fd6", "#8a6d00", "#c81e1e",
     "#1b2230", "#69a8f5", "#6fae1b", "#ef7fb5", "#7b4a2a", "#2fc4a8", "#e0a800", "#8592a6"),
)  # fmt: skip
DARK = Colours(
    "#14181f", "#1d232d", "#11151b", "#2a323f", "#3b4554", "#e8ecf2", "#9aa5b5", "#5aa2ff", "#08111f",
    "#4ade80", "#fbbf24", "#ff7070",
    ("#5aa2ff", "#ffa14f", "#4ade80", "#f47fe0", "#43d4e6", "#b49bff", "#e8d44d", "#ff7070",
     "#e8ecf2", "#2f6fe0", "#9cc23a", "#c2459a", "#b9825a", "#17a589", "#ffd0a1", "#7d8aa0"),
)  # fmt: skip
HALT_RED = "#d01818"

_current = LIGHT

_STYLE = """
QToolTip {{ color: {text}; background: {card}; border: 1px solid {line}; padding: 4px; }}
QPushButton {{ background: {button}; border: 1px solid {line}; border-radius: 5px; padding: 6px 12px;
    min-height: 20px; }}
QPushButton:hover {{ border-color: {accent}; }}
QPushButton:focus {{ border: 2px solid {accent}; padding: 5px 11px; outline: none; }}
QPushButton:pressed, QPushButton:checked, QPushButton[role="primary"] {{ background: {accent};
    color: {on_accent}; border-color: {accent}; }}
QPushButton[role="primary"]:focus, QPushButton:checked:focus {{ border-color: {text}; }}
QPushButton[role="danger"], QPushButton[role="alert"] {{ color: {danger}; border-color: {danger};
    font-weight: 600; }}
QPushButton[role="danger"]:pressed, QPushButton[role="alert"]:pressed {{ background: {danger};
    color: {card}; }}
QPushButton[role="halt"] {{ background: {halt}; color: white; border-color: {halt}; }}
QPushButton[role="halt"]:pressed {{ background: #8f0d0d; }}
QPushButton:disabled {{ background: transparent; color: {muted}; border: 1px solid {line}; }}
QPushButton:checked:disabled {{ background: {line}; }}
QPushButton[big="true"] {{ min-height: 34px; font-size: 14pt; font-weight: 600; }}
QPushButton[role="halt"] {{ font-size: 22pt; font-weight: 800; }}
QPushButton[tight="true"] {{ padding-left: 6px; padding-right: 6px; }}
QPushButton[low="true"], Choice[low="true"] {{ min-height: 12px; }}
Key {{ min-width: 44px; min-height: 44px; padding: 0; border: none; }}
QMainWindow[operating="true"] QDialog QPushButton {{ min-height: 30px; }}
QMainWindow[operating="true"] QMenu::item {{ padding-top: 15px; padding-bottom: 15px; }}
QFrame[role="banner"][tone="accent"] {{ border-color: {accent}; }}
QFrame[role="pad"] {{ border: 2px solid transparent; border-radius: 8px; }}
QFrame[role="pad"]:focus {{ border-color: {accent}; }}
QFrame[role="banner"] {{ background: {card}; border: 2px solid {card}; border-radius: 5px; }}
QFrame[role="banner"][tone="good"] {{ border-color: {good}; }}
QFrame[role="banner"][tone="warning"] {{ border-color: {warning}; }}
QFrame[role="banner"][tone="danger"] {{ border-color: {danger}; }}
QLabel[floating="true"] {{ background: {card}; border: 1px solid {line}; border-radius: 4px;
    padding: 3px 6px; }}
QLineEdit {{ background: {field}; border: 1px solid {line}; border-radius: 5px; padding: 5px 6px;
    min-height: 20px; }}
QLineEdit:focus {{ border-color: {accent}; }}
QLineEdit:disabled {{ background: transparent; color: {muted}; }}
QLineEdit[invalid="true"] {{ border: 2px solid {danger}; padding: 4px 5px; }}
TickBox::indicator {{ width: 16px; height: 16px; border: 1px solid {muted}; border-radius: 4px;
    background: {field}; }}
TickBox::indicator:checked {{ background: {accent}; border-color: {accent}; }}
TickBox::indicator:checked:disabled {{ background: {muted}; border-color: {muted}; }}
TickBox::indicator:focus {{ width: 14px; height: 14px; border: 2px solid {text}; }}
Choice {{ background: {button}; border: 1px solid {line}; border-radius: 5px; padding: 5px 0 5px 8px;
    min-height: 20px; combobox-popup: 0; }}
Choice:focus, Choice:hover {{ border-color: {accent}; }}
Choice:disabled {{ background: transparent; color: {muted}; }}
Choice::drop-down {{ border: none; width: 24px; }}
Choice QListView {{ outline: none; }}
Choice QListView::item {{ padding: 6px; }}
Choice QListView::item:selected {{ background: {accent}; color: {on_accent}; }}
QMenu {{ background: {card}; border: 1px solid {line}; padding: 4px; }}
QMenu::item {{ padding: 6px 20px 6px 12px; border-radius: 4px; }}
QMenu::item:checked {{ font-weight: 600; }}
QMenu::item:selected {{ background: {accent}; color: {on_accent}; }}
QMenu::item:disabled {{ background: transparent; color: {muted}; }}
QMenu::separator {{ height: 1px; background: {line}; margin: 4px 8px; }}
QScrollBar {{ background: transparent; }}
QScrollBar:vertical {{ width: 14px; }}
QScrollBar:horizontal {{ height: 14px; }}
QScrollBar::handle {{ background: {line}; border-radius: 4px; margin: 3px; }}
QScrollBar::handle:vertical {{ min-height: 32px; }}
QScrollBar::handle:horizontal {{ min-width: 32px; }}
QScrollBar::handle:hover {{ background: {muted}; }}
QScrollBar::add-line, QScrollBar::sub-line {{ width: 0; height: 0; }}
QScrollBar::add-page, QScrollBar::sub-page {{ background: none; }}
QFrame[role="card"] {{ background: {card}; border: 1px solid {line}; border-radius: 8px; }}
QLabel[role="title"] {{ font-size: 17pt; font-weight: 600; }}
QLabel[role="heading"] {{ font-size: 13pt; font-weight: 600; }}
QLabel[role="strong"] {{ font-weight: 600; }}
QLabel[role="caption"] {{ color: {muted}; }}
QLabel[role="good"] {{ color: {good}; font-weight: 600; }}
QLabel[role="warning"] {{ color: {warning}; font-weight: 600; }}
QLabel[role="danger"] {{ color: {danger}; font-weight: 600; }}
QTreeView, QTableView, QListView, QPlainTextEdit, QTextBrowser {{ background: {card};
    border: 1px solid {line}; }}
QTreeView::item {{ padding: 2px 0; }}
QListWidget[role="roomy"]::item {{ padding: 5px 4px; }}
QListWidget[role="roomy"]::item:selected {{ background: {accent}; color: {on_accent}; }}
QHeaderView {{ background: {card}; }}
QHeaderView::section {{ background: {card}; color: {muted}; border: none; border-bottom: 1px solid {line};
    padding: 4px; }}
QTabWidget::pane {{ border: none; }}
QTabBar::tab {{ padding: 6px 14px; color: {muted}; border: none; border-bottom: 2px solid transparent; }}
QTabBar[tight="true"]::tab {{ padding: 6px 10px; }}
QTabBar::tab:selected {{ color: {text}; border-bottom-color: {accent}; }}
QTabBar::tab:focus {{ color: {accent}; }}
QDockWidget {{ font-weight: 600; }}
QDockWidget::title {{ padding: 4px; }}
QToolBar {{ border: none; spacing: 8px; padding: 4px 8px; }}
QScrollArea {{ border: none; }}
QScrollArea[role="clear"] {{ background: transparent; }}
QProgressBar {{ background: {window}; border: none; border-radius: 3px; text-align: center; }}
QProgressBar::chunk {{ background: {accent}; border-radius: 3px; }}
"""


def application() -> QApplication:
    return cast(QApplication, QApplication.instance())


def colours() -> Colours:
    """The colours in force. Widgets that keep any read them again on `QEvent.PaletteChange`."""
    return _current


def tone_colour(tone: str, alpha: int = 255) -> QColor:
    """A tone is a name in `Colours`. No tone is the colour of ordinary text."""
    colour = QColor(getattr(_current, {"": "text", "caption": "muted"}.get(tone, tone)))
    colour.setAlpha(alpha)
    return colour


def draw_box(painter: QPainter, area: QRectF, radius_px: float, fill: str, edge: str, edge_px: float) -> None:
    """`fill` and `edge` are tones, or empty for none. The painter is left drawing smoothly."""
    painter.setRenderHint(QPainter.RenderHint.Antialiasing)
    painter.setBrush(tone_colour(fill) if fill else Qt.BrushStyle.NoBrush)
    painter.setPen(QPen(tone_colour(edge), edge_px) if edge else Qt.PenStyle.NoPen)
    painter.drawRoundedRect(area, radius_px, radius_px)


def fixed_font(point_size: float | None = None, *, bold: bool = False) -> QFont:
    font = QFont()
    font.setFamilies(["Consolas", "DejaVu Sans Mono", "Liberation Mono", "Courier New"])
    font.setStyleHint(QFont.StyleHint.Monospace)
    font.setPointSizeF(point_size or QApplication.font().pointSizeF())
    font.setBold(bold)
    return font


def apply_theme(name: str) -> None:
    """`name` is light, dark or system."""
    global _current
    system_is_dark = application().styleHints().colorScheme() == Qt.ColorScheme.Dark
    wanted = DARK if name == "dark" or (name == "system" and system_is_dark) else LIGHT
    if wanted is _current and application().styleSheet():
        return
    _current = wanted
    if not application().styleSheet():
        application().setStyle("Fusion")
    role = QPalette.ColorRole
    palette = QPalette(QColor(wanted.button), QColor(wanted.window))
    for roles, colour in (
        ((role.Base, role.ToolTipBase), wanted.card),
        ((role.AlternateBase,), wanted.button),
        ((role.Text, role.WindowText, role.ButtonText, role.ToolTipText), wanted.text),
        ((role.Highlight, role.Link, role.Accent), wanted.accent),
        ((role.HighlightedText,), wanted.on_accent),
        ((role.PlaceholderText,), wanted.muted),
    ):
        for each in roles:
            palette.setColor(each, QColor(colour))
    for each in (role.Text, role.WindowText, role.ButtonText):
        palette.setColor(QPalette.ColorGroup.Disabled, each, QColor(wanted.muted))
    application().setPalette(palette)
    application().setStyleSheet(_STYLE.format(halt=HALT_RED, **wanted._asdict()))
