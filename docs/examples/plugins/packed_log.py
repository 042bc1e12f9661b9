"""A log reader: a file that begins with "PACK1", followed by records of a time and a yaw."""

from pathlib import Path

import numpy as np

from slewdeck.extend import LogReader

SIGNATURE = b"PACK1"
RECORD = np.dtype([("milliseconds", "<u4"), ("centidegrees", "<i2")])


def read(path: Path) -> dict[str, np.ndarray]:
    """Return the columns, under headings that name their units."""
    records = np.fromfile(path, RECORD, offset=len(SIGNATURE))
    return {"time_ms": records["milliseconds"], "yaw_deg": records["centidegrees"] / 100}


PACKED = LogReader(
    "packed", "Packed log", lambda head: head.startswith(SIGNATURE), read, (".pack",)
)
