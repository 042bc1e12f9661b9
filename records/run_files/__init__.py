"""Slewdeck's own runs, written and read as MCAP files."""
