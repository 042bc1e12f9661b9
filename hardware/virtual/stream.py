"""Samples as the messages that a platform streams."""

from collections.abc import Iterator

import numpy as np

from hardware.mavlink.protocol import BOOT_CLOCK_MS, Message, mavlink
from model.base.arrays import Array
from model.base.samples import Samples
from model.base.units import short_way
from model.timeseries.mavlink_columns import vector_columns


def microseconds(time_s: float) -> int:
    """Return a time in seconds as a whole number of microseconds."""
    return round(time_s * 1e6)


def boot_ms(time_s: float) -> int:
    """Return a time in seconds as MAVLink's `time_boot_ms`, which wraps at 32 bits."""
    return microseconds(time_s) // 1000 % BOOT_CLOCK_MS


def _rows(values: Array) -> list[list[float]]:
    return values.astype(np.float32).tolist()


def stream_messages(samples: Samples, *, wraps: bool = True) -> Iterator[Message]:
    """Yield each sample's vectors, and then the ATTITUDE that closes it.

    If it `wraps`, the angles are brought within half a turn.
    """
    standard = vector_columns(list(samples.channels))
    named = {name: samples.columns(each) for name, each in standard.items()} | dict(samples.signals)
    with np.errstate(over="ignore", invalid="ignore"):  # a diverged flight streams too
        vectors = [(name.encode(), _rows(values)) for name, values in named.items()]
        angles = short_way(samples.angles_deg) if wraps else samples.angles_deg
        motion = _rows(np.radians(np.hstack([angles, samples.rates_deg_s])))
    for index, time_s in enumerate(samples.time_s.tolist()):
        for name, rows in vectors:
            yield mavlink.MAVLink_debug_vect_message(name, microseconds(time_s), *rows[index])
        yield mavlink.MAVLink_attitude_message(boot_ms(time_s), *motion[index])
