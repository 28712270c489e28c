"""SDL, loaded only when a gamepad is asked for, so that the panel runs without it."""

import warnings
from functools import cache
from typing import Any

from ..base.errors import DeviceError
from ..base.system import system

_HINTS = {
    "SDL_NO_SIGNAL_HANDLERS": "1",  # ours stop the motors
    "SDL_JOYSTICK_ALLOW_BACKGROUND_EVENTS": "1",  # SDL has no window that could have the focus
    "SDL_JOYSTICK_THREAD": "1",  # Windows: hear of plugging and unplugging without SDL's own message loop
    "SDL_GAMECONTROLLER_USE_BUTTON_LABELS": "0",  # buttons go by their place, as in the picture
}
# By a control's key, SDL's name for it. SDL counts down as plus.
STICKS = {
    "left_x": ("leftx", 1),
    "left_y": ("lefty", -1),
    "right_x": ("rightx", 1),
    "right_y": ("righty", -1),
}
TRIGGERS = {"left_trigger": "lefttrigger", "right_trigger": "righttrigger"}
CROSS = {"cross_x": ("dpleft", "dpright"), "cross_y": ("dpdown", "dpup")}
BUTTONS = {
    key: key.replace("_", "")
    for key in ("a", "b", "x", "y", "back", "start", "left_shoulder", "right_shoulder")
}
FULL_SCALE = 32767


@cache
def library() -> Any:
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # it announces which binaries it uses
            import sdl2
    except (ImportError, OSError, ValueError) as error:
        raise DeviceError(
            f"Gamepads need SDL, which cannot be loaded ({error}).", "Install Stepdeck again."
        ) from error
    for name, value in _HINTS.items():  # a variable that was set for some game must not outrank these
        sdl2.SDL_SetHintWithPriority(name.encode(), value.encode(), sdl2.SDL_HINT_OVERRIDE)
    return sdl2


def start() -> Any:
    """SDL counts its users. Each calls `finish`."""
    sdl = library()
    system.prepare_gamepad_library()
    if sdl.SDL_InitSubSystem(sdl.SDL_INIT_GAMECONTROLLER):
        raise DeviceError(f"SDL cannot look for gamepads: {sdl.SDL_GetError().decode(errors='replace')}.")
    return sdl


def finish() -> None:
    library().SDL_QuitSubSystem(library().SDL_INIT_GAMECONTROLLER)


def axis_number(name: str) -> int:
    return int(library().SDL_GameControllerGetAxisFromString(name.encode()))


def button_number(name: str) -> int:
    return int(library().SDL_GameControllerGetButtonFromString(name.encode()))
