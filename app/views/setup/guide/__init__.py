"""The guided path through an axis's set-up."""
