from dataclasses import replace

import pytest
from PySide6.QtCore import QTimer
from PySide6.QtGui import QFontDatabase
from PySide6.QtWidgets import QFileDialog, QLineEdit, QPlainTextEdit, QPushButton

from stepdeck.devices.casa.kind import KIND
from stepdeck.devices.casa.language.parser import parse_command
from stepdeck.devices.settings import changed
from stepdeck.machine.device import Device
from stepdeck.machine.machine import Machine
from stepdeck.machine.workspace.config import DeviceConfig, MachineConfig
from stepdeck.views.casa.page import ProgramPage
from stepdeck.views.widgets import dialogs
from stepdeck.views.widgets.tasks import spawn
from tests.devices.casa.units import wires
from tests.support.simulated_clock import SimulatedClock

pytestmark = pytest.mark.usefixtures("long_slices")
PROGRAM = "clr\np\nx 500\nt 500\nf 100\nc 0\nq\nsave 3"
BODY = PROGRAM.split("\n")[2:-2]


class SharedClock(SimulatedClock):
    """Simulated time for a worker in the window's own thread: events are handled whenever it sleeps."""

    def __init__(self, application):
        super().__init__()
        self._application = application

    def wait(self, event, seconds):
        self._application.processEvents()
        super().wait(event, seconds)


class Screen:
    def __init__(self, qtbot, application, **dialect):
        config = DeviceConfig.new("Stirrer", KIND, "sim")
        config = replace(config, simulator=changed(config.simulator, dialect))
        self.machine = Machine(
            MachineConfig([config]),
            lambda *given: Device(*given, SharedClock(application), launch=lambda _worker: None),
        )
        (self.device,) = self.machine.devices
        self.unit = self.device.simulator.unit
        self.page = ProgramPage(self.machine, self.device)
        self.bar, self._application = self.page.bar, application
        self.answers, self.asked = [], []
        qtbot.addWidget(self.page)
        self.page.resize(780, 360)
        self.page.show()
        self._timer = QTimer(self.page, interval=0)
        self._timer.timeout.connect(self._look)
        self._timer.start()

    @property
    def report(self):
        return self.bar.commands.report.toPlainText()

    def do(self, coroutine, *answers):
        self.answers = list(answers)
        task = spawn(coroutine)
        self.until(task.done)
        assert not self.answers
        return task.exception() or task.result()

    def until(self, condition):
        for _ in range(5000):
            self._application.processEvents()
            if condition():
                return
            if self.device.worker:
                self.device.worker.step()
        pytest.fail("it never happened")

    def ready(self, text=PROGRAM):
        self.do(self.machine.connect(self.device))
        self.do(self.page.editor.filing.load_text(text, "Job"))
        self.do(self.page.editor.analysis())
        return self

    def _look(self):
        self.page.refresh()
        for dialog in dialogs.open_dialogs():
            if dialog.isVisible() and self.answers:
                answer, view = self.answers.pop(0), dialog.findChild(QPlainTextEdit)
                self.asked.append((dialog.windowTitle(), view.toPlainText() if view else ""))
                if isinstance(dialog, QFileDialog):
                    dialog.findChild(QLineEdit, "fileNameEdit").setText(str(answer))
                    dialog.accept()
                else:
                    next(each for each in dialog.findChildren(QPushButton) if each.text() == answer).click()


@pytest.fixture
def make_screen(qtbot, qapp, qt_loop):
    return lambda **dialect: Screen(qtbot, qapp, **dialect)


def test_the_editor_alone_has_no_bar(qtbot, qt_loop):
    machine = Machine()
    page = ProgramPage(machine, None)
    qtbot.addWidget(page)
    page.refresh()
    machine.set_operator_mode(True)
    page.refresh()
    assert (page.bar, page.editor.code.isReadOnly()) == (None, True)


def test_buttons_say_why_they_are_unavailable(make_screen):
    screen = make_screen()
    assert "not connected" in screen.bar.download.toolTip()
    screen.ready().machine.set_operator_mode(True)
    screen.page.refresh()
    assert "Operate mode" in screen.bar.upload.toolTip()
    enabled = [each.isEnabled() for each in (screen.bar.upload, screen.bar.restore, screen.bar.run)]
    assert enabled == [False, False, True]


def test_the_page_fits_beside_the_tree_on_a_small_screen(make_screen):
    screen = make_screen().ready()
    if not QFontDatabase.families():
        pytest.skip("Qt's offscreen platform finds no fonts here, so sizes mean nothing")
    assert screen.page.editor.minimumSizeHint().width() <= 620


