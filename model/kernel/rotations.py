"""Attitude: unit quaternions (w, x, y, z) from body to reference axes, and 3-2-1 Euler angles."""

import math
from typing import TypeAlias

from model.kernel.elementary import atan2, cos, sin
from model.kernel.lanes import Lanes, equation
from model.kernel.vectors import Matrix, Vector, add, cross, dot, moved, scaled

Quaternion: TypeAlias = tuple[Lanes, Lanes, Lanes, Lanes]

_NEAR_VERTICAL = 1e-18  # keeps the Euler rates finite at a pitch of ±90°


@equation
def from_half_angles(cosines: Vector, sines: Vector) -> Quaternion:
    """Return the attitude, given the cosines and the sines of half of roll, pitch and yaw."""
    (cr, cp, cy), (sr, sp, sy) = cosines, sines
    return (
        cr * cp * cy + sr * sp * sy,
        sr * cp * cy - cr * sp * sy,
        cr * sp * cy + sr * cp * sy,
        cr * cp * sy - sr * sp * cy,
    )


@equation
def from_euler(angles: Vector) -> Quaternion:
    """Return the attitude quaternion for roll, pitch and yaw [rad]."""
    roll, pitch, yaw = scaled(angles, 0.5)
    return from_half_angles((cos(roll), cos(pitch), cos(yaw)), (sin(roll), sin(pitch), sin(yaw)))


@equation
def down(q: Quaternion) -> Vector:
    """Return the reference z axis in body axes, which is (-sin θ, sin φ cos θ, cos φ cos θ)."""
    w, x, y, z = q
    return 2.0 * (x * z - w * y), 2.0 * (y * z + w * x), 1.0 - 2.0 * (x * x + y * y)


@equation
def to_matrix(q: Quaternion) -> Matrix:
    """Return the matrix that turns body coordinates into reference coordinates.

    Its rows are the reference axes, expressed in body axes.
    """
    w, x, y, z = q
    forward = 1.0 - 2.0 * (y * y + z * z), 2.0 * (x * y - w * z), 2.0 * (x * z + w * y)
    right = 2.0 * (x * y + w * z), 1.0 - 2.0 * (x * x + z * z), 2.0 * (y * z - w * x)
    return forward, right, down(q)


@equation
def _cos_pitch(vertical: Vector) -> Lanes:
    return math.sqrt(vertical[1] * vertical[1] + vertical[2] * vertical[2] + _NEAR_VERTICAL)


@equation
def to_euler(q: Quaternion) -> Vector:
    """Return the roll, pitch and yaw [rad] of an attitude quaternion."""
    forward, right, vertical = to_matrix(q)
    roll = atan2(vertical[1], vertical[2])
    return roll, atan2(-vertical[0], _cos_pitch(vertical)), atan2(right[0], forward[0])


@equation
def euler_rates(q: Quaternion, rate: Vector) -> Vector:
    """Return the rates of roll, pitch and yaw [rad/s] for the body rates `rate` [rad/s]."""
    vertical = down(q)
    secant = 1.0 / _cos_pitch(vertical)
    yaw_rate = (rate[1] * vertical[1] + rate[2] * vertical[2]) * secant * secant
    pitch_rate = (rate[1] * vertical[2] - rate[2] * vertical[1]) * secant
    return rate[0] - yaw_rate * vertical[0], pitch_rate, yaw_rate


@equation
def error_vector(attitude: Quaternion, target: Quaternion) -> Vector:
    """Return twice the vector part of the turn to `target`, the short way, in body axes."""
    own, aim = (attitude[1], attitude[2], attitude[3]), (target[1], target[2], target[3])
    vector = add(moved(scaled(aim, attitude[0]), own, -target[0]), cross(aim, own))
    return scaled(vector, math.copysign(2.0, attitude[0] * target[0] + dot(own, aim)))


@equation
def spin(q: Quaternion, rate: Vector) -> Quaternion:
    """Return q ⊗ (0, ω), which is twice the quaternion's rate of change at the body rate ω."""
    w, x, y, z = q
    return (
        -x * rate[0] - y * rate[1] - z * rate[2],
        w * rate[0] + y * rate[2] - z * rate[1],
        w * rate[1] + z * rate[0] - x * rate[2],
        w * rate[2] + x * rate[1] - y * rate[0],
    )


@equation
def turned(q: Quaternion, change: Quaternion, amount: Lanes) -> Quaternion:
    """Return q + change * amount, which is not normalised."""
    return (
        q[0] + change[0] * amount,
        q[1] + change[1] * amount,
        q[2] + change[2] * amount,
        q[3] + change[3] * amount,
    )


@equation
def renormalised(q: Quaternion) -> Quaternion:
    """Return a nearly unit quaternion, brought closer to unit length by one Newton step."""
    return turned(q, q, 0.5 - 0.5 * (q[0] * q[0] + q[1] * q[1] + q[2] * q[2] + q[3] * q[3]))
