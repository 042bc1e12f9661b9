"""The rigid body as a plant: from a platform's parameters to its record and its linear model."""

import math
from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from model.base.arrays import Array
from model.config.platform import Platform
from model.kernel.rotations import Quaternion, down, euler_rates, from_euler
from model.kernel.vectors import Vector
from model.plants.drives import Drives, drives_of, pack_wheels
from model.plants.plant import LinearPlant, Plant, Strength, Transfer
from model.plants.rigid_body import RigidBody, gravity_torque

_LONGEST_STEP_S = 0.05
_LONGEST_STICKING_STEP_S = 0.005  # dry friction can reverse only between two steps
_LARGEST_PHASE = 0.2  # of the body's fastest free motion, in one Runge-Kutta step [rad]
_LARGEST_HELD_PHASE = 0.05  # the same for a string or a drive, whose torque is held for a step
_MOST_SUBSTEPS = 200
# By the axis that is held: from "down" in body axes to the direction that cannot be turned about.
_GIMBALS = np.array(
    [
        [[0, 0, 1], [0, 0, 0], [-1, 0, 0]],
        [[0, 0, 0], [0, 0, 1], [0, -1, 0]],
        [[0, 0, 0], [0, 1, 0], [0, 0, 1]],
    ]
)


@lru_cache(maxsize=256)
def attitude_of(angles_deg: Vector) -> Quaternion:
    """Return the attitude quaternion for roll, pitch and yaw in degrees."""
    roll, pitch, yaw = map(math.radians, angles_deg)
    return from_euler((roll, pitch, yaw))


def _on_free_axes(platform: Platform, angles_deg: Vector) -> Vector:
    if len(free := platform.axis_indices) == 3:
        return angles_deg
    roll, pitch, yaw = (angle if axis in free else 0.0 for axis, angle in enumerate(angles_deg))
    return roll, pitch, yaw


def _steps_for(dt: float, per_second: float) -> int:
    return min(max(math.ceil(dt * per_second - 1e-9), 1), _MOST_SUBSTEPS)


def pack(platforms: Sequence[Platform]) -> Array:
    """Return a column for each platform: its body at the manoeuvre's start, and its wheels."""
    first, runs = platforms[0], len(platforms)
    bodies, dt, free = [each.rigid[0] for each in platforms], first.loop.dt, first.axis_indices
    inertia, drives = np.array([body.inertia_kg_m2 for body in bodies]), drives_of(platforms)
    if len(free) == 1:
        inverse = np.zeros_like(inertia)
        inverse[:, free, free] = 1 / inertia[:, free, free]
    else:
        inverse = np.linalg.inv(inertia)
    shared = all(each.rigid[1].axes is first.rigid[1].axes for each in platforms)
    shaped = [first] if shared else platforms
    axes, allocation = (
        np.broadcast_to(each, (runs, first.wheel_count, 3))
        for each in ([p.wheel_axes for p in shaped], [p.allocation for p in shaped])
    )
    stored = np.einsum("nw,nwi->ni", drives.start_momentum, axes)
    weight = np.array([body.weight_moment for body in bodies])
    drag, spring, dry = np.array(
        [(b.drag_nms, b.spring_nm_rad, b.dry_friction_nm) for b in bodies]
    ).T

    lightest = np.abs(inverse).max(axis=(1, 2))
    held = max(drives.damping.max(), np.sqrt(np.abs(spring) * lightest).max()) / _LARGEST_HELD_PHASE
    wheel_steps = _steps_for(dt, max(held, dry.any() / _LONGEST_STICKING_STEP_S))
    nutation = np.abs(stored).sum(axis=1) * lightest * (len(free) > 1)
    swing = np.sqrt(np.abs(weight).max(axis=1) * lightest) + drag * lightest + nutation
    span = dt / wheel_steps
    starts = [_on_free_axes(first, each.manoeuvre.start_deg) for each in platforms]
    rates = np.radians([_on_free_axes(first, each.manoeuvre.start_deg_s) for each in platforms])
    body = RigidBody.pack(
        runs,
        axes=len(free),
        wheel_count=first.wheel_count,
        wheel_steps=wheel_steps,
        substeps=_steps_for(span, max(1 / _LONGEST_STEP_S, swing.max() / _LARGEST_PHASE)),
        continuous=float(not first.loop.wrap),
        tilts=float(min(free) < 2),
        inverse_inertia=inverse,
        moments=inertia.diagonal(axis1=1, axis2=2) * np.isin(range(3), free),  # 0 on a held axis
        gimbal=np.tile(_GIMBALS[3 - sum(free)], (runs, 1, 1)) if len(free) == 2 else 0.0,
        weight_moment=weight,
        drag=drag,
        dry_friction=dry,
        spring=spring,
        tilt_stop=[body.tilt_stop + 1e-9 for body in bodies],  # starting on it is not a hit
        attitude=[attitude_of(start) for start in starts],
        momentum=stored + np.einsum("nij,nj->ni", inertia, rates),
        stored=stored,
        unwrapped=np.radians(starts)[:, ::2],
    )
    wheels = pack_wheels(drives, axes, allocation, span)
    return np.vstack([body[: RigidBody.rows("wheels").start], wheels])


