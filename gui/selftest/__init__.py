"""Driving the real window as a user would, to check an installation."""
