"""First guesses of the parameters by linear regression, which needs no starting point.

The equations of motion are linear in their parameters. Integrated against a smooth bump, they
need no derivative of a noisy signal, and ordinary least squares solves them.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from model.base.arrays import Array
from tuning.identification.fitting import parameters
from tuning.identification.fitting.stretches import Stretch, integrated, resampled

_BUMP_S = 1.0
_FEWEST_IN_BUMP = 7
_RATE_S = 0.25  # over which a rate is taken from angles
_BLOCKS = 12  # of consecutive equations, whose errors are taken as independent
_FIRST_TRIES = ((0, 12), (0, 4), (2, 6), (4, 8), (6, 10), (8, 12))  # blocks that may be undisturbed
_ALIGNED = np.eye(3)
PID_LIKE = ("pid", "quaternion", "rate", "cascade")
"""The laws whose commands `pid_commands` can estimate."""
Torque = Callable[[Stretch], Array]  # gives its integral, as [sample, axis] or [sample, wheel]


class WheelFit(NamedTuple):
    """The wheels' inertias and frictions, as fitted to their logged torques and speeds."""

    values: Array  # inertia of each wheel, viscous friction, dry friction
    sigmas: Array


def smoothed(stretch: Stretch, values: Array, seconds: float = _BUMP_S, order: int = 0) -> Array:
    """Return the mean of `values[sample, ...]`, or of their slope, under each of a row of bumps."""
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
    """Return the slope at each sample, taken over a short time."""
    early = (stretch.time - _RATE_S / 2).clip(stretch.time[0])
    late = (stretch.time + _RATE_S / 2).clip(max=stretch.time[-1])
    rise = resampled(stretch.time, values, late) - resampled(stretch.time, values, early)
    return rise / (late - early)[:, None]


def body_rates(stretch: Stretch) -> Array:
    """Return the body rates [rad/s] as logged, and from the attitude where they were not."""
    missing = np.isnan(stretch.rates) & stretch.free
    if not missing.any():
        return np.nan_to_num(stretch.rates)
    from scipy.spatial.transform import Rotation

    attitude = Rotation.from_euler("ZYX", stretch.angles[:, ::-1])
    turns = (attitude[:-1].inv() * attitude[1:]).as_rotvec()
    derived = _slopes(stretch, np.vstack([np.zeros(3), np.cumsum(turns, axis=0)]))
    return np.where(missing.any(axis=0), derived, np.nan_to_num(stretch.rates))


def peak_torque(stretches: Sequence[Stretch], torque: Torque) -> Array:
    """Return the most torque [N·m] that each wheel held for a moment."""
    return np.max([np.abs(_slopes(each, torque(each))).max(axis=0) for each in stretches], axis=0)


def robust_fit(columns: Array, wanted: Array) -> tuple[Array, Array, float]:
    """Return an outlier-resistant least-squares fit: values, sigmas and the share unexplained."""
    norms = np.linalg.norm(columns, axis=0) + 1e-300
    columns, size = columns / norms, float(wanted.std())

    def weighted(weights: Array) -> tuple[Array, Array, Array]:
        inverse = np.linalg.pinv(columns.T @ (columns * weights[:, None]), 1e-10, hermitian=True)
        values = inverse @ (columns.T @ (weights * wanted))
        return inverse, values, wanted - columns @ values

    # A long disturbance would spoil a fit to all rows, so the best of several parts comes first.
    block = np.arange(len(wanted)) * _BLOCKS // len(wanted)
    tries = [
        weighted(np.isin(block, range(first, last)).astype(float))[2]
        for first, last in _FIRST_TRIES
    ]
    errors = min(tries, key=lambda errors: np.abs(errors).clip(max=0.3 * size).sum())
    for _ in range(6):
        typical = max(1.5 * float(np.percentile(np.abs(errors), 60)), 0.02 * size, 1e-300)
        weights = 1 / (1 + (errors / (3 * typical)) ** 2) ** 2
        inverse, values, errors = weighted(weights)
    pulls = np.array_split(columns * (weights * errors)[:, None], _BLOCKS)
    moves = np.array([pull.sum(axis=0) for pull in pulls]) @ inverse
    sigmas = 1.5 * np.linalg.norm(moves, axis=0)  # weights and few blocks both understate it
    unexplained = np.abs(errors).sum() / (np.abs(wanted).sum() + 1e-300)
    return values / norms, sigmas / norms, float(unexplained)


