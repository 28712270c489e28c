"""Makes the pictures in docs/images from the demo. Start it with `python run.py screenshots`."""

import asyncio
import os
import tempfile
from pathlib import Path
from unittest import mock

from PySide6.QtWidgets import QWidget

from stepdeck.base.preferences import DEMO
from stepdeck.base.system.qt_libraries import has_display
from stepdeck.devices import ports
from stepdeck.machine import actions
from stepdeck.machine.commissioning.setup_checklist import SetupStep
from stepdeck.machine.motion import homing, moves
from stepdeck.machine.workspace import operate_screen
from stepdeck.models.casa.store import samples
from stepdeck.views.pendant.control import PendantControl
from stepdeck.views.setup.axis.page import AxisPage
from stepdeck.views.setup.device.page import DevicePage
from stepdeck.views.shell.application import run
from stepdeck.views.shell.window import MainWindow
from stepdeck.views.widgets.dialogs import open_dialogs
from stepdeck.views.widgets.tasks import spawn
from stepdeck.views.widgets.theme import apply_theme

_IMAGES = Path(__file__).parent.parent / "docs" / "images"


async def _save(widget: QWidget, name: str) -> None:
    await asyncio.sleep(0.6)
    if not widget.grab().save(str(_IMAGES / f"{name}.png")):
        raise OSError(f"cannot save {name}.png")


async def _run_a_job(window: MainWindow) -> None:
    machine = window.machine
    await window.jobs.open(
        next(path for path in operate_screen.offered_jobs(machine) if path.stem == "Flange")
    )
    job = window.jobs.run
    assert job
    shown = {axis: axis.name in ("Table X", "Table Y") for axis in machine.axes}
    operate_screen.choose(machine, shown, {}, operate_screen.offered_jobs(machine))
    job.start(home=bool(job.report.unhomed))
    while job.done < 3:
        if job.waiting and not job.obstacle("next"):
            job.next()
        await asyncio.sleep(0.05)
    window.messages.dismiss()
    await _save(window, "operate")
    table = machine.axis("Table X").device
    assert table.simulator
    table.simulator.unplugged = True
    await machine.events.until(lambda: table.snapshot.fault)
    table.simulator.unplugged = False
    await machine.events.until(lambda: table.is_online)
    await _save(window, "fault")
    await window.machine.alarms.acknowledge()


async def _tour(window: MainWindow) -> int:
    apply_theme("light")
    window.showNormal()
    window.resize(1366, 740)
    window.screens.reset_layout()
    axes = {axis.name: axis for axis in window.machine.axes}
    start = window.machine.start
    x, y, feed = axes["Table X"], axes["Table Y"], axes["Feed"]
    for name in ("Clamp", "Turret"):
        await start(actions.set_enabled(axes[name], True))
    for number in range(1, 13):
        await start(actions.set_output(window.machine.output_at(feed.device, number), number in (1, 5)))
    await asyncio.gather(*(start(homing.home(axis)) for axis in (x, feed, axes["Fence"], axes["Focus"])))
    await start(homing.home(y))
    await start(moves.move_together({x: 30, y: 12}))
    await start(moves.move_to(x, 10))
    window.bottom.traces.choose([x, y])
    start(moves.move_together({x: 120, y: 40, feed: 9000, axes["Fence"]: 90, axes["Focus"]: 20}))
    await asyncio.sleep(5)
    window.messages.dismiss()
    window.select(x)
    await _save(window, "window")

    apply_theme("dark")
    window.select(None)
    await _save(window, "overview")

    apply_theme("light")
    await window.machine.stop_all()
    window.messages.dismiss()

    window.select(x)
    page = window.centre.currentWidget()
    assert isinstance(page, AxisPage)
    page.bar.setCurrentIndex(2)
    await _save(page, "units")
    page.show_guide(True)
    assert page.guide
    page.guide.show_step(SetupStep.LIMITS)
    await _save(page, "guide")

    await _run_a_job(window)
    window.show_bench()

    window.select(axes["Lift"].device)
    unit = window.centre.currentWidget()
    assert isinstance(unit, DevicePage)
    assert unit.programs
    await unit.programs.editor.open_path(samples()[0])
    unit.programs.editor.tabs.setCurrentIndex(1)
    await asyncio.sleep(1)
    await _save(window, "editor")

    pendant = window.findChild(PendantControl)
    assert pendant
    window.preferences.pendant = {"kind": "gamepad"}
    pendant.use_stored()
    pendant.sign.click()
    await asyncio.sleep(0.5)
    await _save(open_dialogs()[-1], "pendant")
    window.preferences.pendant = {}
    open_dialogs()[-1].reject()

    with mock.patch.object(ports, "list_ports", return_value=[ports.PortInfo("COM3", "USB Serial Port", "")]):
        spawn(window.devices.add())
        await asyncio.sleep(0.5)
        await _save(open_dialogs()[-1], "add-device")
    return 0


if __name__ == "__main__":
    if not has_display():
        os.environ["QT_QPA_PLATFORM"] = "offscreen"
    with tempfile.TemporaryDirectory() as home:
        os.environ["STEPDECK_HOME"] = home
        raise SystemExit(run(DEMO, _tour))
