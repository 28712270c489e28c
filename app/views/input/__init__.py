"""Keys and held buttons that start or stop motion."""
