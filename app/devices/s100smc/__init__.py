"""The S100SMC: three motors on one serial board."""
