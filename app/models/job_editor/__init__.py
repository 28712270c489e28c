"""Qt adapters for the job editor."""
