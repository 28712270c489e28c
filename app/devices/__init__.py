"""Controllers, links and motion. No Qt."""
