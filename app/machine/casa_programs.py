"""A unit's programs, as the window and the command line use them. For the event loop's thread."""

import asyncio
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import TypeVar

from ..base.files import disk
from ..base.messages import Ask, Message
from ..devices.casa import listings
from ..devices.casa.driver import UnitDriver
from ..devices.casa.language.commands import SLOTS
from ..devices.casa.listings import Upload
from ..devices.casa.progress import Consent, DeclinedError, Progress
from ..devices.casa.readback import Listing
from ..devices.casa.transfer import Transfer, transfer
from .device import Device
from .machine import Machine
from .requests import Request
from .safety.gate import Needs, Permit

_Result = TypeVar("_Result")
_Action = Callable[[Transfer], _Result]


class Programs:
    def __init__(self, machine: Machine, device: Device, ask: Ask, *, shows_changes: bool = False) -> None:
        self.device = device
        self.progress: Progress | None = None
        """The transfer under way, or else the last."""
        self.is_transferring = False
        self._machine, self._ask = machine, ask
        self._shows_changes = shows_changes
        self._reading = Needs(devices=[device], unblocked=True)
        self._writing = replace(self._reading, setup_mode=True)
        self._running = replace(self._reading, moves=True, unbounded="A program")

    def obstacles(self) -> tuple[Message | None, ...]:
        """Why a program cannot be read, written, and run."""
        return tuple(map(self._machine.obstacle, (self._reading, self._writing, self._running)))

    def new_messages(self) -> list[str]:
        """What the unit has said by itself since the last call."""
        driver = self.device.driver
        assert isinstance(driver, UnitDriver)
        return [driver.messages.popleft() for _ in range(len(driver.messages))]

    def cancel(self) -> None:
        if self.progress:
            self.progress.cancelled.set()

    # Each of these takes its permit at once.

    def upload(self, uploads: Sequence[Upload]) -> asyncio.Task[None]:
        return self._start(self._writing, "Uploading", lambda work: work.upload(uploads), uploads)

    def restore(self, uploads: Sequence[Upload]) -> asyncio.Task[None]:
        return self._start(self._writing, "Restoring", lambda work: work.restore(uploads), uploads)

    def download(self, slot: int | None) -> asyncio.Task[Listing]:
        """None is the working program."""
        listings.check_slot(slot)
        if slot is None:
            return self._start(self._reading, "Downloading", Transfer.read_working)
        return self._start(self._reading, "Downloading", lambda work: work.read([slot])[slot])

    def read_slots(self) -> asyncio.Task[dict[int, Listing]]:
        return self._start(self._reading, "Reading the slots", lambda work: work.read(SLOTS))

    async def back_up(self, path: Path) -> list[int]:
        """Write all five slots to one file, and return those that were not understood."""
        found = await self._start(self._reading, "Backing up", lambda work: work.read(SLOTS))
        text = "\n".join(listings.as_file(slot, listing, self.device.name) for slot, listing in found.items())
        await disk.do(lambda: listings.write_file(path, text))
        return [slot for slot, listing in found.items() if listing.commands is None]

    def run(self, slot: int | None) -> asyncio.Task[None]:
        """The task ends once the program has been started."""
        return self._start(self._running, "Starting a program", lambda work: work.run(slot))

    def _start(
        self, needs: Needs, activity: str, action: _Action[_Result], uploads: Sequence[Upload] = ()
    ) -> asyncio.Task[_Result]:
        work = partial(self._transfer, action, uploads)
        return self._machine.start(Request(replace(needs, activity=activity), work))

    async def _transfer(self, action: _Action[_Result], uploads: Sequence[Upload], permit: Permit) -> _Result:
        self.progress, loop = None, asyncio.get_running_loop()
        if listings.writes_slot_0(uploads) and not await self._ask(prompt := Consent.SLOT_0.prompt()):
            raise DeclinedError(prompt)
        progress = self.progress = Progress(
            self.device.name,
            lambda prompt: asyncio.run_coroutine_threadsafe(self._ask(prompt), loop),
            self._shows_changes,
        )

        def on_link_thread(driver: UnitDriver) -> _Result:
            with transfer(driver, progress) as work:
                return action(work)

        self.is_transferring = True
        try:
            return await permit.call(self.device, on_link_thread)
        finally:
            progress.cancelled.set()  # if only this wait was cancelled, the transfer must end too
            self.is_transferring = False
