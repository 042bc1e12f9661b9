"""A Levenberg-Marquardt solver for a platform's parameters and the start of every window."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from model.base.arrays import Array
from tuning.identification.fitting import parameters
from tuning.identification.fitting.replays import Replay

_NUDGE = 1e-5  # of an unknown's reach, for its slope
_ROUNDING = 1e-12  # of a value
_MOST_ITERATIONS = 25
_ENOUGH = 3e-4  # gain in the cost, as a share of it, at which the fit has converged
_OUTLIER = 3.0  # in sigmas; beyond it an error counts by its size, not by its square
_BLOCKS = 4  # in a window, over which errors are averaged to measure their correlation


@dataclass(frozen=True, eq=False)
class Solution:
    """The values that fit the windows best, with their uncertainty and their errors."""

    figures: Array
    sigmas: Array  # zero for a parameter that was not fitted
    starts: Array  # [window, part], for all windows of the replay
    errors: dict[int, Array]  # [sample, channel], for each window that was fitted
    spread: Array  # root mean square error of each channel
    covariance: Array | None = None  # of the unknowns, each in units of its reach

    @property
    def misfit(self) -> float:
        """The geometric mean of the channels' rms errors, which is least for the likeliest fit."""
        return _geometric_mean(self.spread)


def _geometric_mean(spread: Array) -> float:
    return float(np.exp(np.log(spread[np.isfinite(spread)]).mean()))


def _spread(errors: Sequence[Array], floor: Array) -> Array:
    """Return each channel's rms error. One that was not logged gets infinity, and so no weight."""
    stacked = np.vstack(errors)
    counts = np.isfinite(stacked).sum(axis=0)
    spread = np.sqrt(np.nansum(stacked**2, axis=0) / counts.clip(1))
    return np.where(counts > 0, np.maximum(spread, floor), np.inf)


def misfit_of(replay: Replay, figures: Array, starts: Array) -> float:
    """Return the misfit that a solution with these values would have, over all windows."""
    errors = replay.errors(figures[None], starts[None], range(len(starts)))
    return _geometric_mean(_spread([each[..., 0] for each in errors], replay.floor(figures)))


def _cost(errors: Sequence[Array], spread: Array) -> float:
    size = np.abs(np.vstack(errors) / spread)
    size = size[~np.isnan(size)]
    return float(np.sum(np.where(size < _OUTLIER, size**2, _OUTLIER * (2 * size - _OUTLIER))))


def _overstatement(errors: Sequence[Array]) -> float:
    """Return the number of samples per independent error, which is at least 1."""
    blocks = [block for each in errors for block in np.array_split(each, _BLOCKS)]
    sums = np.array([block.sum(axis=0) for block in blocks])
    squares = sum((block**2).sum(axis=0) for block in blocks)
    logged = np.asarray(squares) > 0
    return max(float(np.mean((sums**2).sum(axis=0)[logged] / np.asarray(squares)[logged])), 1.0)


