"""SSC1U networks: up to 16 single-motor nodes on one serial line."""
