"""Frequency responses of one axis's loop, for whole batches of gains at once."""

import math
from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from model.arrays import Array
from model.laws.law import LinearLaw
from model.loop import Loop
from model.plants import plant_of
from model.platform import Platform

Response: TypeAlias = NDArray[np.complex128]

_POINTS_PER_DECADE = 40


def dead_time(loop: Loop) -> float:
    """The delay, and the half step by which a held command is late on average [s]."""
    return loop.delay_s + (0.0 if loop.continuous else loop.dt / 2)


def frequencies(platform: Platform) -> Array:
    """From far slower than the manoeuvre up to the Nyquist frequency [rad/s]."""
    slowest, fastest = 0.02 / platform.manoeuvre.duration_s, math.pi * platform.loop.rate_hz
    return np.geomspace(slowest, fastest, round(_POINTS_PER_DECADE * math.log10(fastest / slowest)))


def plant_response(platform: Platform, axis: int, omega: Array) -> Response:
    """From an axis's command to its angle, dead time included."""
    numerator, denominator = plant_of(platform).transfer(platform, axis)
    s = 1j * omega
    late = np.exp(-s * dead_time(platform.loop))
    return np.polyval(numerator, s) / np.polyval(denominator, s) * late


def law_response(law: LinearLaw, omega: Array, sensor_lag_s: ArrayLike = 0.0) -> Response:
    """Return the response from the true angle to minus the command, as [candidate, frequency].

    The gains may be arrays. The angle is read through `sensor_lag_s`, and the gyro is not.
    """
    s = 1j * omega
    slope = s / (law.filter_s * s + 1)
    kp, ki, kd = (np.asarray(gain)[..., None] for gain in law[:3])
    outer = (kp + ki * (1 / s)) / (np.asarray(sensor_lag_s)[..., None] * s + 1) + kd * slope
    if law.inner is None:
        return outer
    kp, ki, kd = (np.asarray(gain)[..., None] for gain in law.inner)
    steady = kp + ki * (1 / s)
    return (steady + kd * slope * law.derivative_on_error) * outer + (steady + kd * slope) * s


def phase_margin(loop: Response, times: Response | float = 1.0) -> Array:
    """The smallest margin [deg] of each `(loop * times)[..., frequency]`; infinite if none.

    The product is formed only at the crossovers, so many laws times many plants stays cheap.
    """
    with np.errstate(divide="ignore"):
        above = np.abs(loop) > 1 / np.abs(times)
    crossing = np.flatnonzero(above[..., :-1] != above[..., 1:])
    rows, at = np.divmod(crossing, above.shape[-1] - 1)
    place = np.unravel_index(rows, above.shape[:-1])
    first, second = np.broadcast_arrays(loop, times)
    before, after = (np.log(first[*place, i] * second[*place, i] + 1e-300) for i in (at, at + 1))
    turn = np.angle(np.exp(1j * (after.imag - before.imag)))
    phase = before.imag + turn * before.real / (before.real - after.real)
    margins = np.degrees(phase) % 360 - 180
    smallest = np.full(above.shape[:-1], np.inf)
    widest_first = np.argsort(-np.abs(margins))
    smallest.flat[rows[widest_first]] = margins[widest_first]
    return np.where(above[..., -1], 0.0, smallest)  # still above 1 at the Nyquist frequency
