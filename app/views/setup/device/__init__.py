"""The centre of the window while a controller is selected, and adding one."""
