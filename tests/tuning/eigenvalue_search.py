"""One axis's sampled loop as a matrix, and its margins by a search on that matrix's eigenvalues.

It shares no code with the product, and knows nothing of frequency responses.
"""

import math
from dataclasses import dataclass, replace

import numpy as np
from scipy.linalg import expm

WIDEST_DB = 40.0
LONGEST_STEPS = 12.0


@dataclass(frozen=True)
class SampledLoop:
    """A body on a spring, a wheel with a lag and a damping, a lagging sensor, and a law."""

    inertia: float
    stiffness: float
    damping: float  # of the speed drive [1/s]; 0 for a torque drive
    lag_s: float
    sensor_lag_s: float
    filter_s: float
    dt: float
    delay_steps: float
    on_error: bool
    outer: tuple | None  # kp, ki and kd on the angle
    inner: tuple | None  # and on the rate

    def held_step(self):
        """Return the next angle, rate, motor torque, momentum and reading, with the input last."""
        angle, rate, motor, momentum, reading, command = np.eye(6)
        asked = command + self.damping * momentum
        torque = motor if self.lag_s else asked
        slopes = [
            rate,
            (torque - self.stiffness * angle) / self.inertia,
            (asked - motor) / (self.lag_s or self.dt),
            -torque,
            (angle - reading) / (self.sensor_lag_s or self.dt),
            0 * command,
        ]
        return expm(np.array(slopes) * self.dt)[:5]

    def matrices(self, factors):
        """Return the closed loop's step for each of these factors on the command."""
        whole, fraction = int(self.delay_steps), self.delay_steps % 1
        states = np.eye(11 + whole)
        plant, (integral, smooth, rate_integral, rate_smooth, last), past = np.split(
            states, [5, 10]
        )
        angle, rate = plant[4 if self.sensor_lag_s else 0], plant[1]
        kept = math.exp(-self.dt / self.filter_s) if self.filter_s else 0.0
        kp, ki, kd = self.outer or (0, 0, 0)
        smooth = kept * smooth - (1 - kept) * rate
        command = -kp * angle + integral + kd * smooth
        memory = [(integral - ki * self.dt * angle) * bool(ki), smooth, *0 * states[:3]]
        if self.inner:
            (kp, ki, kd), error = self.inner, command - rate
            now = error if self.on_error else -rate
            rate_smooth = kept * rate_smooth + (1 - kept) * (now - last) / self.dt
            command = kp * error + rate_integral + kd * rate_smooth
            memory[2:] = (rate_integral + ki * self.dt * error) * bool(ki), rate_smooth, now

        def closed(factor):
            line = [factor * command, *past]
            drive = (1 - fraction) * line[whole] + fraction * line[whole + 1]
            return np.vstack([step @ np.vstack([plant, drive]), *memory, *line[:-1]])

        step = self.held_step()
        opened, once = closed(0), closed(1)
        return opened + np.multiply.outer(factors, once - opened)

    def unstable(self, factors):
        # Momentum that is conserved leaves eigenvalues at exactly 1.
        z = np.linalg.eigvals(self.matrices(np.asarray(factors)))
        return ((np.abs(z) > 1) & (np.abs(z - 1) > 1e-6)).any(axis=-1)

    def margins(self):
        """Return the margins: up and down [dB], of phase [deg], and of delay [steps]."""

        def later(steps):
            loops = (replace(self, delay_steps=self.delay_steps + each) for each in steps)
            return np.array([loop.unstable(1.0) for loop in loops])

        return (
            first_edge(lambda db: self.unstable(10 ** (db / 20)), WIDEST_DB),
            first_edge(lambda db: self.unstable(10 ** (-db / 20)), WIDEST_DB),
            first_edge(lambda degrees: self.unstable(np.exp(-1j * np.radians(degrees))), 180.0),
            first_edge(later, LONGEST_STEPS, points=12),
        )


def first_edge(unstable, widest, points=30):
    """Return the least change up to `widest` at which the loop is unstable, or infinity."""
    changes = np.linspace(0, widest, points + 1)
    if not (found := unstable(changes[1:])).any():
        return math.inf
    low, high = changes[found.argmax() :][:2]
    for _ in range(8):
        middle = (low + high) / 2
        low, high = (low, middle) if unstable(np.array([middle]))[0] else (middle, high)
    return (low + high) / 2


def random_loop(seed):
    """Return a stable loop, whose bandwidth is anything up to what its lateness allows."""
    random = np.random.default_rng(seed)

    def spread(lowest, highest, chance=1.0):
        drawn = math.exp(random.uniform(math.log(lowest), math.log(highest)))
        return drawn if random.random() < chance else 0.0

    while True:
        inertia, dt = spread(1e-3, 10), 1 / round(spread(10, 200))
        delay = random.choice([0, random.integers(1, 4), random.uniform(0, 4)])
        lags = [spread(0.1 * dt, 5 * dt, 0.6) for _ in range(3)]
        speed = spread(0.05, 1.5) / (dt * (1 + delay) + sum(lags) / 2)
        kp = speed * spread(0.05, 0.6)
        outer, inner = (kp, kp * speed * spread(0.01, 0.2, 0.6), spread(0.05, 0.3, 0.3)), None
        match random.integers(4):
            case 0 | 1:
                outer = (inertia * speed * outer[0], inertia * speed * outer[1], inertia * speed)
            case kind:
                inner = (
                    inertia * speed,
                    inertia * speed * kp * random.integers(2),
                    inertia * outer[2],
                )
                outer = outer if kind == 2 else None
        stiffness = random.choice([-1, 1]) * inertia * speed * kp * spread(0.02, 0.8, 0.5)
        damping = speed * spread(0.02, 1.0, 0.3)
        on_error = bool(random.integers(2))
        loop = SampledLoop(
            inertia, float(stiffness), damping, *lags, dt, float(delay), on_error, outer, inner
        )
        if not loop.unstable(1.0):
            return loop
