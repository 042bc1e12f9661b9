"""Axis names, and the conversions between SI and the operator's units."""

import math

import numpy as np

from model.base.arrays import Array

AXES = ("roll", "pitch", "yaw")

RPM = 60 / math.tau  # per rad/s


def short_way(degrees: Array) -> Array:
    """Return the equivalent angles [deg] within ±180°."""
    return degrees - 360 * np.round(degrees / 360)
