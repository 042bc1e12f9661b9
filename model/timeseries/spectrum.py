"""The spectrum of a recorded signal."""

import numpy as np

from model.base.arrays import Array
from model.base.errors import InputError

_FEWEST_SAMPLES = 32
_LONGEST_SEGMENT = 1 << 14


def spectrum(time: Array, signals: Array) -> tuple[Array, Array]:
    """Return frequencies [Hz] and the amplitude density [unit/√Hz] of `signals[signal, sample]`.

    It uses Welch's method, after resampling evenly. A signal with no known value gives NaN.
    """
    from scipy.signal import welch

    intervals = np.diff(time)
    if len(time) < _FEWEST_SAMPLES or not intervals.any():
        raise InputError(f"a spectrum needs at least {_FEWEST_SAMPLES} samples")
    interval = max(float(np.median(intervals[intervals > 0])), float(np.mean(intervals)) / 4)
    even = np.arange(time[0], time[-1] + interval / 2, interval)
    resampled = np.full((len(signals), len(even)), np.nan)
    for row, signal in zip(resampled, signals, strict=True):
        if (known := np.isfinite(signal)).any():
            row[:] = np.interp(even, time[known], signal[known])
    segment = min(max(len(even) // 4, _FEWEST_SAMPLES), _LONGEST_SEGMENT, len(even))
    frequencies, power = welch(resampled, 1 / interval, nperseg=segment)
    return frequencies[1:], np.sqrt(power[:, 1:])
