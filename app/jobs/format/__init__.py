"""A job as data, and its file."""
