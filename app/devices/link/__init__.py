"""One link to one controller: its channel, and the worker thread that owns it."""
