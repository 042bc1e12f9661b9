"""The Kharitonov method, in which a swarm seeks each axis's least cost on its worst plant."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from model.base.arrays import Array
from model.base.errors import InputError, JobError
from model.base.numerals import show
from model.config.tuning_spec import Limits, parse_bounds
from model.laws.gains import Gains
from model.timeseries.metrics import finite
from tuning.kharitonov.plants import require_pid, require_rigid
from tuning.kharitonov.region import find_region
from tuning.kharitonov.responses import examine, step_costs, step_errors, step_size_deg
from tuning.optimisers.interface import Batch, SearchProblem, run
from tuning.optimisers.pso import Pso
from tuning.problem.design import Design, Progress, Watcher
from tuning.problem.job import TuningJob
from tuning.problem.limits import Verdict
from tuning.problem.space import Bound, with_locks

_SWARM = Pso(particles=32)
_BUDGET = 1280
_MISSES_LIMITS, _OUTSIDE = 100.0, 1000.0  # tiers above the logarithm of any cost
_LIMITED = ("overshoot_pct", "settling_s")
_SPARE = 1e-3  # of a limit, since a response is known only at its samples


class _AxisSearch:
    def __init__(self, job: TuningJob, axis: str, kd: float) -> None:
        self._job, self.axis = job, axis
        self.region = region = find_region(job.platform, axis, kd)
        if region.why_empty:
            raise JobError(region.why_empty)
        stated = job.platform.tuning | job.platform.tuning.get(axis, {})
        self.bounds = []
        for name, (lowest, highest) in region.box._asdict().items():
            low, high = parse_bounds(name, stated.get(name, [lowest, highest]), name)
            if low > highest or high < lowest:
                raise JobError(f"the admissible region lies outside the bounds of {axis}.{name}")
            self.bounds.append(Bound(axis, name, max(low, lowest), min(high, highest)))
        self._lowest, highest = np.array([bound[2:] for bound in self.bounds]).T
        self._span = highest - self._lowest
        self.best, self.score, self.cost = self._lowest, np.inf, np.nan

    def gains(self, points: Array) -> Array:
        """Return kp and ki for each point, as [point, 2], rounded to five digits."""
        exact = self._lowest + points * self._span
        return np.array([[float(f"{gain:.5g}") for gain in point] for point in exact])

    def _scores(self, points: Array) -> Array:
        platform, gains = self._job.platform, self.gains(points)
        depth = self.region.depth(*gains.T)
        scores, costs = _OUTSIDE - depth, np.full(len(points), np.nan)
        if (inside := depth >= 0).any():
            duration, size = platform.manoeuvre.duration_s, step_size_deg(platform, self.axis)
            kp, ki = gains[inside].T
            time, error = step_errors(self.region.plants, kp, ki, duration)
            by_plant, metrics = step_costs(time, error, size, self._job.cost_name)
            costs[inside], excess = by_plant.max(axis=0), np.zeros(len(kp))
            for name in _LIMITED:
                if (limit := getattr(platform.limits, name)) is not None:
                    metric = getattr(metrics, name)[..., 0].max(axis=0)
                    metric = np.nan_to_num(metric, nan=2 * max(duration, limit))
                    excess += np.maximum(metric - limit * (1 - _SPARE), 0)
            level = np.log(costs[inside] + 1e-300)
            scores[inside] = np.where(excess > 0, _MISSES_LIMITS + np.log1p(excess), level)
        if scores[leader := scores.argmin()] < self.score:
            self.best, self.score, self.cost = gains[leader], scores[leader], costs[leader]
        return scores

    def batches(self, budget: int, random: np.random.Generator) -> Iterator[Batch]:
        start = (self.region.centre - self._lowest) / np.where(self._span > 0, self._span, 1)
        return run(_SWARM, SearchProblem(2, budget, random, start.clip(0, 1)), self._scores)


def _misses(limits: Limits, points: Sequence[Mapping[str, Any]]) -> tuple[Verdict, ...]:
    """Return the limits that the worst plant of any of these axes does not meet."""
    worst = {name: np.array([point[name] for point in points], float).max() for name in _LIMITED}
    return tuple(
        Verdict(name, limit, finite(value), met=False)
        for name, value in worst.items()
        if (limit := getattr(limits, name)) is not None and not value <= limit
    )


def kharitonov(job: TuningJob, watcher: Watcher) -> Design:
    """Return the kp and ki in each axis's admissible region that cost least on the worst plant.

    kd keeps the value that it has in the job's starting gains.
    """
    require_rigid(job.platform)
    require_pid(job.base)
    if job.effort_weight or job.scenarios:
        raise InputError(
            "the Kharitonov design scores its own eight plants, so it takes neither scenarios "
            "nor a weight on effort"
        )
    platform, base = job.platform, with_locks(job.platform, job.base)
    searches = [_AxisSearch(job, axis, base.of(axis)["kd"]) for axis in platform.axes]
    bounds = [bound for search in searches for bound in search.bounds]
    budget, random = job.evaluations or _BUDGET, np.random.default_rng(job.seed)
    convergence, cancelled, values = [], False, base.array
    for batches in zip(*(search.batches(budget, random) for search in searches), strict=True):
        values[:, :2] = [search.best for search in searches]
        spent, cost = batches[0].evaluations, float(sum(search.cost for search in searches))
        best = Gains.from_array(base.law, platform.axes, values) if np.isfinite(cost) else None
        convergence += [(spent, cost)] if best else []
        swarm = np.hstack([s.gains(b.points) for s, b in zip(searches, batches, strict=True)])
        if cancelled := not watcher(Progress(spent, budget, best, cost, bounds, swarm)):
            break
    if best is None:
        raise JobError("no gains within the search bounds lie in the admissible region; widen them")

    points = {axis: examine(platform, best, axis).summary() for axis in platform.axes}
    notes = [
        f"{axis}, on the worst of its eight plants: fitness {show(point['fitness'], digits=4)}, "
        f"overshoot {show(point['overshoot_pct'], '%')}"
        + (", which does NOT meet the limits" if _misses(platform.limits, [point]) else "")
        for axis, point in points.items()
    ]
    return Design(
        best,
        spent,
        tuple(notes),
        tuple(convergence),
        cancelled=cancelled,
        findings={"kharitonov": points},
        misses=_misses(platform.limits, list(points.values())),
    )
