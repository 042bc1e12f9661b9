"""Linear analysis on python-control, and the textbook rules that rest on it."""
