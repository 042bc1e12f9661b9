"""Frequency responses of one axis's loop, for whole batches of gains at once."""

import math
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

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


def law_response(law: LinearLaw, omega: Array) -> Response:
    """From the measured angle to minus the command. Gains may be arrays: [candidate, frequency]."""
    kp, ki, kd = (np.asarray(gain)[..., None] for gain in law[:3])
    s = 1j * omega
    return kp + ki * (1 / s) + kd * (s / (law.filter_s * s + 1))


def phase_margin(loop: Response) -> Array:
    """The smallest margin [deg] of each row of `loop[candidate, frequency]`; infinite if none."""
    power = loop.real**2 + loop.imag**2
    rows, at = np.nonzero((power[:, :-1] > 1) != (power[:, 1:] > 1))
    before, after = np.log(loop[rows, at] + 1e-300), np.log(loop[rows, at + 1] + 1e-300)
    turn = np.angle(np.exp(1j * (after.imag - before.imag)))
    phase = before.imag + turn * before.real / (before.real - after.real)
    margins = np.degrees(phase) % 360 - 180
    smallest = np.full(len(loop), np.inf)
    widest_first = np.argsort(-np.abs(margins))
    smallest[rows[widest_first]] = margins[widest_first]
    return np.where(power[:, -1] > 1, 0.0, smallest)  # still above 1 at the Nyquist frequency
