"""The one event stream: all of it goes to the event list and the log file, warnings and up to the banner."""

import logging

log = logging.getLogger("stepdeck")
log.setLevel(logging.INFO)
log.addHandler(logging.NullHandler())

DONE = logging.INFO + 5
"""Good news that the operator is waiting for. It shows in the banner for a moment."""
logging.addLevelName(DONE, "DONE")
