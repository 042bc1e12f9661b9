"""Samples as CSV. What is not known is an empty cell."""

import re
from pathlib import Path

import numpy as np

from model.files import replacing
from model.samples import COLUMNS, Samples
from model.units import AXES

_ROWS_AT_A_TIME = 10_000


def named_columns(samples: Samples) -> tuple[list[str], np.ndarray]:
    """The standard columns, then each further signal's, and the table under those names."""
    names, columns = list(COLUMNS), [samples.table]
    for wire, signal in samples.signals.items():
        # The name came over the wire, so it must not be able to begin a spreadsheet's formula.
        plain = re.sub(r"[^a-z0-9]+", "_", wire.lower()).strip("_")
        names += [f"{axis}_{plain}" for axis in AXES]
        columns.append(signal)
    return names, np.hstack(columns)


def write_csv(path: Path, samples: Samples) -> None:
    names, table = named_columns(samples)
    row = ",".join(["%.12g"] + ["%.9g"] * (len(names) - 1)) + "\n"
    with replacing(path) as file:
        file.write((",".join(names) + "\n").encode())
        for first in range(0, len(table), _ROWS_AT_A_TIME):
            rows = table[first : first + _ROWS_AT_A_TIME]
            rows = np.where(np.isfinite(rows), rows + 0.0, np.nan)
            file.write((row * len(rows) % tuple(rows.ravel().tolist())).replace("nan", "").encode())
