"""Reads one gamepad: the first that is found, for as long as it stays."""

from typing import Any

from . import sdl
from .controls import PendantReading


class Gamepad:
    def __init__(self, *, virtual_only: bool = False) -> None:
        """With `virtual_only`, a real pad that happens to be plugged in is left alone."""
        self.name = ""
        self._virtual_only = virtual_only
        self._sdl = sdl.start()
        self._pad: Any = None
        self._instance = -1
        self._buttons = {sdl.button_number(name): key for key, name in sdl.BUTTONS.items()}

    def close(self) -> None:
        self._drop()
        sdl.finish()

    @property
    def sees_unknown_device(self) -> bool:
        """Something is plugged in whose buttons SDL cannot name."""
        return not (self._pad or self._virtual_only) and self._sdl.SDL_NumJoysticks() > 0

    def read(self) -> PendantReading | None:
        tapped = self._take_presses()
        if self._pad and not self._sdl.SDL_GameControllerGetAttached(self._pad):
            self._drop()
        elif not self._pad:
            self._open_first()  # its state is known from the next reading on
        else:
            return PendantReading(self._instance, self._levels(), tapped)
        return None

    def _take_presses(self) -> frozenset[str]:
        """This also brings SDL up to date."""
        event, numbers = self._sdl.SDL_Event(), set()
        while self._sdl.SDL_PollEvent(event):
            if event.type == self._sdl.SDL_CONTROLLERBUTTONDOWN and event.cbutton.which == self._instance:
                numbers.add(event.cbutton.button)
        return frozenset(key for number, key in self._buttons.items() if number in numbers)

    def _levels(self) -> dict[str, float]:
        def axis(name: str) -> float:
            return int(self._sdl.SDL_GameControllerGetAxis(self._pad, sdl.axis_number(name))) / sdl.FULL_SCALE

        def button(name: str) -> float:
            return float(self._sdl.SDL_GameControllerGetButton(self._pad, sdl.button_number(name)))

        return {
            **{key: axis(name) * sign for key, (name, sign) in sdl.STICKS.items()},
            **{key: axis(name) for key, name in sdl.TRIGGERS.items()},
            **{key: button(plus) - button(minus) for key, (minus, plus) in sdl.CROSS.items()},
            **{key: button(name) for key, name in sdl.BUTTONS.items()},
        }

    def _open_first(self) -> None:
        library = self._sdl
        for index in range(library.SDL_NumJoysticks()):
            if self._virtual_only and not library.SDL_JoystickIsVirtual(index):
                continue
            if library.SDL_IsGameController(index) and (pad := library.SDL_GameControllerOpen(index)):
                self._pad, self._instance = pad, library.SDL_JoystickGetDeviceInstanceID(index)
                self.name = (library.SDL_GameControllerName(pad) or b"Gamepad").decode(errors="replace")
                return

    def _drop(self) -> None:
        if self._pad:
            self._sdl.SDL_GameControllerClose(self._pad)
        self._pad, self._instance, self.name = None, -1, ""
