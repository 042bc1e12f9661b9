"""The operator's own platforms, each a file in the data folder under its name."""

import re
from itertools import count
from pathlib import Path

from model.base.errors import InputError
from model.base.home import home
from model.config.platform import Platform, own_platforms, preset_names, write_platform

_LONGEST_NAME = 60


def _path(name: str) -> Path:
    return home("platforms") / f"{name}.toml"


def free_name(wish: str) -> str:
    """Return a name close to `wish` that suits a file and that no platform has yet."""
    plain = re.sub(r"[^\w -]+", "-", wish)[:_LONGEST_NAME].strip("- ") or "platform"
    taken = {name.casefold() for name in (*preset_names(), *own_platforms())}
    names = (f"{plain} {number}" if number > 1 else plain for number in count(1))
    return next(name for name in names if name.casefold() not in taken)


def add_platform(platform: Platform) -> Platform:
    """Save a platform as a new one, and return it under the free name that it was given."""
    added = platform.but(name=free_name(platform.name))
    write_platform(_path(added.name), added)
    return added


def save_platform(name: str, platform: Platform) -> None:
    """Save a platform under this name, replacing any of the operator's own that has it."""
    write_platform(_path(name), platform.but(name=name))


def remove_platform(name: str) -> Path:
    """Move a platform's file to the `removed` folder, and return its new path."""
    folder = home("platforms", "removed")
    places = (folder / f"{name}{f' {n}' if n > 1 else ''}.toml" for n in count(1))
    try:
        return _path(name).rename(next(place for place in places if not place.exists()))
    except OSError as error:
        raise InputError(f"cannot remove {name}: {error.strerror}") from error
