"""The moving parts of an imperfect rig: its body, motors, bearings and attitude filter.

Nothing here comes from the product, and every part is modelled differently from the product's.
Values are in SI units and radians. A wheel's torque is the torque on the body.
"""

import math
from typing import NamedTuple

import numpy as np
from numba import njit

TORQUE, DUTY, SPEED = range(3)
STOP = math.radians(45)  # where roll and pitch meet a padded stop


class Parts(NamedTuple):
    """The true values of a rig. Arrays are [axis] or [wheel], unless a comment says otherwise."""

    free: np.ndarray  # 1 for a free axis and 0 for a held one; all three are free, or only yaw
    inertia: np.ndarray  # [axis, axis], with the wheels locked
    weight: np.ndarray  # m·g times the centre of mass's offset from the pivot
    drag: float
    bearing_friction: float  # while sliding
    spring: float
    drive: int
    spin_axes: np.ndarray  # [wheel, axis], as the wheels were really mounted
    wheel_inertia: np.ndarray
    strength: np.ndarray  # the motor's torque constant over its data sheet's
    current_limit: float  # as the torque that the data sheet's motor would give
    stall_torque: np.ndarray
    no_load_speed: np.ndarray
    dead_band: float
    motor_lag: float
    servo_bandwidth: float
    wheel_friction: np.ndarray  # while sliding
    wheel_drag: np.ndarray
    breakaway: float  # static friction over sliding friction
    filter_frequency: float
    filter_damping: float
    # The sensors may sit on a mast that bends, and so lag the body by half a turn above its mode.
    flex_frequency: float = 0.0  # or 0 for a rigid rig
    flex_damping: float = 0.02


class Motion(NamedTuple):
    """The state of the moving parts, which `advance` changes in place."""

    body: np.ndarray  # Euler angles, then body rates
    speed: np.ndarray  # of each wheel, relative to the body
    torque: np.ndarray  # of each motor
    servo_integral: np.ndarray
    estimate: np.ndarray  # the attitude filter's angles, then their rates
    bend: np.ndarray  # of the sensors' mast about each axis, then its rates


def mobility_of(parts):
    """Return the body's acceleration per unit of torque, while its wheels spin freely."""
    rotors = parts.spin_axes.T * parts.wheel_inertia @ parts.spin_axes
    free = np.ix_(*[np.flatnonzero(parts.free)] * 2)
    mobility = np.zeros((3, 3))
    mobility[free] = np.linalg.inv((parts.inertia - rotors)[free])
    return mobility


@njit(cache=True)
def clip(value, limit):
    return min(max(value, -limit), limit)


@njit(cache=True)
def euler_rates(roll, pitch, p, q, r):
    turning = (q * math.sin(roll) + r * math.cos(roll)) / math.cos(pitch)
    return p + turning * math.sin(pitch), q * math.cos(roll) - r * math.sin(roll), turning


@njit(cache=True)
def _stribeck(sliding, breakaway, relative_speed):
    """Return the most that dry friction can give, which is highest at rest."""
    return sliding * (1 + (breakaway - 1) * math.exp(-min(relative_speed**2, 50.0)))


@njit(cache=True)
def _motor(parts, motion, wheel, order, dt):
    """Return the torque that a DC motor heads for. Its order is a torque, a duty or a speed."""
    speed, stall = motion.speed[wheel], parts.stall_torque[wheel]
    back_emf = speed / parts.no_load_speed[wheel]
    if parts.drive == DUTY:
        # The driver loses a fixed share of each pulse, and the knee is round.
        duty = clip(order, 1.0)
        duty -= parts.dead_band * math.tanh(duty / max(parts.dead_band, 1e-12))
        return clip(stall * (duty + back_emf), parts.current_limit * parts.strength[wheel])
    if parts.drive == SPEED:
        error, bandwidth = speed - order, parts.servo_bandwidth
        order = parts.wheel_inertia[wheel] * bandwidth * (error + motion.servo_integral[wheel])
        if abs(order) < parts.current_limit:
            motion.servo_integral[wheel] += bandwidth / 20 * error * dt
    asked = parts.strength[wheel] * clip(order, parts.current_limit)
    return stall * back_emf + clip(asked - stall * back_emf, stall)  # the supply's voltage


