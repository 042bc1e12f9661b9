"""The Autotune page: from an unknown table to gains that have flown better on it."""
