from stepdeck.devices.registry import KIND_KEYS, kind_of

KEYS = list(KIND_KEYS)
STOPPABLE = [key for key in KEYS if kind_of(key).can_stop]
SERIAL = [key for key in KEYS if not kind_of(key).addresses]
