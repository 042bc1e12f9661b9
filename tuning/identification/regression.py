"""First values that need no first guess.

The equations of motion are linear in their parameters. Integrated against a smooth bump, they
need no derivative of a noisy signal, and ordinary least squares solves them.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from model.arrays import Array
from tuning.identification.stretches import Stretch, integrated, resampled

_BUMP_S = 1.0
_FEWEST_IN_BUMP = 7
_RATE_S = 0.25  # over which a rate is taken from angles
_BLOCKS = 12  # of consecutive equations, whose errors are taken as independent
Torque = Callable[[Stretch], Array]  # gives its integral, [sample, axis]


class WheelFit(NamedTuple):
    values: Array  # inertia of each wheel, viscous friction, dry friction
    sigmas: Array


def smoothed(stretch: Stretch, values: Array, seconds: float = _BUMP_S, order: int = 0) -> Array:
    """The mean of `values[sample, ...]`, or of their slope, under each of a row of bumps."""
    from scipy.ndimage import convolve1d

    dt = max(stretch.interval, stretch.duration / (2 * len(stretch)))
    grid = np.arange(stretch.time[0], stretch.time[-1] + dt / 2, dt)
    width = min(max(round(seconds / dt), _FEWEST_IN_BUMP), len(grid) // 2) | 1
    bump = np.hanning(width + 2)[1:-1]
    even = resampled(stretch.time, values.reshape(len(values), -1), grid)
    even = np.gradient(even, dt, axis=0) if order else even
    means = convolve1d(even, bump / bump.sum(), axis=0)[width // 2 + 1 : -(width // 2) - 1]
    return means[:: max(width // 4, 1)].reshape(-1, *values.shape[1:])


def _slopes(stretch: Stretch, values: Array) -> Array:
    """At each sample, over a short time."""
    early = (stretch.time - _RATE_S / 2).clip(stretch.time[0])
    late = (stretch.time + _RATE_S / 2).clip(max=stretch.time[-1])
    rise = resampled(stretch.time, values, late) - resampled(stretch.time, values, early)
    return rise / (late - early)[:, None]


def body_rates(stretch: Stretch) -> Array:
    """As logged; else from the attitude."""
    if np.isfinite(stretch.rates).all():
        return stretch.rates
    from scipy.spatial.transform import Rotation

    attitude = Rotation.from_euler("ZYX", stretch.angles[:, ::-1])
    turns = (attitude[:-1].inv() * attitude[1:]).as_rotvec()
    return _slopes(stretch, np.vstack([np.zeros(3), np.cumsum(turns, axis=0)]))


def peak_torque(stretches: Sequence[Stretch], torque: Torque) -> Array:
    """Of each wheel, held for a moment."""
    return np.max([np.abs(_slopes(each, torque(each))).max(axis=0) for each in stretches], axis=0)


def _solve(columns: Array, wanted: Array) -> tuple[Array, Array, float]:
    """Least squares that outliers cannot sway: values, their sigmas, and the share unexplained."""
    norms = np.linalg.norm(columns, axis=0) + 1e-300
    columns, weights = columns / norms, np.ones(len(wanted))
    for _ in range(6):
        inverse = np.linalg.pinv(columns.T @ (columns * weights[:, None]), hermitian=True)
        values = inverse @ (columns.T @ (weights * wanted))
        errors = wanted - columns @ values
        typical = max(float(np.percentile(np.abs(errors), 80)), 1e-3 * wanted.std(), 1e-300)
        weights = 1 / (1 + (errors / (3 * typical)) ** 2)
    pulls = np.array_split(columns * (weights * errors)[:, None], _BLOCKS)
    moves = np.array([pull.sum(axis=0) for pull in pulls]) @ inverse
    sigmas = 1.5 * np.linalg.norm(moves, axis=0)  # the weights and the few blocks both flatter it
    unexplained = np.abs(errors).sum() / (np.abs(wanted).sum() + 1e-300)
    return values / norms, sigmas / norms, float(unexplained)


def fit_wheels(stretches: Sequence[Stretch]) -> WheelFit:
    """−τ = I·Ω' + b·Ω + c·sign Ω, from logs that have both the torques and the speeds."""
    rows, wanted = [], []
    for each in stretches:
        assert each.wheel_speeds is not None
        assert each.impulse is not None
        speeds, torque = each.wheel_speeds, np.gradient(each.impulse, each.time, axis=0)
        others = [
            smoothed(each, speeds),
            smoothed(each, np.sign(speeds)),
            smoothed(each, torque, order=1),  # takes up a shift in time between the two
        ]
        spinning_up = smoothed(each, speeds, order=1)[:, :, None] * np.eye(3)
        rows.append(np.dstack([spinning_up, *others]).reshape(-1, 6))
        wanted.append(-smoothed(each, each.impulse, order=1).ravel())
    values, sigmas, _ = _solve(np.vstack(rows), np.concatenate(wanted))
    return WheelFit(values[:5], sigmas[:5])


