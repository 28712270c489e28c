"""The centre of the window while an axis is selected."""
