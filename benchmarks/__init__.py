"""Speed, measured against a baseline in the same run. Start it with `python run.py bench`."""
