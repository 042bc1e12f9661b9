"""Runs on disk, gain history, import and export."""
