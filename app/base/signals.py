"""The ways in which the system asks a program to end. Each must stop the motors first."""

import signal


def stop_signals() -> list[signal.Signals]:
    return [
        getattr(signal, name) for name in ("SIGINT", "SIGTERM", "SIGHUP", "SIGBREAK") if hasattr(signal, name)
    ]
