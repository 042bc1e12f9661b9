"""Runs written for other programs and for people: tables, plots and reports."""
