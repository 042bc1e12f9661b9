"""Platform presets, the papers' tables, icons and themes."""

from pathlib import Path

FOLDER = Path(__file__).parent
VERSION = "0.1.0"
