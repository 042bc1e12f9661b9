"""Every upload, one small file each, so that any of them can be undone."""

import secrets
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import datetime
from pathlib import Path
from typing import Any

import numpy as np

from model.base.errors import InputError
from model.base.files import read_toml, write_toml
from model.base.home import home
from model.laws.gains import Gains

MOST_LISTED = 500
_SEARCHED = 30
_MISSED = ".missed"  # marks an upload that could not be written, until the next one is


@dataclass(frozen=True)
class Upload:
    """One entry of the history: the gains that were sent, those before, and the outcome."""

    when: datetime
    url: str
    name: str  # of the gains
    outcome: str
    message: str
    gains: Gains
    previous: Gains | None  # None if they could not be read


def add_upload(
    url: str, name: str, outcome: str, message: str, gains: Gains, previous: Gains | None
) -> None:
    """Add an upload to the history, dated now. Raises InputError if it cannot be written."""
    when = datetime.now().astimezone()
    table = {"when": when, "url": url, "name": name, "outcome": outcome, "message": message}
    sets = {"gains": gains.table()} | ({"previous": previous.table()} if previous else {})
    path = home("history") / f"{when.timestamp():017.6f}-{secrets.token_hex(2)}.toml"
    try:
        write_toml(path, table | sets)
    except InputError:
        with suppress(OSError):  # a full disk usually still takes an empty file
            path.with_suffix(_MISSED).touch()
        raise
    for mark in path.parent.glob(f"*{_MISSED}"):
        with suppress(OSError):
            mark.unlink()


def latest_is_missing() -> bool:
    """Return whether the latest upload could not be written to the history, or cannot be read."""
    folder = home("history")
    try:
        if newest := max(folder.glob("*.toml"), default=None):
            _read(newest)
    except InputError:
        return True
    return any(folder.glob(f"*{_MISSED}"))


def _read(path: Path) -> Upload:
    table = read_toml(path)

    def entry(key: str, kind: type) -> Any:
        if not isinstance(table.get(key), kind):
            raise InputError(f"{path}: {key} is missing or wrong")
        return table[key]

    def gains(key: str) -> Gains:
        return Gains.from_table(entry(key, Mapping), str(path))

    url, name, outcome, message = (entry(k, str) for k in ("url", "name", "outcome", "message"))
    previous = gains("previous") if "previous" in table else None
    return Upload(entry("when", datetime), url, name, outcome, message, gains("gains"), previous)


def with_origin(gains: Gains) -> Gains:
    """Return the gains with the record of how they were found, if a recent upload has it."""
    with suppress(InputError):
        for upload in () if gains.origin else read_history(_SEARCHED)[0]:
            known = upload.gains
            alike = (known.law, known.axes) == (gains.law, gains.axes)
            if alike and known.origin and np.allclose(known.array, gains.array, 1e-6, 0):
                return replace(gains, origin=known.origin)
    return gains


def read_history(most: int = MOST_LISTED) -> tuple[list[Upload], list[str]]:
    """Return the uploads, newest first, and a sentence for each that could not be read."""
    uploads, problems = [], []
    if any(home("history").glob(f"*{_MISSED}")):
        problems.append("the latest upload could not be written to the history, and is not listed")
    for path in sorted(home("history").glob("*.toml"), reverse=True)[:most]:
        try:
            uploads.append(_read(path))
        except InputError as error:
            problems.append(str(error))
    return uploads, problems
