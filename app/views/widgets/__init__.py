"""The controls, dialogs and theme that every screen uses."""
