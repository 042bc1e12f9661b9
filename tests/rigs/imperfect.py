"""An imperfect rig to try the product on. It shares no code with the product.

    rig = drawn("pyramid", seed=3)                      # from tests.rigs.catalogue
    log = Table(rig).fly(60, targets=rig.steps())       # {"time_s": array, "yaw_deg": array, …}
    write_csv(log, path)

`Table.step` flies one control step, for a test that serves the rig over a wire.
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from tests.rigs import electronics
from tests.rigs.electronics import RPM, Electronics, Memory
from tests.rigs.mechanics import TORQUE, Motion, Parts, mobility_of

AXES = ("roll", "pitch", "yaw")


@dataclass(frozen=True)
class Rig:
    """A rig as it really is, and what its owner believes about it."""

    kind: str
    seed: int
    parts: Parts
    electronics: Electronics
    start_wheel_rpm: np.ndarray
    truth: dict  # the nearest that a platform file comes to the true values
    sheet: dict  # the owner's platform file
    gains: dict  # a gains file with a timid PID, in the firmware's unit

    @property
    def axes(self):
        return tuple(name for name, free in zip(AXES, self.parts.free, strict=True) if free)

    @property
    def drive(self):
        return self.sheet["wheels"]["drive"]

    @property
    def moments(self):
        """The true moments of inertia about the free axes, with the wheels locked [kg·m²]."""
        return np.diag(self.parts.inertia)[self.parts.free > 0]

    @property
    def wheel_names(self):
        count = len(self.start_wheel_rpm)
        return {1: ("z",), 3: ("x", "y", "z")}.get(count) or tuple(map(str, range(1, count + 1)))

    def changed(self, **values):
        """Return this rig with other values for some fields of `Parts` or `Electronics`."""
        of_parts = {name: values.pop(name) for name in Parts._fields if name in values}
        parts, rest = self.parts._replace(**of_parts), self.electronics._replace(**values)
        return replace(self, parts=parts, electronics=rest)

    def miswired(self, part, index):
        """Return this rig with one wheel's "motor" or "encoder", or one axis's "gyro", reversed."""
        if part != "motor":
            return self.changed(**{f"reversed_{part}": index})
        allocation = self.electronics.allocation.copy()
        allocation[index] *= -1
        return self.changed(allocation=allocation)

    def steps(self, every_s=6.0):
        """Return a schedule of targets [deg] that moves every free axis at random."""
        size = (10, 10, 25) if len(self.axes) == 3 else (0, 0, 60)
        return self._held(every_s, size)

    def pulses(self, every_s=3.0, share=0.5):
        """Return a schedule of open-loop commands, up to a share of the firmware's full output."""
        return self._held(every_s, share * self.electronics.output_limit * self.parts.free)

    def _held(self, every_s, size):
        random = np.random.default_rng([self.seed, 1])
        levels = random.uniform(0.3, 1, (64, 3)) * size
        # Each level is followed by one of the other sign, so that the wheels do not fill.
        levels *= np.repeat(random.choice([-1, 1], (32, 3)), 2, axis=0)
        levels[1::2] *= -1
        return lambda time: levels[int(time / every_s + 1e-9) % len(levels)]


