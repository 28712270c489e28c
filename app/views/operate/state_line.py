"""The top line: one state, and its one next action as a key that is always in the same place."""

import time

from PySide6.QtGui import QMouseEvent
from PySide6.QtWidgets import QFrame

from ...machine.machine import Machine
from ...models.messages import Messages
from ..widgets.controls import column, describe, restyle, row, set_unavailable
from ..widgets.dialogs import ask
from ..widgets.fitted_text import RIGHT, FittedLabel, Sign, fit
from ..widgets.tasks import run_reporting
from ..widgets.theme import GRID_PX
from .keys import Key
from .situation import NextAction, Situation

SETTLING_S = 0.6


class ActionKey(Key):
    """A press that was meant for one action never reaches the action that takes its place."""

    def __init__(self) -> None:
        super().__init__("", "", self._act, role="go", moves=True)
        self._action: NextAction | None = None
        self._offered = ""
        self._offered_at_s = -SETTLING_S

    def show_action(self, action: NextAction | None) -> None:
        self._action, now_s = action, time.monotonic()
        self.setVisible(bool(action))
        if not action:
            return
        is_settling = action.text != self._offered and now_s - self._offered_at_s < SETTLING_S
        if action.text != self.title:
            self.setDown(False)
            describe(self, action.text, "The next thing to do")
        self.show_face(action.text, action.key, action.icon)
        set_unavailable(self, action.obstacle or ("Wait a moment, and press again." if is_settling else ""))
        if not (action.obstacle or is_settling):
            self._offered, self._offered_at_s = action.text, now_s

    def _act(self) -> object:
        self._offered_at_s = time.monotonic()
        return self._action.run() if self._action else None


class StateLine(QFrame):
    def __init__(self, machine: Machine, messages: Messages) -> None:
        super().__init__()
        self._machine, self._messages = machine, messages
        self._news_text = ""
        self.setProperty("role", "banner")
        self.headline, self.detail, self.news = FittedLabel(26, bold=True), FittedLabel(16), FittedLabel(15)
        self.simulated = FittedLabel(11, bold=True, align=RIGHT)
        self.simulated.setFixedWidth(9 * GRID_PX)
        self.action = ActionKey()
        self.action.setFixedWidth(20 * GRID_PX)
        self.action.most_px = 19
        self._sign = Sign(3 * GRID_PX + 4)
        self.headline.setFixedHeight(4 * GRID_PX)
        words = column(row(self._sign, self.headline, self.simulated), self.detail, self.news)
        words.setSpacing(0)
        words.setContentsMargins(0, 0, GRID_PX // 2, 0)
        layout = row(words, self.action)
        layout.setContentsMargins(GRID_PX, 2, 2, 2)
        self.setLayout(layout)

    def show_situation(self, situation: Situation) -> None:
        news = self._messages.news
        detail = situation.detail
        if news and (news.text in detail or (detail and detail in news.text) or situation.tone == "danger"):
            news = None
        self._sign.show_icon(situation.icon, situation.tone)
        self.headline.show_text(situation.headline, situation.tone)
        self.detail.show_text(situation.detail)
        self._news_text = news.text if news else ""
        self.news.show_text(self._shortened(self._news_text), news.tone if news else "")
        self.news.setVisible(bool(news))
        is_simulated = any(device.is_simulated for device in self._machine.devices)
        self.simulated.show_text("SIMULATED" if is_simulated else "", "muted")
        self.simulated.setVisible(is_simulated)
        self.action.show_action(situation.action)
        restyle(self, "tone", situation.tone)

    def _shortened(self, text: str) -> str:
        if fit(text, self.news.width(), self.news.height(), self.news.most_px).is_whole:
            return text
        return f"{text.partition('. ')[0]}… Press here for the rest."

    def mousePressEvent(self, event: QMouseEvent) -> None:
        """Several alarms at once may not fit even in small type."""
        text = f"{self.detail.text()}\n\n{self._news_text}".strip()
        if self.news.text() != self._news_text or not self.detail.words()[0].fit.is_whole:
            run_reporting(lambda: ask(self, self.headline.text(), text, []))
        else:
            self._messages.dismiss()
