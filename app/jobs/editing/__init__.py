"""A job while it is being made: kept as it was typed, mistakes and all."""