def test_upload_compare_download_and_run(make_screen):
    screen = make_screen().ready()
    commands = screen.bar.commands
    screen.bar.upload.click()
    screen.until(lambda: "verified" in screen.report)
    assert wires(screen.unit.slots[3]) == BODY
    screen.unit.slots[3][2] = parse_command("f 101")
    screen.do(commands.compare(3))
    assert 'Line 5: "f 100" is "f 101" on the unit' in screen.report
    screen.do(commands.download(3))
    assert "f 101\nc 0\nq\nsave 3" in screen.page.editor.text()
    screen.do(commands.run(3), "Run")
    screen.until(lambda: "done f 101" in screen.report)
    assert "STOP button" in screen.bar.run.toolTip()
    screen.until(lambda: screen.report.endswith("The unit is at rest."))
    assert not screen.device.is_moving


def test_an_upload_says_that_the_texts_other_programs_were_not_sent(make_screen):
    screen = make_screen().ready()
    screen.do(screen.bar.commands.upload(3))
    assert "All slots" not in screen.report
    screen = make_screen().ready(f"{PROGRAM}\n{PROGRAM.replace('save 3', 'save 4')}")
    screen.do(screen.bar.commands.upload(3))
    assert (screen.unit.slots[4], "All slots" in screen.report) == ([], True)


def test_cancel_shows_during_a_transfer_and_ends_it(make_screen):
    screen, seen = make_screen().ready(), []

    def cancel():
        seen.append((screen.device.activity, screen.bar.cancel.isVisible(), screen.bar.upload.isVisible()))
        screen.bar.cancel.click()

    screen.device.clock.call_later(0.5, cancel)
    screen.do(screen.bar.commands.upload(3))
    assert seen == [("Uploading", True, False)]
    assert (screen.unit.slots[3], screen.device.activity, "Cancelled" in screen.report) == ([], "", True)


@pytest.mark.parametrize(("answer", "saved"), [("Cancel", []), ("Save to slot 0", BODY)])
def test_slot_0_has_its_own_question(make_screen, answer, saved):
    screen = make_screen().ready()
    screen.do(screen.bar.commands.upload(0), answer)
    assert wires(screen.unit.slots[0]) == saved


def test_a_listing_that_is_not_understood_is_shown_before_saving(make_screen):
    screen = make_screen(coded_listing=True).ready("w 1")
    screen.do(screen.bar.commands.upload(2), "Save unverified")
    assert screen.asked == [("The unit's listing is not understood", "772031")]
    assert wires(screen.unit.slots[2]) == ["w 1"]


def test_a_program_with_errors_is_refused(make_screen):
    screen = make_screen().ready("f 70000")
    assert "Line 1" in str(screen.do(screen.bar.commands.upload(2)))
    assert screen.bar.commands.programs.progress is None


def test_back_up_and_restore(make_screen, tmp_path):
    screen = make_screen(example=True).ready()
    before = dict(screen.unit.slots)
    screen.do(screen.bar.commands.back_up(), tmp_path / "all.txt")
    screen.unit.slots[1], screen.unit.slots[4] = [], [parse_command("w 9")]
    screen.do(screen.bar.commands.restore(), tmp_path / "all.txt", "Replace")
    assert screen.unit.slots == before
    assert screen.asked[2:] == [("Replace what the unit holds?", "Slot 4 is emptied.")]


@pytest.mark.parametrize(("answer", "held"), [("Cancel", ["w 9"]), ("Replace", ["w 1"])])
def test_an_upload_shows_what_it_would_change_and_the_slot_then_shows_what_it_holds(
    make_screen, answer, held
):
    screen = make_screen().ready("w 1")
    screen.unit.slots[1] = [parse_command("w 9")]
    screen.do(screen.bar.commands.upload(1), answer)
    assert screen.asked[0][1] == 'Slot 1:\nLine 1: "w 1" is "w 9" on the unit'
    assert (wires(screen.unit.slots[1]), screen.bar.place.currentText()) == (held, "Slot 1: 1 command")
    screen.do(screen.bar.commands.read_slots())
    listing = screen.bar.commands.slots.listing.toPlainText()
    assert f"Slot 1: 1 command\n  {held[0]}\n\nSlot 2: empty" in listing
    screen.do(screen.device.disconnect())
    screen.until(lambda: screen.bar.place.currentText() == "Slot 1")
