"""The objective, which gives each candidate one score by which any optimiser can rank it.

A score is the logarithm of the cost, raised by a tier for each kind of fault, so that no cost
makes up for a thin margin, no margin for a missed limit, and no limit for an unsafe flight.
"""

from collections.abc import Iterable
from functools import cached_property

import numpy as np

from model.analysis.stability import LinearLoop
from model.base.arrays import Array
from model.laws.gains import Gains
from model.simulator.batch import Outcome, fly_manoeuvre
from model.simulator.batch_state import BatchState
from tuning.problem.costs import COSTS
from tuning.problem.job import TuningJob
from tuning.problem.limits import MARGIN_LIMITS, LimitCheck, Reading, Verdict, lost
from tuning.problem.variation import scenarios

_LOG_RANGE = 40.0
_IDLE_SHARE = 1e-3  # of the error of all axes
THIN_MARGINS, MISSES_LIMITS, UNSAFE, DIVERGED = 55.0, 100.0, 300.0, 400.0


def _excess(readings: Iterable[Reading], candidates: int) -> Array:
    """Return how far each candidate is from its limits, on a scale from 0 to `_LOG_RANGE`."""
    excess = sum((reading.excess.sum(axis=0) for reading in readings), np.zeros(candidates))
    return np.log1p(np.nan_to_num(excess, nan=np.inf)).clip(max=_LOG_RANGE)


class Objective:
    """The scoring of a job's candidates, which remembers the best safe one that it has seen."""

    def __init__(self, job: TuningJob) -> None:
        self.job, self.law, self.axes = job, job.base.law, job.platform.axes
        self.cases = scenarios(job.platform) if job.scenarios else [job.platform]
        self._cost = COSTS[job.cost_name]
        self._limits = LimitCheck(job.platform.limits, self.cases, self.law)
        self._defaults = job.default_margins
        # The default margins are those of the platform as it is, and not of its scenarios.
        self._nominal = LimitCheck(job.platform.limits, [job.platform], self.law)
        self._measured = bool(self._cost.needs_metrics or job.effort_weight or self._limits.stated)
        noise = job.seed if job.scenarios else None
        self._batch = BatchState(self.cases, self.law, job.base.array[None], noise)
        self.best: Gains | None = None
        self.best_score, self.best_cost = UNSAFE - _LOG_RANGE, np.nan

    @cached_property
    def _loops(self) -> list[LinearLoop]:
        return [LinearLoop(case) for case in self.cases]

    def fly(self, values: Array) -> Outcome:
        """Return the outcome of `values[candidate, axis, parameter]` on all of the job's cases."""
        return fly_manoeuvre(self._batch.anew(values), measured=self._measured)

    def costs(self, outcome: Outcome) -> Array:
        """Return each candidate's cost, summed over the axes, as the mean or worst of the cases."""
        with np.errstate(over="ignore", invalid="ignore"):
            by_axis = self._cost.of(outcome, self.job.platform.manoeuvre.duration_s)
            if self.job.effort_weight:
                by_axis = by_axis + self.job.effort_weight * outcome.effort
            by_case = by_axis.sum(axis=2)
            return by_case.max(axis=0) if self.job.scenarios == "worst" else by_case.mean(axis=0)

    def is_stable(self, gains: Gains) -> bool:
        """Return whether the linearised loop is stable with these gains in every case."""
        return all(loop.is_stable(gains) for loop in self._loops)

    def _bears_a_common_error(self, gains: Gains) -> bool:
        """Return whether the default gain margin also holds for all axes at once.

        A wrong motor constant changes them all, and coupled axes then bear less than one alone.
        """
        if len(self.axes) == 1 or "gain_margin_db" not in self._defaults:
            return True
        factor = 10 ** (self._defaults["gain_margin_db"] / 20)
        return all(self._loops[0].is_stable(gains, each) for each in (factor, 1 / factor))

    def verdicts(self, gains: Gains) -> list[Verdict]:
        """Return each limit's verdict on the worst case. An unstable loop has no margin."""
        verdicts = self._limits.verdicts(self.fly(gains.array[None]), gains.array[None])
        return [
            each._replace(value=0.0, met=False)
            if each.name in MARGIN_LIMITS and each.met and not self.is_stable(gains)
            else each
            for each in verdicts
        ]

    def phase_margins(self, gains: Gains) -> Array:
        """Return each axis's least phase margin [deg] over all the cases."""
        return self._limits.phase_margins(gains.array[None]).min(axis=(0, 1, 2))

    def idle_axes(self, gains: Gains) -> list[str]:
        """Return the axes that are neither moved nor disturbed, on which all gains cost alike."""
        platform, errors = self.job.platform, self.fly(gains.array[None]).integrals["iae"]
        quiet = errors.sum(axis=(0, 1)) < _IDLE_SHARE * errors.sum()
        return [
            axis
            for axis, move, still in zip(
                self.axes, platform.move_sizes(self.law), quiet, strict=True
            )
            if still and not move
        ]

    def scores(self, values: Array) -> Array:
        """Return the score of each of `values[candidate, axis, parameter]`, and update `best`.

        A lower score is better.
        """
        outcome = self.fly(values)
        costs = self.costs(outcome)
        level = np.log(np.nan_to_num(costs, nan=np.inf) + 1e-300).clip(-_LOG_RANGE, _LOG_RANGE)

        readings = self._limits.readings(outcome, values, searching=True)
        missed, scores = _excess(readings.values(), len(values)), level
        if self._defaults and (met := np.flatnonzero(missed == 0)).size:
            margins = self._nominal.margin_readings(self._defaults, values[met], searching=True)
            thin, scores = _excess(margins.values(), len(met)), level.copy()
            scores[met] = np.where(thin == 0, level[met], THIN_MARGINS + thin + 1e-3 * level[met])
        scores = np.where(missed == 0, scores, MISSES_LIMITS + missed + 1e-3 * level)
        scores = np.where(outcome.stopped.any(axis=0), UNSAFE + level, scores)
        scores = np.where(np.isfinite(costs), scores, DIVERGED)

        # Poles cost far more than a flight, so only those that would take the lead are checked.
        astray = lost(outcome, self.job.platform, self.law)
        for index in np.argsort(scores, kind="stable"):
            if scores[index] >= self.best_score:
                break
            gains = Gains.from_array(self.law, self.axes, values[index])
            if astray[:, index].any() or not self.is_stable(gains):
                scores[index] = UNSAFE + level[index]
                continue
            if scores[index] <= _LOG_RANGE and not self._bears_a_common_error(gains):
                scores[index] = THIN_MARGINS + 1e-3 * level[index]
            if scores[index] < self.best_score:
                self.best, self.best_score, self.best_cost = gains, scores[index], costs[index]
        return scores
