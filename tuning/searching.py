"""Running an optimiser on a tuning job."""

from dataclasses import dataclass

import numpy as np

from model.errors import JobError
from model.gains import Gains
from tuning.design import Design, Progress, Watcher
from tuning.job import TuningJob
from tuning.objective import MISSES_LIMITS, Objective
from tuning.optimisers.gso import distinct_optima
from tuning.optimisers.search import Batch, Brief, Optimiser, run
from tuning.space import SearchSpace

_MOST_OPTIMA = 8


@dataclass(frozen=True)
class Searching:
    """An optimiser as a tuning method."""

    optimiser: Optimiser
    budget_per_gain: int = 1000
    linear: bool = False  # gains are spread evenly between their bounds, as in the papers
    lists_optima: bool = False

    def __call__(self, job: TuningJob, watcher: Watcher) -> Design:
        objective = Objective(job)
        space = SearchSpace(job.platform, job.base, linear=self.linear)
        brief = Brief(
            dimensions=len(space.bounds),
            budget=job.evaluations or self.budget_per_gain * len(space.bounds),
            random=np.random.default_rng(job.seed),
            start=space.point(job.start) if job.start else None,
            groups=space.groups,
        )
        convergence: list[tuple[int, float]] = []
        swarm, cancelled = None, False
        for batch in run(self.optimiser, brief, lambda x: objective.scores(space.values(x))):
            best, cost = objective.best, float(objective.best_cost)
            if best and (not convergence or cost != convergence[-1][1]):
                convergence.append((batch.evaluations, cost))
            if swarm is None or len(batch.points) >= len(swarm.points):  # the last may be cut short
                swarm = batch
            tried = space.free_values(batch.points)
            if not watcher(
                Progress(batch.evaluations, brief.budget, best, cost, space.bounds, tried)
            ):
                cancelled = True
                break

        if objective.best is None:
            raise JobError(
                f"none of {batch.evaluations:,} candidates was both stable and clear of the tilt "
                "stops; allow more evaluations, widen the bounds or fly a smaller manoeuvre"
            )
        return Design(
            objective.best,
            batch.evaluations,
            convergence=(*convergence, (batch.evaluations, cost)),
            on_bounds=tuple(space.on_bounds(objective.best)),
            optima=_optima(swarm, space, objective) if self.lists_optima and swarm else (),
            cancelled=cancelled,
        )


def _optima(
    swarm: Batch, space: SearchSpace, objective: Objective
) -> tuple[tuple[Gains, float], ...]:
    leaders = distinct_optima(swarm.points, swarm.scores)
    found = [
        (space.gains(swarm.points[worm]), float(np.exp(swarm.scores[worm])))
        for worm in leaders
        if swarm.scores[worm] < MISSES_LIMITS / 2
    ]
    return tuple(each for each in found if objective.is_stable(each[0]))[:_MOST_OPTIMA]
