"""The state of a fit in progress, and the steps that the body's and the drive's fits share."""

import math
from collections.abc import Callable, Sequence

import numpy as np

from model.base.arrays import Array
from model.base.errors import JobError
from tuning.identification.fitting import parameters
from tuning.identification.fitting.held_back import Check, HeldBack
from tuning.identification.fitting.replays import ANGLE, RATE, Replay
from tuning.identification.fitting.solver import Solution, solve
from tuning.identification.fitting.stretches import noise_of

__all__ = ["SIGNIFICANT", "Advance", "Check", "Fitter", "HeldBack", "angle_error", "missed_share"]

Advance = Callable[[int, int], bool]  # takes (done, total), and returns whether to go on

SIGNIFICANT = 3.0
"""How many standard deviations from zero a fitted term must be to count as established."""
_USUAL_ITERATIONS = 45
_HELD_BACK_EVERY = 4
_DISTURBED = 3.0  # times the usual window's error, beyond the noise
_HARMLESS, _HARMLESS_SHARE = math.radians(0.05), 0.05  # an error, and its share of the motion
_NOT_BELOW_ZERO = [
    *parameters.NEVER_NEGATIVE,
    parameters.DRAG,
    parameters.FRICTION,
    parameters.SPRING,
]


def angle_error(errors: Array) -> float:
    """Return the root mean square [rad] of the angles' errors in `errors[sample, channel]`."""
    return float(np.sqrt(np.nanmean(errors[:, ANGLE] ** 2)))


def _error_and_motion(replay: Replay, index: int, errors: Array) -> tuple[float, float, float]:
    """Return the rms of a window's error beyond the noise, of its noise, and of its motion."""
    channels = replay.judged(index)
    observed = replay.observed[index][:, channels]
    observed = observed[:, np.isfinite(observed).any(axis=0)]
    noise, motion = noise_of([observed]), math.sqrt(np.nanvar(observed, axis=0).mean())
    return math.sqrt(max(np.nanmean(errors[:, channels] ** 2) - noise**2, 0.0)), noise, motion


def missed_share(replay: Replay, solution: Solution) -> float:
    """Return the error beyond the noise, as a share of the motion, over all fitted windows."""
    each = [_error_and_motion(replay, *item) for item in solution.errors.items()]
    error, _, motion = np.linalg.norm(each, axis=0)
    return float(error / max(motion, 1e-300))


