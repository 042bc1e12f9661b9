"""A gentle check of each axis's signs before a first flight."""
