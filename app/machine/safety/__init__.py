"""The gate, interlocks, and outputs at a stop."""
