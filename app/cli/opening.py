"""What the device commands share: choosing devices, and stopping them however the command ends."""

import argparse
import asyncio
import logging
from collections.abc import Callable, Coroutine, Iterable, Sequence
from typing import Any

from ..base.errors import InputError, StoppedError
from ..base.log import log
from ..base.names import named
from ..base.system import system
from ..base.system.signals import ending_safely
from ..base.waiting import use_fine_clock
from ..devices.ports import SIMULATOR
from ..devices.registry import KIND_KEYS, kind_of
from ..devices.settings import Settings, changed, fields
from ..machine.device import Device
from ..machine.machine import Machine
from ..machine.workspace import workspace_format
from ..machine.workspace.config import DeviceConfig, MachineConfig
from .printing import complain_if_able


def chosen_machine(arguments: argparse.Namespace) -> Machine:
    """From --device, or from --workspace, where --device may name one of its devices.

    The workspace is only read. Its Operate mode guards the window's screen, and does not hold here.
    """
    if arguments.workspace:
        config = workspace_format.load(arguments.workspace)
        chosen = (
            named(config.devices, arguments.device, lambda each: each.name)
            if arguments.device
            else config.devices
        )
        if not chosen:
            names = ", ".join(each.name for each in config.devices) or "none"
            raise InputError(f"{arguments.workspace.name} has no such device.", f"Its devices are: {names}.")
    elif arguments.device:
        key, _, port = arguments.device.partition(":")
        if not port:
            raise InputError(
                "--device must be KIND:PORT, such as ssc1u:COM3.", f"The kinds are {', '.join(KIND_KEYS)}."
            )
        kind = kind_of(key)
        config = MachineConfig(chosen := [DeviceConfig.new(kind.title, kind, port)])
    else:
        raise InputError("Say which controller, with --device KIND:PORT or --workspace FILE.")
    _apply_settings(chosen, parse_assignments(arguments.set))
    config.operator_mode, config.is_only_read = False, True
    machine = Machine(config)
    if arguments.device:
        machine.only_device = next(device for device in machine.devices if device.config is chosen[0])
    machine.gate.stop_states.tell = complain_if_able
    machine.read_from = arguments.workspace
    machine.display.counts_from_work_zero = False
    return machine


def only_device(devices: Sequence[Device], what: str) -> Device:
    if len(devices) != 1:
        advice = (
            f"Add --device with one of: {', '.join(device.name for device in devices)}." if devices else ""
        )
        raise InputError(f"{'Several devices are' if devices else 'No device is'} {what}.", advice)
    return devices[0]


def parse_assignments(assignments: Iterable[str]) -> dict[str, str]:
    values = {}
    for assignment in assignments:
        name, equals, value = assignment.partition("=")
        if not equals:
            raise InputError(f"--set must be NAME=VALUE, not {assignment!r}.")
        values[name.strip().lower().replace("-", "_")] = value
    return values


def _apply_settings(configs: Sequence[DeviceConfig], values: dict[str, str]) -> None:
    known: dict[str, object] = {}
    for config in configs:
        holders: list[tuple[object, str]] = [
            (config, "settings"),
            *((axis, "settings") for axis in config.axes.values()),
        ]
        if config.port == SIMULATOR:
            holders.append((config, "simulator"))
        for holder, attribute in holders:
            settings: Settings = getattr(holder, attribute)
            names = fields(type(settings))
            known |= names
            setattr(
                holder, attribute, changed(settings, {name: values[name] for name in values if name in names})
            )
    for name in values.keys() - known.keys():
        raise InputError(f"There is no setting {name!r}.", f"There are: {', '.join(known)}.")


class _LastWord(logging.Handler):
    """Keeps what closing has to say, such as an axis that could not be stopped."""

    def emit(self, record: logging.LogRecord) -> None:
        complain_if_able(record.getMessage())


def run_with(machine: Machine, work: Callable[[], Coroutine[Any, Any, int]]) -> int:
    """Run a command and then free its ports. Ctrl-C stops the motors first; a second one halts them."""
    caught: list[int] = []

    async def main() -> int:
        loop, task = asyncio.get_running_loop(), asyncio.create_task(work())
        use_fine_clock(loop)

        def begin_ending(number: int) -> None:
            machine.interrupt(hard=bool(caught))
            caught.append(number)
            if len(caught) == 1:
                loop.call_soon_threadsafe(task.cancel)

        with ending_safely(begin_ending, machine.close_now):
            system.keep_awake(True)
            try:
                # Python handles signals between waits, and on Windows nothing else would end this one.
                while not task.done():
                    await asyncio.wait([task], timeout=0.05)
                return 0 if task.cancelled() else task.result()
            finally:
                log.addHandler(handler := _LastWord(logging.ERROR))
                await asyncio.gather(*(device.disconnect() for device in machine.devices))
                if machine.has_stopped_outputs:
                    await machine.connector.stop_unconnected(machine.named_outputs)
                log.removeHandler(handler)
                system.keep_awake(False)

    try:
        code = asyncio.run(main())
    except StoppedError:
        if not caught:
            raise
    return 128 + caught[0] if caught else code
