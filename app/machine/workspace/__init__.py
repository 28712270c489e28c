"""The set-up as frozen data: its format, its file, its changes and their undoing."""