def _about_target(platform: Platform) -> tuple[Array, Array]:
    """Return the Euler rates per body rate, and the restoring torque per radian, at the target."""
    body, target_deg = platform.rigid[0], _on_free_axes(platform, platform.manoeuvre.target_deg)
    target, weight, attitude = np.radians(target_deg), body.weight_moment, attitude_of(target_deg)
    kinematics = [euler_rates(attitude, tuple(unit)) for unit in np.eye(3)]

    def torque(offset: Array) -> Array:
        return np.array(gravity_torque(weight, from_euler(tuple(target + offset))))

    nudge = 1e-4
    slopes = [(torque(-nudge * unit) - torque(nudge * unit)) / (2 * nudge) for unit in np.eye(3)]
    stiffness = np.where(np.abs(slopes) > 1e-8 * np.abs(weight).max(), slopes, 0.0).T
    stiffness[:, 2] += body.spring_nm_rad * np.array(down(attitude))
    return np.array(kinematics).T, stiffness


def _working_drives(platform: Platform) -> Drives:
    """Return the terms of one platform's wheels, with no gain or damping for a failed wheel."""
    drives = Drives._make(term[0] for term in drives_of([platform]))
    working = drives.max_torque > 0
    return drives._replace(
        command_gain=drives.command_gain * working, damping=drives.damping * working
    )


def _torque_per_output(platform: Platform, drives: Drives) -> Array:
    """Return each wheel's initial torque [N·m] for one unit of the law's output, as [wheel, 3]."""
    return platform.allocation * (drives.command_gain * drives.torque_per_command)[:, None]


