"""What all simulators share: shafts, a paced serial line, controls and a server."""
