"""The default search: differential evolution that mostly changes one axis at a time.

Three things make it reliable where a swarm is trapped. A trial replaces only its own parent, so
no early leader drags the population into its basin. Half of the trials change a single group of
gains, which is a three-dimensional problem where the axes are nearly separate, and the other half
move all gains, which follows their coupling. And a trial that leaves the cube lands on its wall,
where optima such as ki = 0 lie. The population shrinks as the budget goes, from exploring to
polishing.
"""

import numpy as np

from tuning.optimisers.search import Brief, Search

_BLOCK = 32  # populations are multiples of this, which fills the simulator's lanes on two cores
_GENERATIONS = 80  # the first population is the budget over this
_LARGEST_POPULATION = 1024
_LEADERS = 0.15  # the share of the population that the others are drawn towards
_CONVERGED = 1e-5  # of the scores' spread


def _whole_blocks(size: float) -> int:
    return max(round(size / _BLOCK), 1) * _BLOCK


def auto(brief: Brief) -> Search:
    random = brief.random
    groups = np.array(brief.groups or [0] * brief.dimensions)
    first_size = _whole_blocks(min(brief.budget / _GENERATIONS, _LARGEST_POPULATION))
    population = brief.scatter(first_size)
    scores = yield population
    spent = first_size

    while True:
        size = _whole_blocks(first_size + (_BLOCK - first_size) * spent / brief.budget)
        survivors = np.argsort(scores, kind="stable")[:size]
        population, scores = population[survivors], scores[survivors]
        if spent > brief.budget / 4 and scores[-1] - scores[0] < _CONVERGED:
            return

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