def linearised(platform: Platform) -> LinearPlant:
    """Return the model near the target, with the wheels at their starting or their bias speeds.

    Its states are the free angles, their body rates, the motors' torques and the wheels' momenta.
    """
    body, drives, free = platform.rigid[0], _working_drives(platform), platform.axis_indices
    kinematics, stiffness = _about_target(platform)
    axes, spin = len(free), platform.wheel_axes
    # The body's rate for each of the rate states: with a held axis, it turns about the others.
    turning = np.eye(3) if axes == 3 else np.linalg.inv(kinematics)[:, free]
    to_angles = kinematics if axes == 3 else np.eye(axes)
    inverse = np.linalg.solve(turning.T @ body.inertia @ turning, turning.T)
    momenta = drives.start_momentum
    if platform.rigid[1].drive == "speed":
        momenta = np.array(platform.per_wheel("bias_rpm")) * drives.inertia * math.tau / 60
    gyroscopic = np.cross(momenta @ spin, turning, axisb=0, axisc=0)

    sizes = np.cumsum([axes, axes, len(spin), len(spin), axes])
    angle, rate, motor, stored, command = np.split(np.eye(sizes[-1]), sizes[:-1])
    lags = drives.lag[:, None] > 0
    asked = (
        _torque_per_output(platform, drives)[:, free] @ command + drives.damping[:, None] * stored
    )
    torque = np.where(lags, motor, asked) + drives.friction[:, None] * stored
    on_body = spin.T @ torque - stiffness[:, free] @ angle
    on_body += (gyroscopic - body.drag_nms * turning) @ rate
    following = np.where(lags, (asked - motor) / np.where(lags, drives.lag[:, None], 1.0), 0.0)
    system = np.vstack([to_angles @ rate, inverse @ on_body, following, -torque])
    coasts = drives.damping + drives.friction > 0
    kept = np.flatnonzero(np.concatenate([np.ones(2 * axes), lags[:, 0], coasts]))
    to_body = np.linalg.inv(kinematics)[np.ix_(free, free)].astype(float)
    return LinearPlant(
        system[np.ix_(kept, kept)], system[kept, -axes:], np.eye(axes, len(kept)), to_body
    )


def _wheel_transfer(platform: Platform, index: int) -> Transfer:
    """Return the transfer from the law's output on a body axis to the torque about it."""
    drives = _working_drives(platform)
    gains = platform.wheel_axes[:, index] * _torque_per_output(platform, drives)[:, index]
    alike: dict[tuple[float, ...], float] = {}
    for gain, *dynamics in zip(gains, drives.lag, drives.friction, drives.damping, strict=True):
        if gain:
            alike[tuple(dynamics)] = alike.get(tuple(dynamics), 0.0) + gain
    numerator, denominator = np.zeros(1), np.ones(1)
    for (lag, friction, damping), gain in alike.items():
        top, bottom = [gain], np.trim_zeros(np.array([lag, 1.0]), "f")
        if friction or damping:  # a steady command ends as wheel speed, and turns nothing
            top, bottom = [gain, 0.0], np.polyadd(np.polymul(bottom, [1.0, friction]), [damping])
        numerator = np.polyadd(np.polymul(numerator, bottom), np.polymul(denominator, top))
        denominator = np.polymul(denominator, bottom)
    return Transfer(numerator, denominator)


def transfer(platform: Platform, axis: int) -> Transfer:
    """Return the transfer from a free axis's command to its angle, with the others held still."""
    body, index = platform.rigid[0], platform.axis_indices[axis]
    kinematics, stiffness = _about_target(platform)
    leverage = kinematics[index, index]
    numerator, denominator = _wheel_transfer(platform, index)
    swing = [body.inertia[index, index], body.drag_nms, stiffness[index, index] * leverage]
    return Transfer(np.trim_zeros(numerator, "f") * leverage, np.polymul(swing, denominator))


def strength(platform: Platform, axis: int) -> Strength:
    """Return a free axis as an inertia on a spring, in units of the law's output."""
    body, drives, index = platform.rigid[0], _working_drives(platform), platform.axis_indices[axis]
    gains = platform.wheel_axes[:, index] * _torque_per_output(platform, drives)[:, index]
    gain, weights = float(gains.sum()), np.abs(gains)
    acceleration, top_rate = platform.agility
    return Strength(
        inertia=body.inertia_kg_m2[index][index] / gain,
        stiffness=(body.pendulum_nm if index < 2 else body.spring_nm_rad) / gain,
        acceleration=float(acceleration[axis]),
        top_rate=float(top_rate[axis]),
        lag_s=float(np.average(drives.lag, weights=weights)),
        damping=float(np.average(drives.damping, weights=weights)),
    )


def accelerates(platform: Platform) -> bool:
    """Return whether a command is a torque; a speed drive makes it a rate."""
    return platform.rigid[1].drive != "speed"


TESTBED = Plant(
    RigidBody, pack, linearised, transfer, strength, wraps=True, accelerates=accelerates, body=""
)
