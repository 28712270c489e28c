"""Writing files so that a failure loses nothing."""

import contextlib
import errno
import os
import shutil
import stat
import time
from collections.abc import Callable
from pathlib import Path
from typing import TypeVar

from ..errors import FileError

_Result = TypeVar("_Result")
# Under a second in all, since other writes wait behind it.
_PAUSES_S = (0.01, 0.02, 0.04, 0.08, 0.15, 0.25, 0.25)
_HELD = "another program is holding it"
_CLOSE_IT = "close it there, or wait for the virus scanner or OneDrive, and try again"


def once_released(action: Callable[[], _Result]) -> _Result:
    """Virus scanners and OneDrive hold a fresh file for a moment, and Windows then says "access denied"."""
    for pause_s in _PAUSES_S:
        with contextlib.suppress(PermissionError):
            return action()
        time.sleep(pause_s)
    return action()


def require_writable(path: Path) -> None:
    """Replacing a file needs only the folder's permission, so the file's own must be looked at."""
    if path.exists() and not (path.stat().st_mode & stat.S_IWUSR and os.access(path, os.W_OK)):
        raise FileError(f"{path.name} is read-only, so it was left as it is.", "Save under another name.")


def write_atomically(path: Path, data: bytes, *, keep_previous: bool = False) -> None:
    """Leave the old file or the whole new one. `keep_previous` keeps the old one as NAME.bak."""
    target = path.resolve()
    draft = target.with_name(f".{target.name}.{os.getpid()}.tmp")
    is_drafted = False
    try:
        require_writable(path)
        with draft.open("wb") as file:
            file.write(data)
            file.flush()
            os.fsync(file.fileno())
        is_drafted = True
        if target.exists():
            shutil.copymode(target, draft)
            if keep_previous:
                write_atomically(target.with_name(f"{target.name}.bak"), once_released(target.read_bytes))
        once_released(lambda: draft.replace(target))
    except OSError as error:
        is_held = is_drafted and isinstance(error, PermissionError)
        cause, advice = (_HELD, _CLOSE_IT) if is_held else (error.strerror, _advice(error))
        raise FileError(f"Cannot save {path}: {cause}.", f"Nothing was changed; {advice}.") from error
    finally:
        with contextlib.suppress(OSError):
            draft.unlink(missing_ok=True)


def _advice(error: OSError) -> str:
    if error.errno in (errno.ENOSPC, errno.EDQUOT):
        return "free some space or save elsewhere"
    if isinstance(error, PermissionError) or error.errno == errno.EROFS:
        return "Stepdeck may not write in that folder, so save elsewhere"
    if isinstance(error, FileNotFoundError):
        return "check that the folder and its drive are there, or save elsewhere"
    return "save elsewhere"
