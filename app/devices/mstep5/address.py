"""Base addresses: reading them as typed, their DIP switch pattern, and what else may live there."""

import re

from ...base.errors import InputError
from ..kind import PortAdvice
from .protocol import PORTS

SUGGESTED = ("0x300", "0x310", "0x330", "0x340")
_LOWEST, _HIGHEST = 0x100, 0x3F8
_RANGE = "Use a multiple of 8 from 0x100 to 0x3F8, such as 0x300."
_RESERVED = (
    (0x000, 0x1FF, "the system board and its disk controllers"),
    (0x200, 0x20F, "the game port"),
    (0x210, 0x217, "the expansion unit"),
    (0x220, 0x24F, "other equipment, often a sound card"),
    (0x278, 0x27F, "other equipment, often a printer port"),
    (0x2F0, 0x2F7, "LPT2"),
    (0x2F8, 0x2FF, "COM2"),
    (0x320, 0x32F, "the hard disk"),
    (0x378, 0x37F, "LPT1"),
    (0x380, 0x38C, "SDLC and binary communications"),
    (0x3A0, 0x3A9, "binary communications"),
    (0x3B0, 0x3BF, "the monochrome display and LPT1"),
    (0x3C0, 0x3CF, "other equipment, often the display"),
    (0x3D0, 0x3DF, "colour graphics"),
    (0x3E0, 0x3E7, "other equipment"),
    (0x3F0, 0x3F7, "the floppy disk"),
    (0x3F8, 0x3FF, "COM1"),
)
_PROTOTYPE_CARD = range(0x300, 0x320)


def parse_address(text: str) -> int:
    typed = text.strip().lower()
    if match := re.fullmatch(r"(?:0x|&h)([0-9a-f]{1,8})|([0-9a-f]{1,8})h", typed):
        address = int(match[1] or match[2], 16)
    elif re.fullmatch(r"[0-9]{1,8}", typed):
        address = int(typed)
        if _LOWEST <= int(typed, 16) <= _HIGHEST:  # a wrong guess would write to some other device
            raise InputError(f"The address {typed} could be hex or decimal.", f"For hex, type 0x{typed}.")
    else:
        raise InputError(f"{text.strip()!r} is not a base address.", _RANGE)
    if not _LOWEST <= address <= _HIGHEST or address % PORTS:
        raise InputError(f"An MSTEP-5 cannot be at {address_name(address)}.", _RANGE)
    return address


def address_name(address: int) -> str:
    return f"0x{address:03X}"


def advise_port(port: str) -> PortAdvice:
    if port.strip().lower() == "sim":
        return PortAdvice()
    address = parse_address(port)
    last = address + PORTS - 1
    # A lever that is off adds its value to the address.
    switches = tuple((f"A{line}", not address >> line & 1) for line in range(9, 2, -1))
    pattern = ", ".join(f"{label} {'on' if on else 'off'}" for label, on in switches)
    text = f"The card uses {address_name(address)} to {address_name(last)}. Set its switch to {pattern}."
    if address in _PROTOTYPE_CARD:
        text += " An IBM prototype card would use these addresses too."
    for low, high, owner in _RESERVED:
        if low <= last and address <= high:
            warning = (
                f"{address_name(low)} to {address_name(high)} is reserved for {owner}. "
                "Connecting writes to this address, so use it only if nothing else in this PC does."
            )
            return PortAdvice(text, warning, switches)
    return PortAdvice(text, "", switches)
