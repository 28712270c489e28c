"""The jobs that come with Stepdeck. They run in the demo, whose `[operate] jobs` lists them too."""

from pathlib import Path

from ..base.folders import RESOURCES


def sample_jobs() -> list[Path]:
    return sorted((RESOURCES / "jobs").glob("*.toml"))
