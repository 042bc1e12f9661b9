"""The rigid body as a plant: from a platform's parameters to its record and its linear model."""

import math
from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from model.arrays import Array
from model.kernel.rotations import Quaternion, euler_rates, from_euler
from model.kernel.vectors import Vector
from model.plants.plant import LinearPlant, Plant, Strength, Transfer
from model.plants.rigid_body import RigidBody, gravity_torque
from model.plants.wheel import Wheel
from model.platform import Platform

_LONGEST_STEP_S = 0.05
_LARGEST_PHASE = 0.2  # of the body's fastest free motion, in one Runge-Kutta step [rad]
_MOST_SUBSTEPS = 200


@lru_cache(maxsize=256)
def attitude_of(angles_deg: Vector) -> Quaternion:
    roll, pitch, yaw = map(math.radians, angles_deg)
    return from_euler((roll, pitch, yaw))


def _pack_wheels(platforms: Sequence[Platform]) -> Array:
    wheels, dt = [platform.rigid[1] for platform in platforms], platforms[0].loop.dt
    lag = np.array([each.lag_s for each in wheels])
    retained = np.exp(-dt / np.maximum(lag, 1e-300))
    viscous = np.array([each.friction_nms for each in wheels])[:, None]
    if viscous.any():
        viscous = viscous / [platform.wheel_inertia for platform in platforms]
    friction = np.broadcast_to(-np.expm1(-viscous * dt) / dt, (len(wheels), 3))
    gain = np.array([each.command_gain for each in wheels])
    torque = np.array([each.max_torque_nm for each in wheels])
    momentum = np.array([each.max_momentum_nms or (math.inf,) * 3 for each in wheels])
    packed = [
        Wheel.pack(
            len(wheels),
            command_gain=gain[:, axis],
            max_torque=torque[:, axis],
            max_momentum=momentum[:, axis],
            lag_retained=retained,
            lag_mean=lag / dt * (1 - retained),
            friction=friction[:, axis],
            dry_friction=[each.dry_friction_nm for each in wheels],
        )
        for axis in range(3)
    ]
    return np.vstack(packed).T


def pack(platforms: Sequence[Platform]) -> Array:
    bodies, dt = [platform.rigid[0] for platform in platforms], platforms[0].loop.dt
    inverse = np.linalg.inv([body.inertia_kg_m2 for body in bodies])
    weight = np.array([body.weight_moment for body in bodies])
    drag = np.array([body.drag_nms for body in bodies])
    lightest = np.abs(inverse).max(axis=(1, 2))
    fastest = np.max(np.sqrt(np.abs(weight).max(axis=1) * lightest) + drag * lightest)
    substeps = math.ceil(dt * max(1 / _LONGEST_STEP_S, fastest / _LARGEST_PHASE) - 1e-9)
    return RigidBody.pack(
        len(platforms),
        inverse_inertia=inverse,
        weight_moment=weight,
        drag=drag,
        tilt_stop=[body.tilt_stop + 1e-9 for body in bodies],  # a start on the stop is no hit
        substeps=min(substeps, _MOST_SUBSTEPS),
        attitude=[attitude_of(platform.manoeuvre.start_deg) for platform in platforms],
        wheels=_pack_wheels(platforms),
    )


def _about_target(platform: Platform) -> tuple[Array, Array]:
    """Euler rates per body rate, and restoring torque per radian, at the target."""
    target, weight = np.radians(platform.manoeuvre.target_deg), platform.rigid[0].weight_moment
    attitude = attitude_of(platform.manoeuvre.target_deg)
    kinematics = [euler_rates(attitude, tuple(unit)) for unit in np.eye(3)]

    def torque(offset: Array) -> Array:
        return np.array(gravity_torque(weight, from_euler(tuple(target + offset))))

    nudge = 1e-4
    stiffness = [(torque(-nudge * unit) - torque(nudge * unit)) / (2 * nudge) for unit in np.eye(3)]
    noise_floor = 1e-8 * np.abs(weight).max()
    return np.array(kinematics).T, np.where(np.abs(stiffness) > noise_floor, stiffness, 0.0).T


def linearised(platform: Platform) -> LinearPlant:
    """With the wheels at rest. States: angles, body rates, motor torques, wheel momenta."""
    body, wheels = platform.rigid
    kinematics, stiffness = _about_target(platform)
    inverse, gain = np.linalg.inv(body.inertia), np.diag(wheels.command_gain)
    friction = np.diag(wheels.friction_nms / platform.wheel_inertia)
    angle, rate, motor, stored = (slice(first, first + 3) for first in range(0, 12, 3))

    system = np.zeros((12, 15))  # [a b]
    torque = np.zeros((3, 15))  # of the wheels on the body
    torque[:, stored] = friction
    if wheels.lag_s:
        system[motor, motor], system[motor, 12:] = -np.eye(3) / wheels.lag_s, gain / wheels.lag_s
        torque[:, motor] = np.eye(3)
    else:
        torque[:, 12:] = gain
    system[angle, rate] = kinematics
    system[rate] = inverse @ torque
    system[rate, angle], system[rate, rate] = -inverse @ stiffness, -inverse * body.drag_nms
    system[stored] = -torque

    kept = np.flatnonzero(np.repeat([True, True, wheels.lag_s > 0, wheels.friction_nms > 0], 3))
    return LinearPlant(system[np.ix_(kept, kept)], system[kept, 12:], np.eye(3, len(kept)))


def transfer(platform: Platform, axis: int) -> Transfer:
    body, wheels = platform.rigid
    kinematics, stiffness = _about_target(platform)
    leverage = kinematics[axis, axis]
    numerator = np.array([wheels.command_gain[axis] * leverage])
    swing = [body.inertia[axis, axis], body.drag_nms, stiffness[axis, axis] * leverage]
    denominator = np.polymul(swing, [wheels.lag_s, 1.0])
    if wheels.friction_nms:  # a steady command ends as wheel speed, and turns nothing
        numerator = np.polymul(numerator, [1.0, 0.0])
        coasting = wheels.friction_nms / platform.wheel_inertia[axis]
        denominator = np.polymul(denominator, [1.0, coasting])
    return Transfer(numerator, denominator)


def strength(platform: Platform, axis: int) -> Strength:
    body, wheels = platform.rigid
    inertia, gain = body.inertia_kg_m2[axis][axis], wheels.command_gain[axis]
    momentum = wheels.max_momentum_nms[axis] if wheels.max_momentum_nms else math.inf
    return Strength(
        inertia=inertia / gain,
        stiffness=body.pendulum_nm / gain if axis < 2 else 0.0,
        acceleration=wheels.max_torque_nm[axis] / inertia,
        top_rate=momentum / inertia,
        lag_s=wheels.lag_s,
    )


TESTBED = Plant(RigidBody, pack, linearised, transfer, strength, wraps=True)
