"""Estimating a signal's noise, and smoothing the signal without flattening its peaks."""

import math

import numpy as np

from model.base.arrays import Array

_NOISE_GAIN = 9 / 4  # a parabola through n samples leaves this / n of their variance
_WIDEST_FOR_COSTS = 101  # samples


def noise_of(values: Array) -> float:
    """Return the standard deviation of a signal's white noise.

    It is found from second differences, in which smooth motion barely shows.
    """
    bends = np.abs(np.diff(values[np.isfinite(values)], 2))
    return float(np.median(bends)) / 0.6745 / math.sqrt(6) if len(bends) else 0.0


def quieted(values: Array, noise: float, wanted: float, widest: int) -> tuple[Array, float]:
    """Return the values smoothed by a Savitzky-Golay parabola, and the noise that is left.

    The filter is wide enough to lower the standard deviation `noise` to `wanted`, but spans no more
    than about `widest` samples.
    """
    half = int(min(_NOISE_GAIN * (noise / wanted) ** 2, widest, len(values) - 1) // 2)
    if half < 2:
        return values, noise
    offsets = np.arange(-half, half + 1.0)
    weights = 3 * half**2 + 3 * half - 1 - 5 * offsets**2
    weights /= weights.sum()
    padded = np.pad(values, half, mode="reflect")  # a step begins and ends at rest
    return np.convolve(padded, weights, "valid"), noise * float(np.linalg.norm(weights))


def without_noise(values: Array) -> Array:
    """Return a flight's signal smoothed over a fortieth of its length, to take a cost from it.

    Noise would otherwise count as an error for the whole flight.
    """
    return quieted(values, noise_of(values), 1e-9, min(len(values) // 40, _WIDEST_FOR_COSTS))[0]
