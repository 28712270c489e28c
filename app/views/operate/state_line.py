"""The top line: one state, and its one next action as a key that is always in the same place."""

import time
from textwrap import shorten

from PySide6.QtGui import QMouseEvent
from PySide6.QtWidgets import QFrame

from ...base.messages import Code, Message
from ...machine.machine import Machine
from ...models.messages import Messages
from ...session.situation import ALARMS, Do, MachineState, NextCommand, Situation
from ..input.next_key import NextKey
from ..widgets.controls import column, describe, restyle, row, set_unavailable
from ..widgets.dialogs import ask
from ..widgets.fitted_text import RIGHT, FittedLabel, Sign, fit
from ..widgets.tasks import run_reporting
from ..widgets.theme import GRID_PX
from .keys import Key

SETTLING = "Wait a moment, and press again."
SETTLING_S = 0.6
_LONGEST_CAUSE = 70
_HINDERED = (
    MachineState.DISABLED,
    MachineState.ON_LIMIT,
    MachineState.NOT_READY,
    MachineState.JOB_UNSOUND,
    MachineState.CHECK_ZERO,
)
_STATES = {
    ("danger", "error"): ALARMS,
    ("warning", "warning"): _HINDERED,
    ("warning", "home"): (MachineState.NOT_HOMED, MachineState.NOT_REFERENCED, MachineState.PLACE_OFFERED),
    ("warning", "plug"): (MachineState.NOT_CONNECTED,),
    ("warning", "help"): (MachineState.JOB_ASKS,),
    ("warning", "pause"): (MachineState.JOB_PAUSED, MachineState.JOB_INTERRUPTED),
    ("accent", "play"): (MachineState.MOVING, MachineState.JOB_RUNS),
    ("accent", "clock"): (MachineState.JOB_WAITS,),
    ("good", "done"): (
        MachineState.READY,
        MachineState.PRESS_START,
        MachineState.PRESS_NEXT,
        MachineState.JOB_FINISHED,
    ),
    ("muted", "info"): (MachineState.NO_MACHINE,),
    ("muted", "plug"): (MachineState.CONNECTING,),
    ("muted", "clock"): (MachineState.OPENING_JOB,),
    ("", "done"): (MachineState.MOVE_CUT_SHORT,),
    ("", "pencil"): (MachineState.EDITING_JOB,),
}
LOOKS: dict[Code, tuple[str, str]] = {state: look for look, states in _STATES.items() for state in states}
"""Each state's tone and icon."""
ICONS: dict[Code, str] = {
    **dict.fromkeys((Do.ACKNOWLEDGE, Do.CONFIRM_PLACE), "check"),
    **dict.fromkeys((Do.START, Do.RESUME), "play"),
    **dict.fromkeys((Do.NEXT, Do.NEXT_STEP), "next"),
    Do.CONNECT: "plug",
    Do.ENABLE: "power",
    Do.BACK_OFF: "undo",
    Do.HOME_ALL: "home",
    Do.SAY_WHERE: "pin",
    Do.EDIT_JOB: "pencil",
    Do.RUN_AGAIN: "refresh",
}


class ActionKey(Key):
    """A press that was meant for one command never reaches the command that takes its place."""

    def __init__(self, next_key: NextKey, most_px: int) -> None:
        super().__init__("", "", self._act, role="go", moves=True, most_px=most_px)
        self._next_key = next_key
        self.command: NextCommand | None = None
        self._offered: Message | None = None
        self._offered_at_s = -SETTLING_S

    def show_action(self, command: NextCommand | None) -> None:
        before, self.command, now_s = self.command, command, time.monotonic()
        self.setVisible(bool(command))
        if not command:
            return
        is_settling = command.title != self._offered and now_s - self._offered_at_s < SETTLING_S
        if not before or command.title != before.title:
            self.setDown(False)
            describe(self, str(command.title), "The next thing to do")
        key = self._next_key.name if command.has_next_key else ""
        self.show_face(str(command.title), key, ICONS[command.title.code])
        set_unavailable(self, command.obstacle or (SETTLING if is_settling else ""))
        if not (command.obstacle or is_settling):
            self._offered, self._offered_at_s = command.title, now_s

    def _act(self) -> object:
        self._offered_at_s = time.monotonic()
        return self.command.run() if self.command else None


class StateLine(QFrame):
    def __init__(self, machine: Machine, messages: Messages, next_key: NextKey) -> None:
        super().__init__()
        self._machine, self._messages = machine, messages
        self.shown: Message | None = None
        self.shown_news: Message | None = None
        self.setProperty("role", "banner")
        self.headline, self.detail, self.news = FittedLabel(26, bold=True), FittedLabel(16), FittedLabel(15)
        self.simulated = FittedLabel(11, bold=True, align=RIGHT)
        self.simulated.setFixedWidth(9 * GRID_PX)
        self.action = ActionKey(next_key, 19)
        self.action.setFixedWidth(20 * GRID_PX)
        self._sign = Sign(3 * GRID_PX + 4)
        self.headline.setFixedHeight(4 * GRID_PX)
        words = column(row(self._sign, self.headline, self.simulated), self.detail, self.news, gap_px=0)
        words.setContentsMargins(0, 0, GRID_PX // 2, 0)
        layout = row(words, self.action)
        layout.setContentsMargins(GRID_PX, 2, 2, 2)
        self.setLayout(layout)

    def show_situation(self, situation: Situation) -> None:
        state, news = situation.state, self._messages.news
        tone, icon = LOOKS[state.code]
        if news and situation.outweighs(news.message):
            news = None
        self.shown, self.shown_news = state, news.message if news else None
        self._sign.show_icon(icon, tone)
        self.headline.show_text(state.cause, tone)
        self.detail.show_text(state.hint)
        self.news.show_text(self._shortened(news.message) if news else "", news.tone if news else "")
        self.news.setVisible(bool(news))
        is_simulated = any(device.is_simulated for device in self._machine.devices)
        self.simulated.show_text("SIMULATED" if is_simulated else "", "muted")
        self.simulated.setVisible(is_simulated)
        self.action.show_action(situation.command)
        restyle(self, "tone", tone)

    def _fits(self, news: Message) -> bool:
        return fit(str(news), self.news.width(), self.news.height(), self.news.most_px).is_whole

    def _shortened(self, news: Message) -> str:
        if self._fits(news):
            return str(news)
        return f"{shorten(news.cause, _LONGEST_CAUSE, placeholder='').rstrip('.')}… Press here for the rest."

    def mousePressEvent(self, event: QMouseEvent) -> None:
        """Several alarms at once may not fit even in small type."""
        text = f"{self.detail.text()}\n\n{self.shown_news or ''}".strip()
        if (self.shown_news and not self._fits(self.shown_news)) or not self.detail.words()[0].fit.is_whole:
            run_reporting(lambda: ask(self, self.headline.text(), text, []))
        else:
            self._messages.dismiss()
