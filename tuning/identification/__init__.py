"""Fitting a twin to recorded runs."""