def fit_wheels(stretches: Sequence[Stretch]) -> WheelFit:
    """Solve −τ = I·Ω' + b·Ω + c·sign Ω, from logs that have both the torques and the speeds."""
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
        spinning_up = smoothed(each, speeds, order=1)[:, :, None] * np.eye(speeds.shape[1])
        rows.append(np.dstack([spinning_up, *others]).reshape(-1, speeds.shape[1] + 3))
        wanted.append(-smoothed(each, each.impulse, order=1).ravel())
    values, sigmas, _ = robust_fit(np.vstack(rows), np.concatenate(wanted))
    return WheelFit(values[:-1], sigmas[:-1])


def _down(stretch: Stretch) -> Array:
    from scipy.spatial.transform import Rotation

    return Rotation.from_euler("ZYX", stretch.angles[:, ::-1]).apply([0, 0, 1], inverse=True)


class BodyFit(NamedTuple):
    """The body as the regression finds it. Arrays of accelerations are [bump, free axis]."""

    figures: Array
    unexplained: float  # the share of the torque
    measured: Array  # the body's acceleration [rad/s²]
    driven: Array  # the acceleration that the wheels account for
    surplus: Array  # the acceleration that nothing accounts for

    @property
    def misfit(self) -> float:
        """The surplus acceleration, counted so that a disturbance cannot outweigh the rest."""
        return float(np.abs(self.surplus).clip(max=0.5 * self.measured.std()).sum())


class BodyRegression:
    """A regression for the three moments of inertia J and the weight's moment w.

    The equation is J·ω' + ω × J·ω − w × down = τ − ω × h.

    A steady yaw torque and a string are allowed for. Drag is not: with it, the equation of a PD
    law would fit a closed-loop log as well as the equation of motion does.
    """

    _PLACES = (*parameters.INERTIA, *parameters.WEIGHT, parameters.YAW_TORQUE, parameters.SPRING)

    def __init__(self, stretches: Sequence[Stretch]) -> None:
        self._stretches, self._free = stretches, np.flatnonzero(stretches[0].free)
        self._rates = [body_rates(each) for each in stretches]
        self._columns = np.vstack(list(map(self._columns_of, stretches, self._rates)))
        self._measured = self._stacked(lambda _, rates: rates, order=1)

    def _columns_of(self, stretch: Stretch, rates: Array) -> Array:
        """Return the torque that one unit of each parameter takes, as [bump, axis, parameter]."""
        alone, down = rates[:, :, None] * np.eye(3), _down(stretch)  # [sample, axis, moment]
        gyroscopic = np.cross(rates[:, :, None], alone, axis=1)
        moments = smoothed(stretch, alone, order=1) + smoothed(stretch, gyroscopic)
        weight = np.cross(down[:, :, None], np.eye(3)[None], axis=1)
        twist = [np.broadcast_to([0.0, 0.0, -1.0], down.shape), down * stretch.angles[:, 2:]]
        return np.dstack([moments, smoothed(stretch, np.dstack([weight, *twist]))])[:, self._free]

    def _stacked(self, of: Callable[[Stretch, Array], Array], order: int = 0) -> Array:
        pairs = zip(self._stretches, self._rates, strict=True)
        return np.vstack([smoothed(s, of(s, r), order=order) for s, r in pairs])[:, self._free]

    def fit(self, torque: Torque, stored: Torque | None = None, *, string: bool = True) -> BodyFit:
        """Return the body that moves as logged under these torques about its axes.

        Without `string`, it is taken to hang on none.
        """
        columns = self._columns if string else self._columns[..., :-1]
        pushed = wanted = self._stacked(lambda each, _: torque(each), order=1)
        if stored:
            wanted = pushed - self._stacked(lambda each, rates: np.cross(rates, stored(each)))
        values, _, unexplained = robust_fit(columns.reshape(wanted.size, -1), wanted.ravel())
        moments = np.abs(values[self._free]).clip(1e-300)
        return BodyFit(
            parameters.changed(parameters.blank(), list(self._PLACES[: len(values)]), values),
            unexplained,
            self._measured,
            pushed / moments,
            (columns @ values - wanted) / moments,
        )

    def solve(self, torque: Torque, stored: Torque | None = None) -> tuple[Array, float]:
        """Return the three moments and the weight's moment, and the share left unexplained."""
        found = self.fit(torque, stored)
        return found.figures[parameters.INERTIA + parameters.WEIGHT], found.unexplained


