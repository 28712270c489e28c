"""A gamepad that exists only inside this process's SDL, for the self-test and the tests."""

from typing import Any

from . import sdl


class VirtualPad:
    def __init__(self) -> None:
        self._sdl = sdl.start()
        self._joystick: Any = None

    def close(self) -> None:
        self.unplug()
        sdl.finish()

    def plug_in(self, **levels: float) -> None:
        library = self._sdl
        index = library.SDL_JoystickAttachVirtual(
            library.SDL_JOYSTICK_TYPE_GAMECONTROLLER,
            library.SDL_CONTROLLER_AXIS_MAX,
            library.SDL_CONTROLLER_BUTTON_MAX,
            0,
        )
        self._joystick = library.SDL_JoystickOpen(index)
        self.set(**levels)

    def unplug(self) -> None:
        library = self._sdl
        if self._joystick:
            instance = library.SDL_JoystickInstanceID(self._joystick)
            instances = map(library.SDL_JoystickGetDeviceInstanceID, range(library.SDL_NumJoysticks()))
            library.SDL_JoystickDetachVirtual(list(instances).index(instance))
            library.SDL_JoystickClose(self._joystick)
            self._joystick = None

    def set(self, **levels: float) -> None:
        """By the keys of `controls.GAMEPAD`, as a `Reading` would have them."""
        for key, level in levels.items():
            if key in sdl.STICKS:
                name, sign = sdl.STICKS[key]
                self._set_axis(name, level * sign)
            elif key in sdl.TRIGGERS:
                self._set_axis(sdl.TRIGGERS[key], 2 * level - 1)
            elif key in sdl.CROSS:
                minus, plus = sdl.CROSS[key]
                self._set_button(minus, level < 0)
                self._set_button(plus, level > 0)
            else:
                self._set_button(sdl.BUTTONS[key], level > 0)
        self._sdl.SDL_JoystickUpdate()

    def _set_axis(self, name: str, level: float) -> None:
        self._sdl.SDL_JoystickSetVirtualAxis(
            self._joystick, sdl.axis_number(name), round(level * sdl.FULL_SCALE)
        )

    def _set_button(self, name: str, is_down: bool) -> None:
        self._sdl.SDL_JoystickSetVirtualButton(self._joystick, sdl.button_number(name), int(is_down))
