"""Autotune: from an unknown table on a link to gains that have flown better on it."""
