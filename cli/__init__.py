"""The jobs of the window, without a screen. A command is a module here and a line in `dispatch`."""
