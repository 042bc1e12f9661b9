"""What a short motion shows about the signs of a table's gyros and wheel encoders."""

import math
from typing import Literal

import numpy as np

from model.base.arrays import Array
from model.base.samples import Samples
from model.base.units import short_way
from model.config.platform import Platform

Sign = Literal["right", "reversed", "unknown"]
_CLEAR_CORRELATION = 0.7
_FEWEST_SAMPLES = 10
_SAME_TURN = 3.0  # a factor; beyond it, the motion was too quick for the samples


def _integral(values: Array, time_s: Array) -> Array:
    """Integrate by trapezoids. Importing SciPy's would stall the link while the table is armed."""
    areas = np.diff(time_s) * (values[1:] + values[:-1]).T / 2
    return np.concatenate([np.zeros_like(values[:1]), np.cumsum(areas.T, axis=0)])


def _sign_of(
    first: Array, second: Array, explained_by: list[Array], within: float = math.inf
) -> Sign:
    """Return the sign of two signals' correlation, once the other terms are fitted and removed.

    It is unknown if it is weak, or if their sizes are not `within` this factor of each other.
    """
    pair = np.column_stack([first, second])
    if len(pair) < _FEWEST_SAMPLES or not np.isfinite(pair).all():
        return "unknown"
    terms = np.column_stack([np.ones(len(pair)), *explained_by])
    a, b = (pair - terms @ np.linalg.lstsq(terms, pair, rcond=None)[0]).T
    smaller, larger = sorted(np.linalg.norm([a, b], axis=1))
    if abs(a @ b) <= _CLEAR_CORRELATION * smaller * larger + 1e-9 or larger > within * smaller:
        return "unknown"
    return "right" if a @ b > 0 else "reversed"


def _filled(values: Array, time_s: Array) -> Array:
    """Return each column with its gaps bridged. One that has no number at all stays NaN."""
    known = np.isfinite(values)
    columns = [
        np.interp(time_s, time_s[where], each[where]) if where.any() else each
        for each, where in zip(values.T, known.T, strict=True)
    ]
    return np.column_stack(columns)


class Evidence:
    """Compares the angles, rates and wheel speeds of one motion, to find a reversed sensor."""

    def __init__(self, samples: Samples, platform: Platform | None) -> None:
        self._time_s = time_s = samples.time_s - samples.time_s[0]
        self._by_gyro = _integral(_filled(samples.rates_deg_s, time_s), time_s)
        self._by_angles = self._turned(samples.angles_deg)
        if platform and platform.wheels and platform.body:
            speeds, self.wheel_names = platform.wheel_speeds_in(samples), platform.wheel_names
            self._shares = platform.allocation @ platform.body.inertia
            self.wheel_axes = platform.wheel_axes
        else:
            speeds, self.wheel_names = samples.wheels_rpm, ("x", "y", "z")
            self._shares = self.wheel_axes = np.eye(3)
        self._spun = _integral(_filled(speeds, time_s), time_s)

    def _turned(self, angles_deg: Array) -> Array:
        """Return how far the body has turned about its own axes [deg], as [sample, axis]."""
        steps = np.nan_to_num(short_way(np.diff(angles_deg, axis=0, prepend=angles_deg[:1])))
        roll, pitch, _ = np.radians(np.nan_to_num(angles_deg)).T
        by_roll, by_pitch, by_yaw = steps.T
        about = [
            by_roll - by_yaw * np.sin(pitch),
            by_pitch * np.cos(roll) + by_yaw * np.sin(roll) * np.cos(pitch),
            by_yaw * np.cos(roll) * np.cos(pitch) - by_pitch * np.sin(roll),
        ]
        return np.where(np.isfinite(angles_deg).any(axis=0), np.cumsum(about, axis=1).T, np.nan)

    def gyro(self, axis: int) -> Sign:
        """Return whether the gyro agrees with the angle, whatever its bias."""
        turns = self._by_angles[:, axis], self._by_gyro[:, axis]
        return _sign_of(*turns, [self._time_s], within=_SAME_TURN)

    def encoder(self, wheel: int) -> Sign:
        """Return whether a wheel's speed changes against the body's turn, as momentum demands.

        Imbalance, drag and a pendulum's pull change the momentum too, and are fitted.
        """
        turned = np.where(np.isnan(self._by_angles), self._by_gyro, self._by_angles)
        reaction, time_s = -np.nan_to_num(turned) @ self._shares[wheel], self._time_s
        dragged = _integral(reaction, time_s)
        outside = [time_s, time_s**2, dragged, _integral(dragged, time_s)]
        return _sign_of(reaction, self._spun[:, wheel], outside)
