"""The command line. Only the window and the self-test import Qt."""
