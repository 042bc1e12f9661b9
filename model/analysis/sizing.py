"""Gains and search bounds from a platform's physics, so that a new one needs no set-up."""

import math
import os

import numpy as np

from model.base.errors import InputError, unknown
from model.base.files import typed_path
from model.config.platform import Platform
from model.laws import LAWS
from model.laws.gains import Gains, read_gains
from model.laws.law import AxisSizing, Law
from model.plants import plant_of

_SMALLEST_MOVE_DEG = 1.0


def axis_sizing(platform: Platform, axis: int, law: Law = LAWS["pid"]) -> AxisSizing:
    """Return the scale of an axis under a law. `axis` counts among the platform's own axes."""
    strength = plant_of(platform).strength(platform, axis)
    manoeuvre, loop, sizes = platform.manoeuvre, platform.loop, platform.move_sizes(law)
    move = math.radians(max(sizes[axis], 0.1 * max(sizes)) or _SMALLEST_MOVE_DEG)
    if law.tracks_rate:
        quickest = ramp = move / strength.acceleration
    else:  # full torque and then full braking, with a coast between them if the wheel fills
        peak_rate = min(math.sqrt(move * strength.acceleration), strength.top_rate)
        ramp = peak_rate / strength.acceleration if math.isfinite(peak_rate) else 0.0
        quickest = ramp + move / peak_rate
    total_lag = loop.dt + loop.delay_s + loop.derivative_filter_s + strength.lag_s
    useful = max(12 / quickest, 2 / ramp if ramp else 0.0) if quickest else math.inf
    fastest = min(useful, 0.6 / total_lag)
    unhurried = 3 / quickest if quickest else 20 / manoeuvre.duration_s
    comfortable = min(unhurried, 0.15 / (total_lag + platform.sensors.lag_s))
    return AxisSizing(*strength[:3], comfortable, fastest, move, strength.damping)


def sized_gains(platform: Platform, law: Law) -> Gains:
    """Return gentle gains for a law, chosen from the platform's inertia, limits and delays."""
    rows = []
    for axis in range(len(platform.axes)):
        values = law.starting_values(axis_sizing(platform, axis, law))
        rows.append([float(f"{values.get(p.name, p.default):.4g}") for p in law.parameters])
    return Gains.from_array(law, platform.axes, np.array(rows))


def starting_gains(platform: Platform, law: Law | None = None) -> Gains:
    """Return the gains that a platform starts with, for `law` if one is given.

    They are the set that `starting_gains` names, or else its first set, or else `sized_gains`.
    """
    sets = platform.gain_sets
    named = [sets[platform.starting_gains]] if platform.starting_gains else []
    for gains in [*named, *sets.values()]:
        if law is None or gains.law is law:
            return gains
    return sized_gains(platform, law or LAWS["pid"])


def gains_for(platform: Platform | None, source: Gains | str | os.PathLike[str]) -> Gains:
    """Return the gains in a file, or one of the platform's sets if there is a platform."""
    if isinstance(source, Gains):
        return source
    name = os.fspath(source)
    return load_gains(platform, name) if platform else read_gains(typed_path(name))


def load_gains(platform: Platform, name: str | None) -> Gains:
    """Return one of the platform's gain sets by name, or a file's gains by its path.

    A `name` of None gives the platform's starting gains.
    """
    if name is None:
        return starting_gains(platform)
    sets = platform.gain_sets
    if name in sets:
        return sets[name]
    path = typed_path(name)
    if sets and not path.suffix and len(path.parts) <= 1 and not path.is_file():
        raise InputError(unknown("gain set", name, sets))
    return read_gains(path, platform.firmware_terms).on(platform.axes)
