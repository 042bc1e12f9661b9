import numpy as np
import pytest

from tuning.optimisers import gso, pso
from tuning.optimisers.auto import auto
from tuning.optimisers.cmaes import cmaes
from tuning.optimisers.ga import Ga
from tuning.optimisers.interface import Results, SearchProblem, run, run_trials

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


@pytest.mark.parametrize("name", ["auto", "pso"])
def test_marks_change_nothing_and_a_program_may_drive_the_search_without_them(name):
    def brief():
        return SearchProblem(2, 2000, np.random.default_rng(4))

    lost = []

    def assess(trials):
        scores = himmelblau(trials.points)
        lost.extend(scores >= trials.marks)
        return Results(np.where(scores < trials.marks, scores, np.inf))

    search = OPTIMISERS[name](brief())
    points = next(search)
    for batch in list(run_trials(OPTIMISERS[name], brief(), assess))[:-1]:
        assert np.array_equal(points, batch.points)
        points = search.send(himmelblau(points))
    assert sum(lost) > 100


def test_a_swarm_that_a_program_has_changed_runs_as_changed():
    class FromTheCorner(pso.Pso):
        def __call__(self, brief):
            yield np.zeros((1, brief.dimensions))
            yield from super().__call__(brief)

    first, *_ = run(FromTheCorner(), SearchProblem(2, 99, np.random.default_rng(0)), himmelblau)
    assert first.points.tolist() == [[0, 0]]


@pytest.mark.parametrize("seed", range(5))
def test_auto_finds_a_narrow_optimum_on_the_wall_of_each_group_and_stops_early(seed):
    def assess(trials):
        a, b, c = trials.points.reshape(-1, 3, 3).transpose(2, 0, 1)
        own = (a - 0.8) ** 2 + (c - 0.3) ** 2 + np.minimum(0.05 + (b - 0.7) ** 2, 20 * b)
        return Results(own.sum(axis=1), own)

    brief = SearchProblem(
        9, 20_000, np.random.default_rng(seed), groups=(0, 0, 0, 1, 1, 1, 2, 2, 2)
    )
    batches = list(run_trials(auto, brief, assess))
    assert min(batch.scores.min() for batch in batches) < 1e-3  # each trap costs 0.05
    assert batches[-1].evaluations < 6000


def test_auto_stops_early_in_spite_of_noise_but_not_at_an_unacceptable_score():
    def spent(acceptable):
        random = np.random.default_rng(0)
        brief = SearchProblem(3, 9000, random, acceptable=acceptable)
        *_, last = run(
            auto, brief, lambda x: ((x - 0.4) ** 2).sum(1) + random.normal(1, 1e-4, len(x))
        )
        return last.evaluations

    assert spent(2.0) < 4000
    assert spent(0.0) > 7000


@pytest.mark.parametrize("seed", range(3))
def test_glowworms_find_all_four_minima_of_himmelblaus_function(seed):
    swarm = gso.Gso(worms=200, first_step=0.02, last_step=0.002, sensor_range=0.25)
    *_, last = run(swarm, SearchProblem(2, 200 * 100, np.random.default_rng(seed)), himmelblau)
    leaders = last.points[gso.distinct_optima(last.points, last.scores)]
    found = 12 * leaders[gso.separate_basins(leaders, himmelblau)] - 6
    assert len(found) == 4
    assert np.linalg.norm(found[:, None] - HIMMELBLAU_MINIMA, axis=2).min(axis=0).max() < 0.05
