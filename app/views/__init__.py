"""Widgets. They are built from what drivers declare, and know no controller's bytes."""
