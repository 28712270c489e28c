"""Moves, homing and braking."""
