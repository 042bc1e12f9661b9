"""Where the user's data lives."""

import os
from pathlib import Path

import platformdirs

from model.base.errors import InputError


def home_path(*parts: str) -> Path:
    """A folder under `SLEWDECK_HOME`, or under the system's usual place."""
    root = os.environ.get("SLEWDECK_HOME") or platformdirs.user_data_path("slewdeck", False)
    return Path(root).expanduser().joinpath(*parts)


def home(*parts: str) -> Path:
    """That folder, made if need be."""
    folder = home_path(*parts)
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"cannot make the folder {folder}: {error.strerror}") from error
    return folder
