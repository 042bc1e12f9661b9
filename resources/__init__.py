"""Platform presets, the papers' tables, icons and themes."""

from pathlib import Path

FOLDER = Path(__file__).parent
VERSION = "0.1.0"
PRINT_COLOURS = {"roll": "#bd6f00", "pitch": "#00835f", "yaw": "#0a6fc2"}  # on white