class _Problem:
    """A least-squares problem whose variables are moves from the first guess, in reaches.

    The reach also acts as a weak prior, so a parameter that the data do not determine keeps a wide
    uncertainty.
    """

    def __init__(
        self, replay: Replay, vector: Array, starts: Array, unknowns: Array, chosen: Sequence[int]
    ) -> None:
        self.replay, self.unknowns, self.chosen = replay, unknowns, list(chosen)
        self._vector, self._starts = vector, starts[self.chosen]
        reach = replay.reach(vector)
        self._parts = np.flatnonzero(reach)
        self._reach = reach[self._parts]
        self.shared, self.own = len(unknowns), len(self._reach)
        self.size = self.shared + self.own * len(chosen)
        self.floor = replay.floor(vector)
        self._bounded = [
            (unknown, -vector[place] / unknowns[unknown, place])
            for place in parameters.NEVER_NEGATIVE
            for unknown in np.flatnonzero(unknowns[:, place])
        ]

    def vector(self, moves: Array) -> Array:
        vector = self._vector + moves[: self.shared] @ self.unknowns
        bounded = parameters.NEVER_NEGATIVE
        # A move to the bound of zero leaves a rounding error, of either sign.
        above = vector[bounded] > _ROUNDING * self._vector[bounded]
        return parameters.changed(vector, bounded, np.where(above, vector[bounded], 0.0))

    def starts(self, moves: Array) -> Array:
        starts = self._starts.copy()
        starts[:, self._parts] += moves[self.shared :].reshape(len(starts), self.own) * self._reach
        return starts

    def errors(self, trials: Sequence[Array]) -> list[Array]:
        vector = np.array([self.vector(moves) for moves in trials])
        starts = np.array([self.starts(moves) for moves in trials])
        return self.replay.errors(vector, starts, self.chosen)

    def linearised(self, moves: Array) -> tuple[list[Array], Array, Array, Array]:
        """Return the errors, their spread, the curvature, and each window's gradient."""
        # A start moves its own window alone, so one trial nudges the same part of every start.
        nudges = np.zeros((1 + self.shared + self.own, self.size))
        nudges[1 : 1 + self.shared, : self.shared] = np.eye(self.shared)
        nudges[1 + self.shared :, self.shared :] = np.tile(np.eye(self.own), len(self.chosen))
        flown = self.errors(list(moves + _NUDGE * nudges))
        errors = [each[..., 0] for each in flown]
        spread = _spread(errors, self.floor)
        curvature, pulls = np.eye(self.size), np.zeros((len(flown), self.size))
        for window, each in enumerate(flown):
            scaled = (each / spread[:, None])[np.isfinite(each[..., 0])]
            slopes = (scaled[:, 1:] - scaled[:, :1]) / _NUDGE
            weighted = slopes.T * (_OUTLIER / np.abs(scaled[:, 0]).clip(_OUTLIER))
            first = self.shared + window * self.own
            places = np.r_[: self.shared, first : first + self.own]
            curvature[np.ix_(places, places)] += weighted @ slopes
            pulls[window, places] = weighted @ scaled[:, 0]
        return errors, spread, curvature, pulls

    def stepped(self, moves: Array, curvature: Array, gradient: Array, damping: float) -> Array:
        """Return the moves after a damped step, with non-negative parameters stopped at zero."""
        damped = curvature + damping * np.diag(curvature.diagonal())
        step, free = np.zeros(self.size), np.ones(self.size, bool)
        while True:
            pull = gradient[free] + damped[np.ix_(free, ~free)] @ step[~free]
            step[free] = -_inverse(damped[np.ix_(free, free)]) @ pull
            passed = [(i, end) for i, end in self._bounded if free[i] and moves[i] + step[i] < end]
            if not passed:
                return moves + step
            for unknown, end in passed:
                step[unknown], free[unknown] = end - moves[unknown], False

    def improved(
        self, moves: Array, curvature: Array, gradient: Array, spread: Array
    ) -> tuple[Array, float]:
        """Return the best of several damped steps, and the share by which it lowers the cost."""
        dampings = (0.0, 1e-6, 1e-4, 1e-2, 1.0, 100.0)
        trials = [self.stepped(moves, curvature, gradient, damping) for damping in dampings]
        trials += [moves + share * (trials[0] - moves) for share in (0.5, 0.2)]
        trials = [moves, *(each for each in trials if parameters.is_physical(self.vector(each)))]
        flown = self.errors(trials)
        costs = [
            _cost([each[..., k] for each in flown], spread) + float(trial @ trial)
            for k, trial in enumerate(trials)
        ]
        best = int(np.argmin(costs))
        return trials[best], 1 - costs[best] / max(costs[0], 1.0)


def _inverse(matrix: Array) -> Array:
    scale = np.outer(*[1 / np.sqrt(matrix.diagonal())] * 2)
    return np.linalg.inv(matrix * scale + 1e-13 * np.eye(len(matrix))) * scale


def solve(
    replay: Replay,
    figures: Array,
    starts: Array,
    unknowns: Array,
    chosen: Sequence[int],
    tick: Callable[[], object],
    most_iterations: int = _MOST_ITERATIONS,
) -> Solution:
    """Return the parameters and the starts that best fit the `chosen` windows.

    Each row of `unknowns[unknown, parameter]` is a direction in which the parameters may move.
    `tick` is called before each iteration.
    """
    problem = _Problem(replay, figures, starts, unknowns, chosen)
    moves = np.zeros(problem.size)
    for iteration in range(most_iterations):
        tick()
        errors, spread, curvature, pulls = problem.linearised(moves)
        better, gained = problem.improved(moves, curvature, pulls.sum(axis=0) + moves, spread)
        if gained < _ENOUGH or gained == 1 or iteration == most_iterations - 1:
            break
        moves = better

    # The larger of two estimates: from the noise, allowing for correlated errors; and
    # from how much the windows disagree, which also shows what the model leaves out.
    together = _overstatement([np.nan_to_num(each / spread) for each in errors])
    identity = np.eye(problem.size)
    shared = slice(problem.shared)
    by_noise = _inverse((curvature - identity) / together + identity)[shared, shared]
    swings = (pulls @ _inverse(curvature))[:, shared]
    by_windows = (swings**2).sum(axis=0) * len(pulls) / max(len(pulls) - 2, 1)
    widening = np.sqrt(np.maximum(by_windows / by_noise.diagonal(), 1.0))
    covariance = by_noise * np.outer(widening, widening)
    fitted = starts.copy()
    fitted[problem.chosen] = problem.starts(moves)
    return Solution(
        problem.vector(moves),
        np.sqrt(np.einsum("uf,uf->f", unknowns, covariance @ unknowns)),
        fitted,
        dict(zip(problem.chosen, errors, strict=True)),
        spread,
        covariance,
    )
