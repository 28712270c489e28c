"""The guided check with its records, and the set-up checklist."""
