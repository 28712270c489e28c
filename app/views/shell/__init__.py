"""The application, its window, and the menus and bars of that window."""