class Fitter:
    """A fit in progress, which runs the solver, reports progress and collects notes."""

    def __init__(self, advance: Advance | None, base: Array | None = None) -> None:
        """Start a fit. `base` is the parameter vector of the base platform."""
        self.notes: list[str] = []
        self.base = parameters.blank() if base is None else base
        self.left_out: list[str] = []  # the parts of the log in which the rig was not free
        self.zeroed: dict[int, tuple[float, float]] = {}  # the value and sigma at each such place
        self._advance, self._iterations = advance, 0

    def tick(self) -> None:
        """Report one more iteration. Raises JobError if the user has cancelled."""
        self._iterations += 1
        total = max(_USUAL_ITERATIONS, self._iterations + 4)
        if self._advance and not self._advance(self._iterations, total):
            raise JobError("the fit was cancelled")

    def first(self, replay: Replay, figures: Array, unknowns: Array) -> Solution:
        """Fit all windows, from first guesses."""
        chosen = range(len(replay.windows))
        return solve(replay, figures, replay.starts, unknowns, chosen, self.tick)

    def again(
        self, replay: Replay, last: Solution, unknowns: Array, figures: Array | None = None
    ) -> Solution:
        """Fit the same windows again, with other unknowns or from other parameters."""
        figures = last.figures if figures is None else figures
        return solve(replay, figures, last.starts, unknowns, list(last.errors), self.tick)

    def simplest(
        self, replay: Replay, last: Solution, unknowns: Array, optional: Array
    ) -> tuple[Solution, Array]:
        """Fit the `optional` terms too, and then drop those that the log does not establish.

        Terms are dropped one at a time, since two similar terms are each uncertain until one is
        gone. Among terms that the log says nothing about, the earlier is dropped first. A dropped
        term takes the base's value if the log allows it, and is otherwise zero. Returns the last
        fit and its unknowns.
        """
        everything = np.vstack([unknowns, optional])
        full = self.again(replay, last, everything)
        assert full.covariance is not None
        vector, covariance = full.figures.copy(), full.covariance
        left, dropped = (
            list(range(len(unknowns), len(everything))),
            np.zeros(parameters.COUNT, bool),
        )
        while left:
            verdicts = [self._evidence(vector, everything[u], covariance[u, u]) for u in left]
            weakest = int(np.argmin([max(evidence, 1.0) for evidence, _ in verdicts]))
            (evidence, value), unknown = verdicts[weakest], left[weakest]
            if evidence >= SIGNIFICANT:
                break
            place = int(np.flatnonzero(everything[unknown])[0])
            reach, variance = everything[unknown, place], max(covariance[unknown, unknown], 1e-300)
            if not value and variance < 0.25:  # the log does say something about it
                self.zeroed[place] = vector[place], abs(reach) * math.sqrt(variance)
            # The other terms take up what this one explained.
            following = covariance[unknown] / variance
            vector += ~dropped * ((value - vector[place]) / reach * following @ everything)
            covariance = covariance - np.outer(following, covariance[unknown])
            own = everything[left.pop(weakest)] != 0
            vector[own], dropped[own] = self.base[own] if value else 0.0, True
        if not parameters.is_physical(vector := self._bounded(vector)):
            vector = np.where(dropped, vector, last.figures)
        kept = everything[[*range(len(unknowns)), *left]]
        return self.again(replay, full, kept, vector), kept

    @staticmethod
    def _bounded(vector: Array) -> Array:
        return parameters.changed(
            vector, parameters.NEVER_NEGATIVE, vector[parameters.NEVER_NEGATIVE].clip(0)
        )

    def _evidence(self, vector: Array, unknown: Array, variance: float) -> tuple[float, float]:
        """Return how many sigmas a term is from the value that it would take, and that value."""
        place = int(np.flatnonzero(unknown)[0])
        value, stated = vector[place], self.base[place]
        sigma = abs(unknown[place]) * math.sqrt(max(variance, 1e-300))
        vague = SIGNIFICANT * sigma > max(abs(value), abs(stated) / 2)
        if place in parameters.GAINS or (
            stated and vague and abs(value - stated) < SIGNIFICANT * sigma
        ):
            return abs(value - stated) / sigma, stated
        return (max(value, 0.0) if place in _NOT_BELOW_ZERO else abs(value)) / sigma, 0.0

    def undisturbed(self, replay: Replay, last: Solution, unknowns: Array) -> Solution:
        """Fit again without the windows whose error is far above that of the others.

        The table was probably touched in those. At most a third of the windows are left out.
        """
        while 3 * (len(replay.windows) - len(last.errors) + 1) <= len(replay.windows):
            found = {i: _error_and_motion(replay, i, errors) for i, errors in last.errors.items()}
            excess = {}
            for index, (error, noise, motion) in found.items():
                alike = [
                    i for i in found if i != index and replay.judged(i) == replay.judged(index)
                ]
                usual = np.median([found[i][0] for i in alike] or [math.inf])
                harmless = _HARMLESS * (replay.judged(index) in (ANGLE, RATE))
                allowed = max(_DISTURBED * usual, noise, harmless, _HARMLESS_SHARE * motion, 1e-300)
                excess[index] = error / allowed
            worst = max(excess, key=lambda index: excess[index])
            if excess.pop(worst) < 1:
                break
            self.left_out.append(replay.windows[worst].place)
            last = solve(replay, last.figures, last.starts, unknowns, list(excess), self.tick)
        return last

    def held_back(self, replay: Replay, last: Solution, unknowns: Array) -> HeldBack:
        """Fit without every fourth window, and then predict those from their starts alone."""
        windows, free = list(last.errors), replay.platform.axis_indices
        channels = max((ANGLE, RATE), key=[replay.judged(index) for index in windows].count)
        alike = [index for index in windows if replay.judged(index) == channels]
        motion = {i: np.nanstd(replay.observed[i][:, channels][:, free], axis=0) for i in alike}
        hidden = _hidden(motion)
        seen = [index for index in windows if index not in hidden]
        # The wheels' speeds at the start of a run are a state, as the windows' own starts are.
        is_state = unknowns[:, parameters.START_SPEEDS].any(axis=1)
        trained = solve(replay, last.figures, last.starts, unknowns[~is_state], seen, self.tick)
        tried = solve(replay, trained.figures, last.starts, unknowns[:0], hidden, self.tick)
        checks = []
        for index, errors in tried.errors.items():
            window = replay.compared[index]
            turns = math.tau * np.round(window.angles[0] / math.tau)
            measured = (window.angles - turns if channels == ANGLE else window.rates)[:, free]
            flown = measured + errors[:, channels][:, free]
            checks.append(Check(window.time, np.degrees(measured), np.degrees(flown)))
        return HeldBack(checks, replay.platform.axes, "°" if channels == ANGLE else "°/s")


def _hidden(motion: dict[int, Array]) -> Sequence[int]:
    """Return every fourth window, and more if an axis hardly moves in those."""
    windows = list(motion)
    hidden = windows[1::_HELD_BACK_EVERY] or windows[:1]
    for by_window in np.transpose(list(motion.values())) if len(windows) > 1 else ():
        second = np.argsort(by_window)[-2]  # the window that moves most stays in the fit
        if max(by_window[windows.index(index)] for index in hidden) < 0.3 * by_window[second]:
            hidden.append(windows[second])
    return hidden
