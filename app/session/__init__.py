"""What any client does with a machine. The window, the command line and scripts only show it."""
