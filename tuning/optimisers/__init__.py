"""Optimisers. Each minimises over the unit cube, and knows no plant and no thread."""
