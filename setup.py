"""pyproject.toml describes the package. This only keeps the files of an earlier build out of the wheel."""

import shutil

from setuptools import setup

shutil.rmtree("build/lib", ignore_errors=True)
setup()
