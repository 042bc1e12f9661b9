"""The sensors and the firmware of an imperfect rig, and the loop that they close."""

import math
from typing import NamedTuple

import numpy as np
from numba import njit

from tests.rigs.mechanics import DUTY, SPEED, advance, clip, euler_rates

SHORT_STEP_S = 0.0005
RPM = math.pi / 30
# A row of results holds these, and then each wheel's measured speed and each wheel's order.
ANGLES, RATES, COMMANDS, TRUE_ANGLES, WHEELS = 0, 3, 6, 9, 12


class Electronics(NamedTuple):
    """The true values of the sensors, in radians, and the constants of the firmware."""

    rate_hz: float
    delay: float  # from reading the sensors to the motor's new order
    angle_noise: float
    rate_noise: float
    noise_memory: float  # the correlation time of the coloured half of each noise
    rate_bias: np.ndarray
    yaw_drift: float
    angle_step: float
    tachometer_step: float
    allocation: np.ndarray  # [wheel, axis], from the drawing and not from the real mounting
    command_gain: float
    output_limit: float  # in the firmware's unit
    output_step: float
    bias_speed: np.ndarray
    reversed_gyro: int = -1  # its axis, if there is one
    reversed_encoder: int = -1  # its wheel, likewise


class Memory(NamedTuple):
    """The state of the electronics, which `run` changes in place."""

    coloured: np.ndarray  # the slow part of the noise on the angles, then on the rates
    integral: np.ndarray
    orders: np.ndarray  # [age in control steps, wheel]


@njit(cache=True)
def _rounded(value, step):
    return step * math.floor(value / step + 0.5) if step else value


@njit(cache=True)
def _sense(electronics, parts, motion, memory, time, draws, row):
    kept = math.exp(-1 / (electronics.rate_hz * electronics.noise_memory))
    for index in range(6):
        axis = index % 3
        fresh = math.sqrt(1 - kept**2) * draws[index]
        memory.coloured[index] = kept * memory.coloured[index] + fresh
        noise = (memory.coloured[index] + draws[6 + index]) / math.sqrt(2)
        if index < 3:
            angle = motion.estimate[axis] + electronics.angle_noise * noise
            angle += electronics.yaw_drift * time if axis == 2 else 0.0
            row[ANGLES + axis] = parts.free[axis] * _rounded(angle, electronics.angle_step)
            row[TRUE_ANGLES + axis] = motion.body[axis]
        else:
            rate = motion.body[index] + motion.bend[index]
            rate = -rate if axis == electronics.reversed_gyro else rate
            rate = rate + electronics.rate_bias[axis] + electronics.rate_noise * noise
            row[RATES + axis] = parts.free[axis] * rate
    for wheel in range(len(motion.speed)):
        speed = _rounded(motion.speed[wheel], electronics.tachometer_step)
        row[WHEELS + wheel] = -speed if wheel == electronics.reversed_encoder else speed


@njit(cache=True)
def _pid(electronics, memory, gains, target, row):
    """Write each axis's command. The integral grows before it is used, and is clamped."""
    rates = euler_rates(row[0], row[1], row[RATES], row[RATES + 1], row[RATES + 2])
    for axis in range(3):
        error = (target[axis] - row[ANGLES + axis] + math.pi) % math.tau - math.pi
        direct = gains[axis, 0] * error - gains[axis, 2] * rates[axis]
        grown = memory.integral[axis] + gains[axis, 1] * error / electronics.rate_hz
        if abs(direct + grown) < electronics.output_limit or error * (direct + grown) < 0:
            memory.integral[axis] = clip(grown, electronics.output_limit)
        row[COMMANDS + axis] = direct + memory.integral[axis]


@njit(cache=True)
def run(parts, mobility, motion, electronics, memory, gains, closed, start, inputs, hand, draws):
    """Fly one control step for each row of `inputs`, and return a row of results for each.

    The inputs are targets if the loop is `closed`, and commands if it is not. `hand` holds, for
    each step, how firmly the rig is gripped (0 to 1) and then the angles that the hand pulls to.
    """
    wheels, period = len(motion.speed), 1 / electronics.rate_hz
    rows, outside = np.zeros((len(inputs), WHEELS + 2 * wheels)), np.zeros(3)
    count = math.ceil(period / SHORT_STEP_S - 1e-9)
    whole_steps, remainder = divmod(round(electronics.delay / period * count), count)
    for step in range(len(inputs)):
        row = rows[step]
        _sense(electronics, parts, motion, memory, start + step * period, draws[step], row)
        if closed:
            _pid(electronics, memory, gains, inputs[step], row)
        for axis in range(3):
            command = row[COMMANDS + axis] if closed else inputs[step, axis]
            if parts.drive == DUTY or electronics.output_step:
                command = _rounded(clip(command, electronics.output_limit), electronics.output_step)
            row[COMMANDS + axis] = command * parts.free[axis]
        for wheel in range(wheels):
            order = 0.0
            for axis in range(3):
                share = electronics.command_gain * electronics.allocation[wheel, axis]
                order += share * row[COMMANDS + axis]
            if parts.drive == SPEED:
                order = electronics.bias_speed[wheel] - order * RPM
            for age in range(len(memory.orders) - 1, 0, -1):
                memory.orders[age, wheel] = memory.orders[age - 1, wheel]
            memory.orders[0, wheel] = row[WHEELS + wheels + wheel] = order
        for axis in range(3):
            pull = 9 * (hand[step, 1 + axis] - motion.body[axis]) - 5 * motion.body[3 + axis]
            outside[axis] = hand[step, 0] * parts.inertia[axis, axis] * pull
        for age, length in ((whole_steps + 1, remainder), (whole_steps, count - remainder)):
            advance(parts, mobility, motion, memory.orders[age], outside, period / count, length)
    return rows
