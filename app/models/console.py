"""A device's traffic as a table."""

from ..base.log import clock_text
from ..devices.channel import Traffic
from ..machine.device import Device
from ..machine.diagnostics.traffic import TrafficReader, hex_text
from .text_table import TextTable


class TrafficTable(TextTable[Traffic]):
    def __init__(self) -> None:
        super().__init__(("Time", "", "Bytes", "Meaning"))
        self._reader: TrafficReader | None = None

    def show(self, device: Device | None, *, with_polls: bool) -> None:
        self.clear()
        self._reader = TrafficReader(device, with_polls=with_polls) if device else None
        self.refresh()

    def refresh(self) -> None:
        if self._reader and (records := self._reader.take_new()):
            self.extend(records)

    def text_of(self, entry: Traffic, column: int) -> str:
        assert self._reader
        if column == 0:
            return clock_text(self._reader.wall_time_s(entry))
        if column == 1:
            return "Received" if entry.reply else "Sent"
        return hex_text(entry) if column == 2 else self._reader.meaning(entry)

    def tone_of(self, entry: Traffic) -> str:
        return "muted" if entry.is_poll else "accent" if entry.reply else ""
