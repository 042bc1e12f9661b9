"""The papers' printed values beside ours."""
