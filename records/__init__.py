"""Runs on disk, gain history, import and export."""

import resources.moved_modules  # noqa: F401 (it keeps the released import paths working)
