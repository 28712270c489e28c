"""Traffic, traces and the support zip."""
