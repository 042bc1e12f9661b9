"""Randomly drawn tables, and logs of them from a simulator that shares nothing with the product.

It integrates Euler angles and body rates in plain floats, and its loop has a rate of its own.
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from model.base.samples import RATES, TARGETS, TORQUES, WHEELS, Samples
from model.base.units import AXES
from model.laws import LAWS
from model.laws.gains import Gains
from model.timeseries.run import Run

COLUMNS = {"rates": RATES, "targets": TARGETS, "wheels": WHEELS, "torques": TORQUES}


@dataclass(frozen=True)
class Table:
    inertia: np.ndarray
    weight: np.ndarray  # imbalance along x and y, and the pendulum torque
    drag: float
    gain: float
    max_torque: float
    max_momentum: float
    wheel_inertia: float
    friction: float
    delay_steps: int
    rate_hz: float
    anti_windup: bool
    pid: np.ndarray  # [axis, (kp, ki, kd)]

    @property
    def gains(self):
        return Gains.from_array(LAWS["pid"], AXES, np.column_stack([self.pid, np.zeros(3)]))


def drawn(seed):
    random = np.random.default_rng(seed)
    size = 10 ** random.uniform(-1.3, 0.8)
    moments = size * random.uniform([0.7, 0.7, 1.0], [1.3, 1.3, 1.4])
    products = np.triu(random.uniform(-0.05, 0.05, (3, 3)), 1) * size
    pendulum = size * random.uniform(0.02, 0.15) * random.choice([1, 1, 1, -0.7])
    gain, bandwidth = size * 10 ** random.uniform(-1.3, 0), random.uniform(0.9, 1.6)
    return Table(
        inertia=np.diag(moments) + products + products.T,
        weight=np.append(size * random.uniform(-0.002, 0.002, 2), pendulum),
        drag=size * random.uniform(0, 0.01),
        gain=gain,
        max_torque=size * random.uniform(0.1, 0.3),
        max_momentum=size * random.uniform(0.7, 1.2),
        wheel_inertia=size * 0.002,
        friction=size * random.uniform(0, 2e-5),
        delay_steps=int(random.integers(0, 4)),
        rate_hz=float(random.choice([25, 40, 50])),
        anti_windup=bool(random.integers(2)),
        pid=np.outer(moments / gain, [bandwidth**2, 0.05 * bandwidth**3, 1.6 * bandwidth]),
    )


def steps(seed, heading_deg=175.0, size_deg=(12, 12, 20)):
    """A new target every five seconds. Yaw passes through ±180°."""
    moves = np.random.default_rng(seed).uniform(-1, 1, (400, 3)) * size_deg
    return lambda time: moves[int(time / 5 + 1e-9)] + [0, 0, heading_deg]


def _slope(table, inverse, state, motor, outside):
    roll, pitch, _, p, q, r = state[:6].tolist()
    sr, cr, sp, cp = math.sin(roll), math.cos(roll), math.sin(pitch), math.cos(pitch)
    rate, stored = state[3:6], state[6:]
    x, y, z = (table.inertia @ rate + stored).tolist()
    a, b, c = table.weight.tolist()
    gravity = (b * cr * cp - c * sr * cp, -c * sp - a * cr * cp, a * sr * cp + b * sp)
    torque = motor + table.friction / table.wheel_inertia * stored
    gyroscopic = (q * z - r * y, r * x - p * z, p * y - q * x)
    turning = (q * sr + r * cr) / cp
    acceleration = inverse @ (torque + gravity - gyroscopic - table.drag * rate + outside)
    return np.concatenate([(p + turning * sp, q * cr - r * sr, turning), acceleration, -torque])


def flown(table, target, seconds=60.0, seed=0, noise=(0.1, 0.05), push=lambda time: 0.0):
    """A log at the loop's rate. The controller sees the same noise as the log."""
    random, dt = np.random.default_rng(seed), 1 / table.rate_hz
    inverse, (kp, ki, kd) = np.linalg.inv(table.inertia), table.pid.T
    state = np.concatenate([np.radians([0, 0, target(0)[2] - 10]), np.zeros(6)])
    integral, waiting, rows = np.zeros(3), [np.zeros(3)] * table.delay_steps, []
    for step in range(round(seconds / dt)):
        seen = state[:6] + np.radians(np.repeat(noise, 3)) * random.standard_normal(6)
        aim = np.radians(target(step * dt))
        rates = _slope(table, inverse, np.append(seen, state[6:]), 0.0, 0.0)[:3]
        error = aim - seen[:3]
        waiting.append(table.gain * (kp * error + ki * integral - kd * rates))
        asked, stored = waiting.pop(0), state[6:]
        motor = asked.clip(-table.max_torque, table.max_torque)
        motor = motor.clip((stored - table.max_momentum) / dt, (stored + table.max_momentum) / dt)
        integral = integral + error * dt * ~(table.anti_windup & (error * (asked - motor) > 0))
        rpm = stored / table.wheel_inertia * 30 / math.pi
        rows.append([step * dt, *np.degrees(seen), *np.degrees(aim), *rpm, *motor])
        outside = push(step * dt)
        midway = state + dt / 2 * _slope(table, inverse, state, motor, outside)
        state = state + dt * _slope(table, inverse, midway, motor, outside)
    log = np.array(rows)
    log[:, [3, 9]] = (log[:, [3, 9]] + 180) % 360 - 180
    return Run("log", Samples(log))


def without(run, *columns):
    log = run.samples.table.copy()
    for name in columns:
        log[:, COLUMNS[name]] = np.nan
    return replace(run, samples=Samples(log))


def base_for(table, airbearing):
    """Right about the wheels' data sheet and the loop's rate, and wrong about all else."""
    wheels = {
        "max_torque_nm": table.max_torque,
        "max_momentum_nms": table.max_momentum,
        "inertia_kg_m2": table.wheel_inertia,
    }
    return airbearing.edited(wheels=wheels, loop={"rate_hz": table.rate_hz})
