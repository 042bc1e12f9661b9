"""Where the user's data lives."""

import os
from pathlib import Path

import platformdirs

from model.errors import InputError


def home(*parts: str) -> Path:
    """A folder under `SLEWDECK_HOME`, or under the system's usual place. It is made if need be."""
    root = os.environ.get("SLEWDECK_HOME") or platformdirs.user_data_path("slewdeck", False)
    folder = Path(root).expanduser().joinpath(*parts)
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"cannot make the folder {folder}: {error.strerror}") from error
    return folder
