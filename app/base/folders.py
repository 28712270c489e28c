"""Where the user's data lives: in the user's own folders, never beside the program."""

import os
from pathlib import Path

RESOURCES = Path(__file__).resolve().parent.parent / "resources"


def data_path(*parts: str) -> Path:
    """A place among preferences, logs, backups and recovery. STEPDECK_HOME moves them all."""
    import platformdirs

    home = os.environ.get("STEPDECK_HOME") or platformdirs.user_data_dir("Stepdeck", appauthor=False)
    return Path(home, *parts)


def data_folder(*parts: str) -> Path:
    """It is made on demand, so this touches the disk."""
    folder = data_path(*parts)
    folder.mkdir(parents=True, exist_ok=True)
    return folder


def documents_folder() -> Path:
    """Where file dialogs start."""
    import platformdirs

    folder = Path(os.environ.get("STEPDECK_HOME") or platformdirs.user_documents_dir())
    return folder if folder.is_dir() else Path.home()


def manual_folder() -> Path:
    """A wheel and the installer carry the docs as resources; a checkout has them beside the package."""
    packed = RESOURCES / "manual"
    return packed if packed.is_dir() else RESOURCES.parent.parent / "docs"
