"""Numbers as people type them: either decimal mark, and nothing guessed."""

import re
from fractions import Fraction

from app.base.errors import InputError

_NUMBER = re.compile(r"([+-]?)([0-9]{1,3}(?: [0-9]{3}){1,5}|[0-9]{0,18})(?:([.,])([0-9]{0,18}))?")


def parse_number(text: str) -> Fraction:
    typed = re.sub(r"\s", " ", text.strip()).replace("−", "-")
    match = _NUMBER.fullmatch(typed)
    if not match or not (match[2] or match[4]):
        raise InputError(f"{text.strip()!r} is not a number.", "Type digits with at most one decimal mark.")
    sign, whole, mark, decimals = match[1], match[2].replace(" ", ""), match[3], match[4] or ""
    # A point is how the panel itself shows three decimals, so only the comma is in doubt.
    if mark == "," and len(decimals) == 3 and len(whole) <= 3 and int(whole or 0):
        raise InputError(
            f"{typed} could be a decimal or thousands.",
            f"Type {sign}{whole}.{decimals} or {sign}{whole}{decimals}.",
        )
    return Fraction(f"{sign}{whole or 0}.{decimals or 0}")


def plain(number: float | Fraction, decimals: int = 6) -> str:
    """Without exponent, grouping or trailing zeros, so that it can be typed back in."""
    text = f"{float(number):.{decimals}f}"
    text = text.rstrip("0").rstrip(".") if "." in text else text
    return "0" if text == "-0" else text
