"""Nothing in Set-up is cut off or scrolls sideways. STEPDECK_PICTURES names a folder for pictures."""

import os
from pathlib import Path

import pytest
from PySide6.QtGui import QFontDatabase
from PySide6.QtWidgets import (
    QApplication,
)

from stepdeck.base.preferences import DEMO
from stepdeck.machine.commissioning.setup_checklist import SetupChecklist, SetupStep
from stepdeck.machine.points import NamedPoint
from stepdeck.machine.position import saved_positions
from stepdeck.machine.workspace import setup_edits
from stepdeck.views.widgets.theme import apply_theme
from tests.support.fitting import cut_off, is_in_sight

SCREENS = [(1024, 768, 1), (1280, 1024, 1), (1366, 768, 1), (1366, 768, 1.5), (1920, 1080, 1.5)]
TITLE_AND_TASK_BARS_PX = 64
ALIKE_FOR_ALL_KINDS = ("Saved", "Name and units", "Limits", "Axes")
THEME = os.environ.get("STEPDECK_PICTURES_THEME", "light")
PICTURES = os.environ.get("STEPDECK_PICTURES")


def lengthen(machine):
    for axis in machine.axes:
        setup_edits.change_axis(axis, {"name": f"{axis.name} of the cross-cut saw"})
    for number in range(30):
        saved_positions.save_typed(machine.axes[0], f"Cabinet side, left, {600 + number} deep", number)
    setup_edits.name_point(NamedPoint(machine.axes[2], "I2"), "Guard door shut and bolted")


def screens(panel, devices, is_thorough):
    """Each by its name, once it is shown. Forms that fit the narrowest window fit the others."""
    window, machine = panel.window, panel.machine
    window.select(None)
    for index in reversed(range(window.bottom.count() if is_thorough else 2)):
        window.bottom.setCurrentIndex(index)
        window.bottom.fold(False)
        yield f"all-{index}"
    window.screens.room.restore()
    for device in devices:
        for item in (device, machine.axes_of(device)[0]):
            window.select(item)
            bar = panel.page.bar
            for index in reversed(range(bar.count() if is_thorough else 1)):
                if device is devices[0] or bar.tabText(index) not in ALIKE_FOR_ALL_KINDS:
                    bar.setCurrentIndex(index)
                    yield f"{device.kind.key}-{bar.tabText(index).replace('/', '')}"
        assert is_in_sight(panel.page.panel.pad.steps[1]), item.name
    window.select(machine.axes[0])
    panel.page.show_guide(True)
    for number, step in enumerate([*SetupStep, None] if is_thorough else [SetupStep.MOTOR]):
        panel.page.guide.show_step(step)
        yield f"guide-{number}"
    panel.page.show_guide(False)
    window.bottom.setCurrentWidget(window.bottom.bench)
    window.bottom.fold(False)
    yield "simulator"


def settle(window, size, rounds):
    for _ in range(rounds):
        window.resize(*size)
        window.refresh(everything=True)
        QApplication.processEvents()


def test_every_screen_at_every_size(start_panel):
    if not QFontDatabase.families():
        pytest.skip("Qt's offscreen platform finds no fonts here, so sizes mean nothing")
    panel, faults = start_panel(DEMO), []
    window = panel.window
    lengthen(panel.machine)
    SetupChecklist(panel.machine.axes[0]).begin()
    apply_theme(THEME)
    devices = panel.machine.devices
    for width, height, scale in SCREENS:
        size = round(width / scale), round(height / scale) - TITLE_AND_TASK_BARS_PX
        settle(window, size, 3)  # the docks give way only once it is too small for them
        window.screens.reset_layout()
        is_smallest = size[0] < 1000
        for name in screens(panel, devices if is_smallest else [devices[0], devices[-1]], is_smallest):
            settle(window, size, 2)
            found = [text for part in (window.centre, *window.screens.docks) for text in cut_off(part)]
            if window.size().toTuple() != size:
                found.append(f"the window grew to {window.size().toTuple()}")
            faults += [f"{size} {name}: {text}" for text in found]
            if PICTURES:
                window.grab().save(str(Path(PICTURES, f"{THEME}-{size[0]}x{size[1]}-{name}.png")))
    assert not faults, "\n".join(faults)
