"""The jobs that span folders, which the window, the commands and the Python interface all call."""
