import importlib.util

from app.devices.registry import KIND_KEYS, kind_of

KEYS = [
    key
    for key in KIND_KEYS
    if importlib.util.find_spec(f"app.devices.{key}") and importlib.util.find_spec(f"app.devices.{key}.kind")
]
STOPPABLE = [key for key in KEYS if kind_of(key).can_stop]
SERIAL = [key for key in KEYS if not kind_of(key).addresses]