class Table:
    """A rig in flight. It starts level and at rest, with its wheels already spinning.

    Targets [deg] and commands are three numbers (roll, pitch, yaw), or one number for yaw.
    """

    def __init__(self, rig, gains=None, seed=0, heading_deg=0.0):
        self.rig, self.steps_flown = rig, 0
        self.set_gains(gains or rig.gains)
        self._random = np.random.default_rng([rig.seed, 2, seed])
        self._mobility = mobility_of(rig.parts)
        speed, pose = rig.start_wheel_rpm * RPM, np.radians([0, 0, heading_deg, 0, 0, 0.0])
        self.motion = Motion(pose, speed, 0 * speed, 0 * speed, pose.copy(), np.zeros(6))
        ages = math.ceil(rig.electronics.delay * rig.electronics.rate_hz) + 2
        orders = np.tile(rig.electronics.bias_speed, (ages, 1))
        self._memory = Memory(self._random.standard_normal(6), np.zeros(3), orders)

    @property
    def time_s(self):
        return self.steps_flown / self.rig.electronics.rate_hz

    def set_gains(self, gains):
        """Take a PID that is laid out as a gains file is: {"yaw": {"kp": …, "ki": …, "kd": …}}."""
        rows = [[gains.get(axis, {}).get(key, 0) for key in ("kp", "ki", "kd")] for axis in AXES]
        self.pid = np.array(rows, dtype=float)

    def step(self, target_deg=None, command=None):
        """Fly one control step, to a target or under a command, and return its line of the log."""
        log = self.fly(1 / self.rig.electronics.rate_hz, target_deg, command)
        return {name: float(column[0]) for name, column in log.items()}

    def fly(self, seconds, targets=None, commands=None, handled=None, truth=False):
        """Fly on, and return the log as a dict of columns.

        `targets` or `commands` is a constant, or a function of the table's time. With neither, the
        command is zero. `handled` is (from, to) in seconds: a hand grabs the rig and moves it
        about. `truth` adds the columns true_yaw_deg and so on, which no real log has.
        """
        rig, closed = self.rig, targets is not None
        count = round(seconds * rig.electronics.rate_hz)
        times = (self.steps_flown + np.arange(count)) / rig.electronics.rate_hz
        inputs = _sampled(targets if closed else commands, times) * rig.parts.free
        rows = electronics.run(
            rig.parts,
            self._mobility,
            self.motion,
            rig.electronics,
            self._memory,
            self.pid,
            closed,
            self.time_s,
            np.radians(inputs) if closed else inputs,
            self._hand(times, handled),
            self._random.standard_normal((count, 12)),
        )
        self.steps_flown += count
        return self._log(times, rows, inputs if closed else None, truth)

    def _hand(self, times, handled):
        hand = np.zeros((len(times), 4))
        if handled:
            since = times - handled[0]
            hand[:, 0] = np.clip(np.minimum(since, handled[1] - times) / 0.3, 0, 1)
            sway = np.sin(np.outer(since, [1.3, 1.7, 0.9])) + 0.3 * np.sin(4.1 * since)[:, None]
            hand[:, 1:] = np.radians([12, -12, 35]) * sway + [0, 0, self.motion.body[2]]
        return hand

    def _log(self, times, rows, targets, truth):
        rig, log = self.rig, {"time_s": times}
        groups = {
            "{axis}_deg": _wrapped(np.degrees(rows[:, electronics.ANGLES :])),
            "{rate}_deg_s": np.degrees(rows[:, electronics.RATES :]),
            "target_{axis}_deg": None if targets is None else _wrapped(targets),
            "command_{axis}": rows[:, electronics.COMMANDS :],
            "true_{axis}_deg": np.degrees(rows[:, electronics.TRUE_ANGLES :]) if truth else None,
        }
        for pattern, values in groups.items():
            for index in np.flatnonzero(rig.parts.free) if values is not None else ():
                log[pattern.format(axis=AXES[index], rate="pqr"[index])] = values[:, index]
        speeds, orders = np.split(rows[:, electronics.WHEELS :].T, 2)
        for name, speed in zip(rig.wheel_names, speeds, strict=True):
            log[f"wheel_{name}_rpm"] = speed / RPM
        if rig.parts.drive == TORQUE:  # the firmware logs what it asked for, not what it got
            for name, order in zip(rig.wheel_names, orders, strict=True):
                limit = rig.parts.current_limit
                log[f"torque_{name}_nm"] = order.clip(-limit, limit)
        return log


def _wrapped(degrees):
    return (degrees + 180) % 360 - 180


def _sampled(schedule, times):
    values = [schedule(time) for time in times] if callable(schedule) else [schedule] * len(times)
    values = np.array(values if schedule is not None else [0.0] * len(times), dtype=float)
    return values if values.ndim == 2 else np.outer(values, [0.0, 0.0, 1.0])


def csv_text(log):
    """Return a log as comma-separated text with a heading."""
    rows = (",".join(f"{value:.8g}" for value in row) for row in zip(*log.values(), strict=True))
    return "\n".join([",".join(log), *rows, ""])


def write_csv(log, path):
    """Write a log to a CSV file, and return the file's path."""
    path.write_text(csv_text(log), encoding="utf-8")
    return path
