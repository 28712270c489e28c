"""All of Operate, as the window sees it: its bar for the top, and its panels or the job editor."""

from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

from PySide6.QtWidgets import QSizePolicy, QWidget

from ...machine.machine import Machine
from ...models.jogging import JogControl
from ...models.messages import Messages
from ...session.situation import Adviser
from ..setup.device.commands import DeviceCommands
from ..shell.job_commands import JobCommands
from ..widgets.controls import column
from ..widgets.position_dialog import say_where_it_stands
from ..widgets.tasks import run_reporting
from .bar import OperateBar, WindowCommands
from .screen import OperateScreen
from .state_line import StateLine

if TYPE_CHECKING:
    from ...jobs.editing.draft import Kind
    from ..job_editor.editor import JobEditor


class OperateView(QWidget):
    def __init__(
        self,
        machine: Machine,
        messages: Messages,
        jog: JogControl,
        jobs: JobCommands,
        devices: DeviceCommands,
        commands: WindowCommands,
    ) -> None:
        super().__init__()
        ask_where = partial(say_where_it_stands, self, machine)
        self._adviser = Adviser(
            machine, jobs.job, connect=devices.connect_all, ask_where=ask_where, edit_job=jobs.edit
        )
        self.bar = OperateBar(machine, StateLine(machine, messages, jobs.next_key), jobs, commands)
        self.panels = OperateScreen(machine, jog, jobs, self._adviser)
        self.editor: JobEditor | None = None
        self._machine, self._jog, self._jobs = machine, jog, jobs
        self._layout = column(self.panels)
        self.setLayout(self._layout)
        jobs.job.opened.subscribe(lambda: self._turn(to_editor=False))

    @property
    def is_editing(self) -> bool:
        return self.editor is not None and not self.editor.isHidden()

    async def edit(self, subject: "Kind | Path") -> None:
        """The subject is a job's file, or the kind of a new job."""
        editor = self.editor or self._build_editor()
        await (editor.open_job(subject) if isinstance(subject, Path) else editor.start(subject))
        self._turn(to_editor=True)
        editor.take_focus()
        if subject == "rows":
            editor.rows.begin_teaching()

    def _build_editor(self) -> "JobEditor":
        from ..job_editor.editor import JobEditor

        self.editor = editor = JobEditor(self._machine, self._jog)
        editor.hide()
        # Its pages would together ask for a taller window than the smallest screen has.
        editor.setSizePolicy(QSizePolicy.Policy.Preferred, QSizePolicy.Policy.Ignored)
        editor.ready.connect(lambda path: run_reporting(lambda: self._jobs.job.open(path)))
        editor.closed.connect(lambda: self._turn(to_editor=False))
        self._layout.addWidget(editor)
        return editor

    def _turn(self, *, to_editor: bool) -> None:
        if self.editor and to_editor != self.is_editing:
            self._jog.release()
            self.setFocus()  # or it would hop to some key of the other
            old, new = (self.panels, self.editor) if to_editor else (self.editor, self.panels)
            old.hide()
            new.show()
            self.refresh(everything=True)

    def refresh(self, *, everything: bool) -> None:
        if everything:
            edited_axes = self.editor.document.review.axes if self.editor and self.is_editing else None
            self.bar.state.show_situation(self._adviser.situation(edited_axes))
        if self.editor and self.is_editing:
            self.editor.refresh()
        elif everything:
            self.panels.refresh()
        else:
            self.panels.refresh_live()
