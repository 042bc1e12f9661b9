"""The five papers' printed values beside ours, computed on the spot."""
