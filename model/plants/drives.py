"""Converting the keys of [wheels] to the terms of the equation in `model.plants.wheel`."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from model.base.arrays import Array
from model.base.units import RPM
from model.config.platform import Platform
from model.laws.loop_settings import NEGLIGIBLE_LAG_S, lag_shares
from model.plants.wheel import Wheel


class Drives(NamedTuple):
    """The wheels of several variants of one platform, in SI units. Arrays are [variant, wheel]."""

    inertia: Array
    command_gain: Array
    max_command: Array
    dead_band: Array
    torque_per_command: Array
    idle_torque: Array
    damping: Array  # the drive's torque per unit of the wheel's momentum [1/s]
    max_torque: Array  # 0 for a wheel that has failed
    max_momentum: Array
    lag: Array
    friction: Array  # viscous torque per unit of momentum [1/s]
    dry_friction: Array
    start_momentum: Array


def drives_of(platforms: Sequence[Platform]) -> Drives:
    """Return the terms of each variant's wheels. All variants have the same kind of drive."""
    # Most variants share their wheels, and reading their keys takes longer than simulating them.
    distinct = {(id(each.wheels), each.manoeuvre.start_wheel_rpm): each for each in platforms}
    if not all(each.rigid[1].inertia_kg_m2 or each.rigid[1].max_momentum_nms for each in platforms):
        sources, places = platforms, list(range(len(platforms)))  # their inertia follows the body's
    else:
        order = {key: place for place, key in enumerate(distinct)}
        sources = list(distinct.values())
        places = [order[id(each.wheels), each.manoeuvre.start_wheel_rpm] for each in platforms]
    return Drives._make(term[places] for term in _drives_of(sources))


def _drives_of(platforms: Sequence[Platform]) -> Drives:
    def each(key: str) -> Array:
        return np.array([platform.per_wheel(key) for platform in platforms], float)

    inertia = np.array([platform.wheel_inertia for platform in platforms])
    drive, zero = platforms[0].rigid[1].drive, np.zeros_like(inertia)
    max_command, dead_band, per_command, idle, damping = zero + np.inf, zero, zero + 1, zero, zero
    if drive == "duty":
        max_command, dead_band, stall = zero + 1, each("dead_band"), each("stall_torque_nm")
        per_command = stall / (1 - dead_band)
        damping = stall / (inertia * each("no_load_rpm") / RPM)
    elif drive == "speed":
        damping = 1 / each("speed_lag_s")
        per_command = inertia * damping / RPM
        idle = -per_command * each("bias_rpm")
    max_torque = each("max_torque_nm")
    for variant, platform in enumerate(platforms):
        max_torque[variant, [number - 1 for number in platform.rigid[1].failed]] = 0.0
    return Drives(
        inertia,
        each("command_gain"),
        max_command,
        dead_band,
        per_command,
        idle,
        damping,
        max_torque,
        each("max_momentum_nms"),
        each("lag_s") * (each("lag_s") >= NEGLIGIBLE_LAG_S),
        each("friction_nms") / inertia,
        each("dry_friction_nm"),
        each("start_wheel_rpm") / RPM * inertia,
    )


def pack_wheels(drives: Drives, axes: Array, allocation: Array, dt: float) -> Array:
    """Return the wheels' records, one below another, for steps of `dt` seconds.

    `axes` and `allocation` are [variant, wheel, 3].
    """
    variants, wheels = drives.inertia.shape
    lag_retained, lag_mean = lag_shares(drives.lag, dt)
    fields = {
        "axis": axes,
        "allocation": allocation * drives.command_gain[..., None],
        "damping_relief": 1 / (1 + drives.damping * dt / 2 * (1 - lag_mean)),
        "lag_retained": lag_retained,
        "lag_mean": lag_mean,
        "friction": -np.expm1(-drives.friction * dt) / dt,
        "momentum": drives.start_momentum,
    }
    same = ("max_command", "dead_band", "torque_per_command", "idle_torque", "damping")
    for name in (*same, "max_torque", "max_momentum", "dry_friction"):
        fields[name] = getattr(drives, name)
    return np.vstack(
        [
            Wheel.pack(variants, **{name: values[:, wheel] for name, values in fields.items()})
            for wheel in range(wheels)
        ]
    )
