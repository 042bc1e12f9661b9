"""Readers that plug-ins offer for a lab's own kinds of log."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from model.base.arrays import Array
from model.base.errors import InputError, SlewdeckError
from records.foreign.columns.sheet import Column, Sheet, distinct


@dataclass(frozen=True)
class LogReader:
    """A reader of one kind of log. Its columns are then understood as those of a CSV file are."""

    name: str
    title: str
    recognises: Callable[[bytes], bool]
    """Says from the first 8 kB of a file whether it is of this kind."""
    read: Callable[[Path], Mapping[str, ArrayLike]]
    """Returns the columns by heading, such as `time_s` and `yaw_deg`, all of one length."""
    suffixes: tuple[str, ...] = ()
    """The endings, such as ".bin", under which the window's file dialog lists such files."""


LOG_READERS: dict[str, LogReader] = {}
"""The readers that plug-ins offer, by name."""


def read_by_plug_in(path: Path, head: bytes) -> Sheet | None:
    """Return a file's columns from the first plug-in that recognises it, or None if none does."""
    for reader in LOG_READERS.values():
        try:
            recognised = reader.recognises(head)
        except Exception:  # a reader that trips over another kind of file must not block that kind
            continue
        if recognised:
            return _read(reader, path)
    return None


def _numbers(reader: LogReader, heading: str, column: ArrayLike) -> Array:
    try:
        return np.array(column, float)
    except (TypeError, ValueError) as error:
        raise InputError(
            f"the plug-in's reader {reader.name} must give numbers, and its column {heading} "
            f"holds something else ({error})"
        ) from error


def _read(reader: LogReader, path: Path) -> Sheet:
    try:
        found = {
            str(name): _numbers(reader, name, each) for name, each in reader.read(path).items()
        }
    except SlewdeckError:
        raise
    except Exception as error:
        raise InputError(
            f"the plug-in's reader {reader.name} failed on {path}: {type(error).__name__}: {error}"
        ) from error
    shapes = {each.shape for each in found.values()}
    if len(shapes) != 1 or len(shape := shapes.pop()) != 1 or not shape[0]:
        raise InputError(
            f"the plug-in's reader {reader.name} must give columns of numbers that all have the "
            f"same length, and did not for {path}"
        )
    columns = [Column(*each) for each in zip(distinct(found), found.values(), strict=True)]
    return Sheet(columns, np.arange(1.0, shape[0] + 1))
