"""CMA-ES from the `cma` library, restarted with twice the population whenever it converges."""

import warnings

import numpy as np

from tuning.optimisers.interface import Search, SearchProblem

_FIRST_POPULATION = 32
_LARGEST_POPULATION = 512


def cmaes(brief: SearchProblem) -> Search:
    """Search by CMA-ES, and restart from a random point each time that it converges."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # it remarks on a missing matplotlib
        import cma  # slow to import

    dimensions = max(brief.dimensions, 2)  # the library needs two; a spare one does no harm
    population, mean = _FIRST_POPULATION, np.full(dimensions, 0.5)
    if brief.start is not None:
        mean[: brief.dimensions] = brief.start
        yield brief.start[None]
    while True:
        options = {
            "bounds": [0, 1],
            "popsize": population,
            "randn": lambda *shape: brief.random.standard_normal(shape),
            "seed": np.nan,  # leaves numpy's global generator alone
            "tolfun": 1e-4,
            "verbose": -9,
        }
        strategy = cma.CMAEvolutionStrategy(mean, 0.3, options)
        while not strategy.stop():
            points = strategy.ask()
            scores = yield np.array(points)[:, : brief.dimensions]
            strategy.tell(points, scores.tolist())
        population = min(2 * population, _LARGEST_POPULATION)
        mean = brief.random.uniform(0.1, 0.9, dimensions)
