"""A run's samples as CSV or for MATLAB, and gains as a C header."""

import re
from collections.abc import Mapping
from pathlib import Path

import numpy as np

from model.arrays import Array
from model.c_source import gains_header
from model.files import replacing, write_text
from model.gains import Gains, write_gains
from model.run import Run
from model.samples import COLUMNS, Samples
from model.units import AXES
from records.figures import write_plot

_ROWS_AT_A_TIME = 10_000
_LONGEST_NAME = 56  # MATLAB's limit is 63, and a number may have to follow


def named_columns(samples: Samples, channels: Mapping[str, Array] | None) -> dict[str, Array]:
    """The standard columns, then the others under names that are safe.

    Those names came over the wire or from a log. Each becomes a MATLAB identifier, which also
    cannot begin a spreadsheet's formula.
    """
    columns = dict(zip(COLUMNS, samples.table.T, strict=True))
    others = [
        (f"{axis}_{wire}", column)
        for wire, signal in samples.signals.items()
        for axis, column in zip(AXES, signal.T, strict=True)
    ]
    for given, column in [*others, *{**samples.channels, **(channels or {})}.items()]:
        plain = re.sub(r"[^a-z0-9]+", "_", given.lower()).strip("_")[:_LONGEST_NAME]
        name = plain = plain if plain[:1].isalpha() else f"c_{plain}"
        for number in range(2, len(columns) + 2):
            if name not in columns:
                break
            name = f"{plain}_{number}"
        columns[name] = column
    return columns


def write_csv(path: Path, samples: Samples, channels: Mapping[str, Array] | None = None) -> None:
    """What is not known is an empty cell."""
    columns = named_columns(samples, channels)
    row = ",".join(["%.15g"] + ["%.9g"] * (len(columns) - 1)) + "\n"
    with replacing(path) as file:
        file.write((",".join(columns) + "\n").encode())
        for first in range(0, len(samples), _ROWS_AT_A_TIME):
            rows = np.column_stack([c[first : first + _ROWS_AT_A_TIME] for c in columns.values()])
            rows = np.where(np.isfinite(rows), rows + 0.0, np.nan)
            file.write((row * len(rows) % tuple(rows.ravel().tolist())).replace("nan", "").encode())


def write_mat(path: Path, samples: Samples, channels: Mapping[str, Array] | None = None) -> None:
    """One column vector for each column of the CSV."""
    from scipy.io import savemat

    with replacing(path) as file:
        savemat(file, named_columns(samples, channels), oned_as="column", do_compression=True)


def export_gains(path: Path, gains: Gains) -> None:
    """As a C header if its name ends in .h; else as a gains file."""
    if path.suffix.lower() == ".h":
        write_text(path, gains_header(gains))
    else:
        write_gains(path, gains)


def export_run(path: Path, run: Run) -> None:
    """In the form that its name calls for."""
    suffix = path.suffix.lower()
    if suffix in (".png", ".svg"):
        write_plot(path, run)
    else:
        (write_mat if suffix == ".mat" else write_csv)(path, run.samples, run.channels)
