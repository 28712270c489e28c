"""A simulated MSTEP-5, port by port. It answers at any base address."""

import functools

from ...clock import Clock
from ...simulation.simulator import Control, Simulator, button, flag, switch
from ..settings import CardSimulatorSettings
from .chip import SimulatedChip

_AXES = ("a", "b")
_DESELECT_BITS = {"a": 0x02, "b": 0x04}
_EXTERNAL_BITS = {"a": 0x40, "b": 0x80}
_CLEAR_PORTS, _RESET_PORTS, _DIVIDER_PORTS = {2: "a", 5: "b"}, {3: "a", 4: "b"}, {6: "a", 7: "b"}
_SLIP_STEPS = 20


class CardSimulator(Simulator):
    def __init__(self, clock: Clock, settings: CardSimulatorSettings) -> None:
        super().__init__(clock, settings, _AXES)
        self._settings = settings
        self.control = 0
        self.dividers = dict.fromkeys(_AXES, 0)
        self.encoder_offsets = dict.fromkeys(_AXES, 0)
        self.chips = {
            axis: SimulatedChip(self.shafts[axis], settings, functools.partial(self._clock_hz, axis))
            for axis in _AXES
        }

    def read(self, port: int) -> int:
        with self.lock:
            if self.unplugged:
                return 0xFF
            offset = port & 7
            if offset == 0:
                return self.control
            self.sync()
            if offset == 1:
                return self._read_chip()
            if offset in _DIVIDER_PORTS:
                return self.dividers[_DIVIDER_PORTS[offset]]
            counts = self._counts("b" if self.control & 0x08 else "a")
            return 0xFF if offset == 2 else counts >> 8 * (offset - 3) & 0xFF

    def write(self, port: int, value: int) -> None:
        with self.lock:
            if self.unplugged:
                return
            self.sync()
            offset = port & 7
            if offset == 1:
                for chip in self._selected():
                    chip.write(value, self.now_s, is_command=bool(self.control & 1))
            elif offset in _CLEAR_PORTS:
                self._clear_encoder(_CLEAR_PORTS[offset])
            elif offset in _RESET_PORTS:
                self.chips[_RESET_PORTS[offset]].reset(self.now_s)
            else:
                if offset == 0:
                    self.control = value
                else:
                    self.dividers[_DIVIDER_PORTS[offset]] = value
                for chip in self.chips.values():
                    chip.follow_clock(self.now_s)

    def settle(self) -> None:
        for chip in self.chips.values():
            chip.settle(self.now_s)

    def next_event_s(self) -> float:
        return min(super().next_event_s(), *(chip.next_event_s() for chip in self.chips.values()))

    def restart(self) -> None:
        self.control, self.dividers = 0, dict.fromkeys(_AXES, 0)
        for axis, chip in self.chips.items():
            chip.reset(self.now_s)
            self._clear_encoder(axis)

    def controls(self) -> list[Control]:
        return [*(control for axis in _AXES for control in self._channel_controls(axis)), *super().controls()]

    def _channel_controls(self, axis: str) -> list[Control]:
        chip, group = self.chips[axis], f"Channel {axis.upper()}"

        def slip() -> None:
            chip.shaft.position_steps -= _SLIP_STEPS * chip.shaft.direction

        return [
            *self.limit_controls(axis, group),
            switch(group, "Inner limit −", chip.inner_pressed, -1),
            switch(group, "Inner limit +", chip.inner_pressed, 1),
            flag(group, "Base point", chip, "base_pressed"),
            flag(group, "Motor power", chip, "has_power"),
            button(group, f"Slip {_SLIP_STEPS} steps", slip),
            flag(group, "Shaft jammed", chip, "is_jammed"),
            flag(group, "Chip hung", chip, "is_hung"),
            Control(group, "Hold output", "lamp", lambda: chip.is_holding(self.now_s)),
        ]

    def _selected(self) -> list[SimulatedChip]:
        return [chip for axis, chip in self.chips.items() if not self.control & _DESELECT_BITS[axis]]

    def _read_chip(self) -> int:
        selected = self._selected()
        if len(selected) != 1:
            for chip in selected:
                chip.misuses.append("read with both chips selected")
            return 0xFF
        return selected[0].status(self.now_s) if self.control & 1 else selected[0].read_data(self.now_s)

    def _clock_hz(self, axis: str) -> float:
        if self.control & _EXTERNAL_BITS[axis]:
            return self._settings.external_hz
        return 100_000 / (self.dividers[axis] + 1)

    def _counts(self, axis: str) -> int:
        settings = self._settings
        half_steps = self.chips[axis].half_steps_turned if settings.encoders in (axis, "both") else 0
        return half_steps * settings.encoder_lines // (2 * settings.motor_steps) + self.encoder_offsets[axis]

    def _clear_encoder(self, axis: str) -> None:
        self.encoder_offsets[axis] -= self._counts(axis)
