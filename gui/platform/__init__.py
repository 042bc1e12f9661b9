"""Presets and the operator's own platforms."""
