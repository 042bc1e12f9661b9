"""How the columns of samples travel in MAVLink messages, for the live link and for its logs."""

import math
from collections.abc import Mapping, Sequence

import numpy as np

from model.base.arrays import Array
from model.base.samples import (
    ANGLES,
    COLUMNS,
    COMMAND_CHANNELS,
    RATES,
    TARGET_RATE_CHANNELS,
    TARGETS,
    TORQUE_CHANNELS,
    TORQUES,
    WHEEL_CHANNELS,
    WHEELS,
    Samples,
)

WHEEL_SPEEDS, WHEEL_TORQUES, COMMANDS = "RW_RPM", "RW_TRQ", "CTL_CMD"
RATES_ONLY = 0b1000_0000  # the type_mask of a rate target: its attitude is ignored
VECTOR_LIFE_S, VALUE_LIFE_S = 1.0, 10.0  # how long a vector or a named value stays valid

_LETTERED = {WHEEL_SPEEDS: COLUMNS[WHEELS], WHEEL_TORQUES: COLUMNS[TORQUES]}
_NUMBERED = {
    vector + suffix: names[first : first + 3]
    for vector, names in ((WHEEL_SPEEDS, WHEEL_CHANNELS), (WHEEL_TORQUES, TORQUE_CHANNELS))
    for suffix, first in (("", 0), ("2", 3), ("3", 6))
}
STANDARD_VECTORS = (*_NUMBERED, COMMANDS)
_NEAR_HALF_A_TURN_DEG = 179.0
_SAME_ANGLE_DEG = 0.1


def assemble(
    table: Array, vectors: Mapping[str, Array], values: Mapping[str, Array], rate_targets: Array
) -> Samples:
    """Return the samples that a platform's messages amount to.

    `table` has the times, angles, rates and targets, and is filled in further. `vectors` are
    [sample, 3] and `values` are [sample], by their names on the wire. `rate_targets` are in deg/s.
    The wheels are x, y and z, unless there is a vector for a fourth wheel or beyond.
    """
    numbered = any(name in vectors for name in _NUMBERED.keys() - _LETTERED.keys())
    columns = {COMMANDS: COMMAND_CHANNELS, **(_NUMBERED if numbered else _LETTERED)}
    named = {
        name: column
        for vector, names in columns.items()
        if vector in vectors
        for name, column in zip(names, vectors[vector].T, strict=False)
    }
    # A platform has no target for an axis that it lacks.
    table[:, TARGETS][np.isnan(table[:, ANGLES])] = np.nan
    rate_targets = np.where(np.isnan(table[:, RATES]), np.nan, rate_targets)
    named |= zip(TARGET_RATE_CHANNELS, rate_targets.T, strict=True)
    channels = {}
    for name, column in named.items():
        if name in COLUMNS:
            table[:, COLUMNS.index(name)] = column
        elif not np.isnan(column).all():
            channels[name] = column
    signals = {name: each for name, each in vectors.items() if name not in STANDARD_VECTORS}
    return Samples(table, signals, channels | dict(values))


def vector_columns(names: Sequence[str]) -> dict[str, Sequence[str]]:
    """Return the vectors that carry the wheels and commands among `names`, and each one's columns.

    Numbered wheels always include RW_RPM2, which tells the station that they are not x, y and z.
    """
    vectors: dict[str, Sequence[str]] = dict(_LETTERED)
    if not {*WHEEL_CHANNELS, *TORQUE_CHANNELS}.isdisjoint(names):
        always = (*_LETTERED, f"{WHEEL_SPEEDS}2")
        vectors = {
            vector: (*columns, "")[:3]
            for vector, columns in _NUMBERED.items()
            if vector in always or not set(columns).isdisjoint(names)
        }
    if not set(COMMAND_CHANNELS).isdisjoint(names):
        vectors[COMMANDS] = COMMAND_CHANNELS
    return vectors


def turn_fields(target_deg: Sequence[float]) -> list[float]:
    """Return the body-rate fields of an attitude target whose whole turns count.

    A quaternion cannot tell 270° from -90°, so these otherwise unused fields repeat such an
    angle, in radians. They are 0 for an angle that is well within half a turn.
    """
    return [math.radians(a) if abs(a) > _NEAR_HALF_A_TURN_DEG else 0.0 for a in target_deg]


def with_turns(angles_deg: Sequence[float] | Array, fields: Sequence[float] | Array) -> Array:
    """Return a target's angles [deg] with the whole turns that its `turn_fields` add."""
    with np.errstate(invalid="ignore"):
        apart = np.degrees(fields) - np.asarray(angles_deg)
        turns = 360 * np.round(apart / 360)
        return np.add(angles_deg, np.where(np.abs(apart - turns) < _SAME_ANGLE_DEG, turns, 0.0))
