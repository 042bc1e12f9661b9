"""Recorded runs, and what is measured of them: steps, metrics and spectra."""
