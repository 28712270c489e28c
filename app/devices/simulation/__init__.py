"""What all simulators share: shafts, a paced serial line, faults and a server."""
