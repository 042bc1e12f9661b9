import numpy as np
import pytest

from tuning.optimisers import gso, pso
from tuning.optimisers.auto import auto
from tuning.optimisers.cmaes import cmaes
from tuning.optimisers.ga import Ga
from tuning.optimisers.interface import SearchProblem, run

OPTIMISERS = {"auto": auto, "pso": pso.Pso(), "gso": gso.Gso(), "ga": Ga(), "cmaes": cmaes}
HIMMELBLAU_MINIMA = [(3, 2), (-2.805118, 3.131312), (-3.779310, -3.283186), (3.584428, -1.848126)]


def himmelblau(points):
    x, y = (12 * points - 6).T
    return (x * x + y - 11) ** 2 + (x + y * y - 7) ** 2


@pytest.mark.parametrize("name", OPTIMISERS)
@pytest.mark.parametrize("lowest", [(0.3,), (0.0, 0.7, 0.4)])
def test_bowl_is_solved_inside_the_cube_and_the_budget(name, lowest):
    brief = SearchProblem(len(lowest), 3001, np.random.default_rng(0))
    batches = list(run(OPTIMISERS[name], brief, lambda x: ((x - lowest) ** 2).sum(axis=1)))
    points = np.vstack([batch.points for batch in batches])
    assert len(points) == batches[-1].evaluations <= 3001
    assert 0 <= points.min() <= points.max() <= 1
    assert np.linalg.norm(points - lowest, axis=1).min() < 0.02


@pytest.mark.parametrize("seed", range(3))
def test_glowworms_find_all_four_minima_of_himmelblaus_function(seed):
    swarm = gso.Gso(worms=200, first_step=0.02, last_step=0.002, sensor_range=0.25)
    *_, last = run(swarm, SearchProblem(2, 200 * 100, np.random.default_rng(seed)), himmelblau)
    leaders = last.points[gso.distinct_optima(last.points, last.scores)]
    found = 12 * leaders[gso.separate_basins(leaders, himmelblau)] - 6
    assert len(found) == 4
    assert np.linalg.norm(found[:, None] - HIMMELBLAU_MINIMA, axis=2).min(axis=0).max() < 0.05
