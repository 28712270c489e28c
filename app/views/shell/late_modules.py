"""Loads the pages that the start leaves out, before there is a device whose stop could wait for that."""

import contextlib
import importlib
import pkgutil
from functools import cache

from ... import views
from ...devices.registry import KIND_KEYS, kind_of


@cache
def load_late_modules() -> None:
    for module in pkgutil.walk_packages(views.__path__, "stepdeck.views."):
        # A PC that lacks a library, such as for printing, loses only the page that needs it.
        with contextlib.suppress(ImportError):
            importlib.import_module(module.name)
    for key in KIND_KEYS:
        kind_of(key)
