"""The arithmetic of each kind of job: cuts, divisions and holes."""
