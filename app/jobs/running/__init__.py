"""Checking a job against a Machine, running it, and keeping its progress."""
