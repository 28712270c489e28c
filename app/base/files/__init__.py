"""Reading and writing files, away from the event loop."""
