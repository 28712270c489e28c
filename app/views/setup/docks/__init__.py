"""The side and bottom areas. Each has `refresh`, which is called only while it is visible."""
