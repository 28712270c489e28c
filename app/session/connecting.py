"""Connecting for someone who is there to be asked. A failure is said, and ends nothing."""

from collections.abc import Iterable

from ..base.errors import StepdeckError
from ..base.log import log
from ..base.messages import Ask, Code, Prompt
from ..base.preferences import Preferences
from ..devices.ports import AmbiguousPortError
from ..machine.device import Device
from ..machine.machine import Machine
from ..machine.workspace import setup_edits
from .open_job import OpenJob


class Connecting(Code):
    UNTRUSTED = "{device} would load {library}.", "If you trust that file, press Connect."
    WHICH_PORT = "Which port is {device} on?", "{reason}"
    FAILED = "{device} could not connect.", "{reason}"


class Connections:
    def __init__(self, machine: Machine, job: OpenJob, preferences: Preferences, ask: Ask) -> None:
        self._machine, self._job, self._preferences, self._ask = machine, job, preferences, ask

    async def connect(self, devices: Iterable[Device] | None = None, *, asked: bool = True) -> None:
        """These, or all. `asked` is False where a workspace was only opened."""
        wanted = self._machine.devices if devices is None else devices
        trusted = [device for device in wanted if self._trusts(device, asked=asked)]
        for device, error in (await self._machine.connect_all(trusted)).items():
            await self._explain(device, error)
        await self._job.catch_up()

    def _trusts(self, device: Device, *, asked: bool) -> bool:
        """Opening someone else's workspace must not by itself run a library that it names."""
        if new := [path for path in device.named_files if path not in self._preferences.trusted_files]:
            if not asked:
                log.warning("%s", Connecting.UNTRUSTED(device=device.name, library=new[0]))
                return False
            self._preferences.trusted_files += new
            self._preferences.save()
        return True

    async def _explain(self, device: Device, error: StepdeckError) -> None:
        if isinstance(error, AmbiguousPortError):
            question = Connecting.WHICH_PORT(device=device.name, reason=error.cause)
            if port := await self._ask(Prompt(question, tuple(error.candidates))):
                await self._machine.start(setup_edits.change_port(device, port, ""))
                await self.connect([device])
                return
        if device.snapshot.problem:  # Otherwise it was disconnected while it connected.
            log.warning("%s", Connecting.FAILED(device=device.name, reason=error.message))
