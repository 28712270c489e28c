"""A device's traffic, as hex and in words, and the health of its link."""

import sys
import time

from ...devices.channel import Traffic
from ..device import Device

_MOST_HEX_BYTES = 48
_SLOW_ADAPTER_S = 0.005
_LOWER_LATENCY = (
    "In Device Manager, open the port's Properties, Port Settings, Advanced, and set Latency Timer to 1."
    if sys.platform == "win32"
    else "Write 1 to /sys/bus/usb-serial/devices/PORT/latency_timer."
)


class TrafficReader:
    """Hands out each record once, through any number of reconnections."""

    def __init__(self, device: Device, *, with_polls: bool) -> None:
        self._device, self._with_polls = device, with_polls
        self._channel: object = None
        self._last_serial = 0
        self._wall_offset_s = time.time() - device.clock.now_s()

    def take_new(self) -> list[Traffic]:
        channel = self._device.driver.channel
        if channel is not self._channel:
            self._channel, self._last_serial = channel, 0
        records: list[Traffic] = channel.traffic(with_polls=self._with_polls, after_serial=self._last_serial)
        if records:
            self._last_serial = records[-1].serial
        return records

    def wall_time_s(self, record: Traffic) -> float:
        return record.at_s + self._wall_offset_s

    def meaning(self, record: Traffic) -> str:
        return self._device.kind.describe(record.request, record.reply)


def hex_text(record: Traffic) -> str:
    data = record.reply or record.request
    text = data[:_MOST_HEX_BYTES].hex(" ").upper()
    return f"{text} …" if len(data) > _MOST_HEX_BYTES else text


class LinkHealth:
    def __init__(self, device: Device) -> None:
        self._device = device
        self._counted: tuple[float, int] | None = None
        self._updates_s = 0.0

    def text(self) -> str:
        device = self._device
        if not device.worker or not device.is_online:
            return f"{device.name} is not connected."
        now_s, updates = device.clock.now_s(), device.worker.updates
        if self._counted is None or now_s - self._counted[0] >= 1:
            if self._counted:
                self._updates_s = max(updates - self._counted[1], 0) / (now_s - self._counted[0])
            self._counted = now_s, updates
        channel = device.driver.channel
        round_trip = f"Round trip {channel.round_trip_s * 1000:.1f} ms"
        return f"{round_trip} · {self._updates_s:.0f} updates/s · {channel.errors} errors"

    def advice(self) -> str:
        device, channel = self._device, self._device.driver.channel
        is_local_serial = not (device.is_simulated or device.kind.addresses or "://" in device.config.port)
        if is_local_serial and channel.exchanges > 20 and channel.latency_s > _SLOW_ADAPTER_S:
            late_ms = channel.latency_s * 1000
            return f"Replies come {late_ms:.0f} ms late, as from a USB latency timer. {_LOWER_LATENCY}"
        return ""
