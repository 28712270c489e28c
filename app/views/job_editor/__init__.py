"""Making and editing jobs, and their picture."""
