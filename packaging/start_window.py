"""The entry script of Stepdeck.exe. It has no console, so a failure goes to the log and to a message box."""

import contextlib
import ctypes
import io
import sys
import traceback
from collections.abc import Callable

_ERROR_ICON, _INFORMATION_ICON, _IN_FRONT = 0x10, 0x40, 0x10000
_MOST_CHARACTERS = 1500


def message_box(text: str, is_error: bool) -> None:
    """Windows's own, since Qt may be what failed."""
    if sys.platform == "win32":
        title, icon = ("Stepdeck cannot run", _ERROR_ICON) if is_error else ("Stepdeck", _INFORMATION_ICON)
        ctypes.windll.user32.MessageBoxW(None, text, title, icon | _IN_FRONT)
    else:
        print(text, file=sys.stderr)


def start(show: Callable[[str, bool], None]) -> int:
    said, complaints, details = io.StringIO(), io.StringIO(), ""
    try:
        with contextlib.redirect_stdout(said), contextlib.redirect_stderr(complaints):
            from stepdeck.cli.main import main

            status = main()
    except SystemExit:  # --help or --version
        show(said.getvalue(), False)
        return 0
    except Exception as error:
        status, details = 1, traceback.format_exc()
        complaints.write(f"{error!r}. If this happens again, run Setup again.")
    if text := complaints.getvalue().strip().removeprefix("stepdeck: "):
        log_path = _log(f"{text}\n{details}".strip())
        if status:
            where = f"\n\nThe log is {log_path}" if log_path and log_path not in text else ""
            show(text[-_MOST_CHARACTERS:] + where, True)
    return status


def _log(text: str) -> str:
    """Returns the log's path, or nothing if the log is part of the trouble."""
    with contextlib.suppress(Exception):
        from stepdeck.base.log import log
        from stepdeck.base.logfile import close_log_file, log_path, open_log_file

        handler = open_log_file()
        log.error("%s", text)
        close_log_file(handler)
        return str(log_path())
    return ""


if __name__ == "__main__":
    sys.exit(start(message_box))