def _down(stretch: Stretch) -> Array:
    from scipy.spatial.transform import Rotation

    return Rotation.from_euler("ZYX", stretch.angles[:, ::-1]).apply([0, 0, 1], inverse=True)


class BodyRegression:
    """J·ω' + ω × J·ω − w × down = τ − ω × h, for the three moments and the weight's moment w."""

    def __init__(self, stretches: Sequence[Stretch]) -> None:
        self._stretches = stretches
        self._rates = [body_rates(each) for each in stretches]
        self._columns = np.vstack(list(map(self._columns_of, stretches, self._rates)))

    @staticmethod
    def _columns_of(stretch: Stretch, rates: Array) -> Array:
        alone = rates[:, :, None] * np.eye(3)  # [sample, axis, moment]
        gyroscopic = np.cross(rates[:, :, None], alone, axis=1)
        moments = smoothed(stretch, alone, order=1) + smoothed(stretch, gyroscopic)
        weight = np.cross(_down(stretch)[:, :, None], np.eye(3)[None], axis=1)
        return np.dstack([moments, smoothed(stretch, weight)]).reshape(-1, 6)

    def solve(self, torque: Torque, stored: Torque | None = None) -> tuple[Array, float]:
        """The six values, and the share of the torque that they leave unexplained."""
        wanted = [
            smoothed(each, torque(each), order=1)
            - (smoothed(each, np.cross(rates, stored(each))) if stored else 0.0)
            for each, rates in zip(self._stretches, self._rates, strict=True)
        ]
        values, _, unexplained = _solve(self._columns, np.concatenate(wanted).ravel())
        return values, unexplained


def stored_momentum(stretch: Stretch, inertia: Array, weight: Array) -> Array:
    """What the wheels must hold for the body to move as it did, if they began at rest."""
    from scipy.spatial.transform import Rotation

    attitude = Rotation.from_euler("ZYX", stretch.angles[:, ::-1])
    own = body_rates(stretch) * inertia
    gathered = integrated(stretch.time, attitude.apply(np.cross(weight, _down(stretch))))
    return attitude.apply(attitude[0].apply(own[0]) + gathered, inverse=True) - own


def pid_commands(stretch: Stretch) -> Array:
    """Roughly what a PID asked for. The integral's start is unknown, so it is taken as zero."""
    assert stretch.gains is not None
    assert stretch.targets is not None
    kp, ki, kd = stretch.gains.array.T[:3]
    errors = stretch.targets - stretch.angles
    errors -= 2 * np.pi * np.round(errors / (2 * np.pi))
    rates = _slopes(stretch, stretch.angles)
    return kp * errors + ki * integrated(stretch.time, errors) - kd * rates


def clipped_commands(gain: Array | float, limit: Array | float) -> Torque:
    return lambda each: integrated(each.time, np.clip(gain * pid_commands(each), -limit, limit))


def first_command_gain(stretches: Sequence[Stretch], torque: Torque, limit: Array) -> Array:
    """For each wheel, the gain at which the clipped commands are most like the torques."""

    def means(of: Torque) -> Array:
        return np.vstack([smoothed(each, of(each), order=1) for each in stretches])

    wanted = means(torque)
    unclipped = wanted.std(axis=0) / (means(clipped_commands(1.0, np.inf)).std(axis=0) + 1e-300)
    factors = np.geomspace(0.5, 40, 16)
    misfits = [(means(clipped_commands(f * unclipped, limit)) - wanted).std(0) for f in factors]
    return factors[np.argmin(misfits, axis=0)] * unclipped