@njit(cache=True)
def _slope(parts, mobility, body, stored, push, slope):
    """Write the rate of change of the angles and body rates into `slope`."""
    roll, pitch, yaw, p, q, r = body[0], body[1], body[2], body[3], body[4], body[5]
    j, w = parts.inertia, parts.weight
    hx = j[0, 0] * p + j[0, 1] * q + j[0, 2] * r + stored[0]
    hy = j[1, 0] * p + j[1, 1] * q + j[1, 2] * r + stored[1]
    hz = j[2, 0] * p + j[2, 1] * q + j[2, 2] * r + stored[2]
    dx, dy, dz = (
        -math.sin(pitch),
        math.sin(roll) * math.cos(pitch),
        math.cos(roll) * math.cos(pitch),
    )
    twist = parts.spring * yaw
    x = push[0] + w[1] * dz - w[2] * dy - (q * hz - r * hy) - parts.drag * p - twist * dx
    y = push[1] + w[2] * dx - w[0] * dz - (r * hx - p * hz) - parts.drag * q - twist * dy
    z = push[2] + w[0] * dy - w[1] * dx - (p * hy - q * hx) - parts.drag * r - twist * dz
    slope[0], slope[1], slope[2] = euler_rates(roll, pitch, p, q, r)
    for axis in range(3):
        slope[3 + axis] = mobility[axis, 0] * x + mobility[axis, 1] * y + mobility[axis, 2] * z


@njit(cache=True)
def advance(parts, mobility, motion, orders, outside, dt, count):
    """Move the rig on by `count` short steps of `dt` seconds, under constant motor orders."""
    body, speed, axes = motion.body, motion.speed, parts.spin_axes
    push, stored, slope, midway = np.zeros(3), np.zeros(3), np.zeros(6), np.zeros(6)
    following = 1 - math.exp(-dt / max(parts.motor_lag, 1e-12))
    for _ in range(count):
        for axis in range(3):
            push[axis], stored[axis] = outside[axis], 0.0
        for wheel in range(len(speed)):
            inertia = parts.wheel_inertia[wheel]
            aim = _motor(parts, motion, wheel, orders[wheel], dt)
            motion.torque[wheel] += following * (aim - motion.torque[wheel])
            torque = motion.torque[wheel] + parts.wheel_drag[wheel] * speed[wheel]
            grip = _stribeck(parts.wheel_friction[wheel], parts.breakaway, speed[wheel] / 5.0)
            torque += clip(inertia * speed[wheel] / dt - torque, grip)
            for axis in range(3):
                push[axis] += axes[wheel, axis] * torque
                stored[axis] += axes[wheel, axis] * (inertia * speed[wheel] - torque * dt / 2)
            speed[wheel] -= torque / inertia * dt
        for axis in range(2):
            beyond = body[axis] - clip(body[axis], STOP)
            if beyond != 0.0:
                push[axis] -= parts.inertia[axis, axis] * (900 * beyond + 60 * body[3 + axis])

        _slope(parts, mobility, body, stored, push, slope)
        for axis in range(3):
            if parts.free[axis]:
                grip = _stribeck(parts.bearing_friction, parts.breakaway, body[3 + axis] / 0.02)
                to_rest = (body[3 + axis] / dt + slope[3 + axis]) / mobility[axis, axis]
                push[axis] -= clip(to_rest, grip)
        _slope(parts, mobility, body, stored, push, slope)
        for index in range(6):
            midway[index] = body[index] + slope[index] * dt / 2
        _slope(parts, mobility, midway, stored, push, slope)
        for index in range(6):
            body[index] += slope[index] * dt

        estimate, bend, frequency = motion.estimate, motion.bend, parts.filter_frequency
        for axis in range(3):
            # A rotor keeps its speed in space, so the body's acceleration shows on its tachometer.
            for wheel in range(len(speed)):
                speed[wheel] -= axes[wheel, axis] * slope[3 + axis] * dt
            mode = parts.flex_frequency
            if mode > 0:
                spring = mode * (mode * bend[axis] + 2 * parts.flex_damping * bend[3 + axis])
                bend[3 + axis] -= (spring + slope[3 + axis]) * dt
                bend[axis] += bend[3 + axis] * dt
            pull = frequency * (body[axis] + bend[axis] - estimate[axis])
            pull -= 2 * parts.filter_damping * estimate[3 + axis]
            estimate[axis] += estimate[3 + axis] * dt
            estimate[3 + axis] += frequency * pull * dt
