"""The operator-mode PIN. It guards against slips: anyone who can edit the workspace can remove it."""

import hashlib
import hmac
import re
import secrets

from ...base.errors import InputError

_RECORD = re.compile(r"pbkdf2-sha256\$([1-9][0-9]{0,6})\$([0-9a-f]{32})\$([0-9a-f]{64})")
_ROUNDS = 100_000


def make_record(pin: str) -> str:
    if not re.fullmatch(r"[0-9]{4,12}", pin):
        raise InputError("A PIN is 4 to 12 digits.")
    salt = secrets.token_hex(16)
    return f"pbkdf2-sha256${_ROUNDS}${salt}${_digest(pin, salt, _ROUNDS)}"


def is_pin_record(record: str) -> bool:
    return bool(_RECORD.fullmatch(record))


def matches(record: str, pin: str) -> bool:
    match = _RECORD.fullmatch(record)
    return bool(match and hmac.compare_digest(_digest(pin, match[2], int(match[1])), match[3]))


def _digest(pin: str, salt: str, rounds: int) -> str:
    return hashlib.pbkdf2_hmac("sha256", pin.encode(), bytes.fromhex(salt), rounds).hex()
