"""The default search: differential evolution that mostly changes one axis at a time.

Three things make it reliable where a swarm is trapped. A trial replaces only its own parent, so
no early leader drags the population into its basin. Half of the trials change a single group of
gains, which is a three-dimensional problem where the axes are nearly separate, and the other half
move all gains, which follows their coupling. And a trial that leaves the cube lands on its wall,
where optima such as ki = 0 lie. The population shrinks as the budget goes, from exploring to
polishing.

One axis can still end in the wrong basin. So where the budget allows, each group is then searched
afresh with the others held at their best, and all are polished together once more.
"""

from collections.abc import Generator
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from model.base.arrays import Array
from tuning.optimisers.interface import Search, SearchProblem

_BLOCK = 32  # populations are multiples of this, which fills the simulator's lanes on two cores
_GENERATIONS = 80  # the first population is the budget over this
_LARGEST_POPULATION = 1024
_LEADERS = 0.15  # the share of the population that the others are drawn towards
_CONVERGED = 1e-5  # of the scores' spread
_EXPLORING, _RESTARTS = 0.8, 0.14  # shares of the budget; the rest polishes
_SHORTEST_RESTART = 20 * _BLOCK


def _whole_blocks(size: float) -> int:
    return max(round(size / _BLOCK), 1) * _BLOCK


def auto(brief: SearchProblem) -> Search:
    """Search by differential evolution, then restart each group, and then refine all together."""
    groups = np.array(brief.groups or [0] * brief.dimensions)
    names = np.unique(groups)
    each_restart = int(_RESTARTS * brief.budget / len(names))
    restarting = each_restart >= _SHORTEST_RESTART
    budget = int(_EXPLORING * brief.budget) if restarting else brief.budget
    first_size = _whole_blocks(min(budget / _GENERATIONS, _LARGEST_POPULATION))
    population, scores = yield from _evolve(brief, groups, brief.scatter(first_size), budget)
    if not restarting:
        return

    for name in names:
        scattered = replace(brief, start=None).scatter(_BLOCK)
        fresh = np.where(groups == name, scattered, population[0])
        only_this = np.zeros_like(groups)  # the other groups' gains agree, so they cannot move
        rivals, rival_scores = yield from _evolve(brief, only_this, fresh, each_restart)
        if rival_scores[0] < scores[0] - _CONVERGED:
            population = np.where(groups == name, rivals[:_BLOCK], population[:_BLOCK])
            scores = rival_scores
    yield from _evolve(brief, groups, population, int((1 - _EXPLORING - _RESTARTS) * brief.budget))


def _evolve(
    problem: SearchProblem, groups: NDArray[np.intp], population: Array, budget: int
) -> Generator[Array, Array, tuple[Array, Array]]:
    """Evolve a population within a budget, and return it with its scores, best first."""
    random = problem.random
    scores = yield population
    spent = first_size = len(population)

    while True:
        size = _whole_blocks(first_size + (_BLOCK - first_size) * spent / budget)
        survivors = np.argsort(scores, kind="stable")[:size]
        population, scores = population[survivors], scores[survivors]
        if spent >= budget or (spent > budget / 4 and scores[-1] - scores[0] < _CONVERGED):
            return population, scores

        leader = population[random.integers(0, round(_LEADERS * size), size)]
        difference = population[random.permutation(size)] - population[random.permutation(size)]
        stride = random.uniform(0.4, 1.0, (size, 1))
        mutant = (population + stride * (leader - population + difference)).clip(0, 1)
        changed = (groups == random.choice(groups, (size, 1))) | (random.random((size, 1)) < 0.5)
        trial = np.where(changed, mutant, population)

        trial_scores = yield trial
        spent += size
        better = trial_scores <= scores
        population[better], scores[better] = trial[better], trial_scores[better]
