"""The workspace, the running machine, and thin Qt models of it. No widgets."""
