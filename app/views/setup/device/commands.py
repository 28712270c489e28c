"""Adding, connecting, renaming, moving and removing devices, from wherever it is asked."""

from collections.abc import Awaitable, Callable
from functools import partial

from PySide6.QtWidgets import QMenu, QWidget

from ....devices.state import Link
from ....machine.axis import Axis
from ....machine.commissioning.setup_checklist import SetupChecklist
from ....machine.device import Device
from ....machine.machine import Machine
from ....machine.workspace import setup_edits
from ....session.connecting import Connections
from ...widgets.dialogs import ask, ask_name, present
from ...widgets.menus import add_action


class DeviceCommands:
    def __init__(
        self,
        window: QWidget,
        machine: Machine,
        connections: Connections,
        select: Callable[[Device | Axis], None],
        may_discard: Callable[[Device], Awaitable[bool]],
    ) -> None:
        self._window, self._machine, self._connections = window, machine, connections
        self.select, self._may_discard = select, may_discard

    async def undo(self, *, redo: bool = False) -> None:
        """A device that would go may have a program in its editor that was never saved."""
        workspace = self._machine.workspace
        if all([await self._may_discard(device) for device in workspace.removed_by_undo(redo=redo)]):
            await workspace.undo(redo=redo)

    def fill_menu(self, menu: QMenu, device: Device) -> None:
        from ..axis.actions import add_declared_actions

        verb = "Connect" if device.snapshot.link is Link.OFFLINE else "Disconnect"
        add_action(menu, verb, f"{verb} {device.name}", partial(self.toggle, device))
        menu.addSeparator()
        add_declared_actions(menu, self._window, self._machine, device)
        if not self._machine.operator_mode:
            menu.addSeparator()
            add_action(menu, "Rename…", "Give the device another name", partial(self._rename, device))
            tip = "Reach it through another port"
            add_action(menu, "Change port…", tip, partial(self._change_port, device))
            tip = "Take it and its set-up out of the workspace"
            add_action(menu, "Remove…", tip, partial(self._remove, device))

    async def add(self) -> None:
        from .add_dialog import AddDeviceDialog

        machine, dialog = self._machine, AddDeviceDialog(self._machine)
        of_demo = list(machine.devices) if machine.workspace.is_demo else []
        if await present(dialog, self._window) and dialog.device:
            # A real device begins a workspace of its own.
            for device in of_demo:
                if not machine.workspace.is_demo and await self._may_discard(device):
                    await device.disconnect()
                    await machine.start(setup_edits.remove_device(device))
            await self._begin_setting_up(dialog.device)

    async def _begin_setting_up(self, device: Device) -> None:
        for axis_id in device.config.axes:
            SetupChecklist(self._machine.axis_at(device, axis_id)).begin()
        self.select(device)
        await self._connections.connect([device])
        if device.is_online and (axes := self._machine.axes_of(device)):
            self.select(axes[0])

    async def toggle(self, device: Device) -> None:
        is_offline = device.snapshot.link is Link.OFFLINE
        await (self._connections.connect([device]) if is_offline else device.disconnect())

    async def connect_all(self) -> None:
        await self._connections.connect()

    async def _rename(self, device: Device) -> None:
        rename = partial(setup_edits.rename_device, device)
        await ask_name(self._window, "Rename", "The device's new name:", rename, device.name)

    async def _change_port(self, device: Device) -> None:
        from .port_picker import PortPicker

        picker, text = PortPicker(self._machine, device.kind), f"Where is {device.name} now?"
        picker.port.setText(device.config.port)
        if await ask(self._window, "Change port", text, ["Use this port"], picker, check=picker.choice):
            await self._machine.start(setup_edits.change_port(device, *picker.choice()))
            await self._connections.connect([device])

    async def _remove(self, device: Device) -> None:
        removal = setup_edits.remove_device(device)
        self._machine.require(removal)
        text = "Its names, units, limits and saved positions go with it."
        is_agreed = await ask(self._window, f"Remove {device.name}?", text, ["Remove"])
        if is_agreed and await self._may_discard(device):
            await self._machine.start(removal)
