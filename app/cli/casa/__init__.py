"""The `casa` commands."""