def stored_momentum(stretch: Stretch, inertia: Array, weight: Array) -> Array:
    """Return what the wheels must hold for the body to move as it did, if they began at rest."""
    from scipy.spatial.transform import Rotation

    attitude = Rotation.from_euler("ZYX", stretch.angles[:, ::-1])
    own = body_rates(stretch) * inertia
    gathered = integrated(stretch.time, attitude.apply(np.cross(weight, _down(stretch))))
    return attitude.apply(attitude[0].apply(own[0]) + gathered, inverse=True) - own


def pid_commands(stretch: Stretch) -> Array:
    """Return roughly what a law of `PID_LIKE` asked for. Its integrals are taken to start at 0."""
    gains, targets = stretch.gains, stretch.steering
    assert gains is not None
    assert targets is not None
    values = np.zeros((3, len(gains.law.names)))
    values[np.array(stretch.free)] = gains.array
    named = dict(zip(gains.law.names, values.T, strict=True))

    def pid(prefix: str, errors: Array, measured: Array) -> Array:
        kp, ki, kd = (named[prefix + term] for term in ("kp", "ki", "kd"))
        return kp * errors + ki * integrated(stretch.time, errors) - kd * _slopes(stretch, measured)

    if gains.law.tracks_rate:
        return pid("", targets - (rates := body_rates(stretch)), rates)
    errors = targets - stretch.angles
    outer = pid(
        "", errors - 2 * np.pi * np.round(np.median(errors, 0) / (2 * np.pi)), stretch.angles
    )
    if "max_rate_deg_s" not in named:
        return outer
    most, rates = np.radians(named["max_rate_deg_s"]), body_rates(stretch)
    return pid("rate_", outer.clip(-most, most) - rates, rates)


def commands_of(stretch: Stretch) -> Array:
    """Return the law's outputs as [sample, 3]: as logged, or else estimated from the targets."""
    return pid_commands(stretch) if stretch.commands is None else stretch.commands


def clipped_commands(
    gain: Array | float, limit: Array | float, allocation: Array = _ALIGNED
) -> Torque:
    """Return the torque of each wheel of an ideal torque drive with this gain and limit."""
    return lambda each: integrated(
        each.time, np.clip(gain * (commands_of(each) @ allocation.T), -limit, limit)
    )


def first_command_gain(
    stretches: Sequence[Stretch], torque: Torque, limit: Array, allocation: Array = _ALIGNED
) -> Array:
    """Return for each wheel the gain at which the clipped commands are most like the torques."""

    def means(of: Torque) -> Array:
        return np.vstack([smoothed(each, of(each), order=1) for each in stretches])

    wanted, asked = means(torque), means(clipped_commands(1.0, np.inf, allocation))
    unclipped = wanted.std(axis=0) / (asked.std(axis=0) + 1e-300)
    factors = np.geomspace(0.5, 40, 16)
    tried = [means(clipped_commands(f * unclipped, limit, allocation)) for f in factors]
    return factors[np.argmin([(each - wanted).std(0) for each in tried], axis=0)] * unclipped
