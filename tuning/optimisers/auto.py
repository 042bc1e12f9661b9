"""The default search, which descends twice and looks further only if the two descents disagree.

A descent begins with one evolution strategy for each group of gains. They share their flights, and
each learns from its own axis's score, so a nine-dimensional problem is solved as three small ones.
One strategy for all the gains then follows their coupling. Before and after that, each gain is
swept alone across its range, which leaves a trap such as a large ki where ki = 0 is better.

Descents that end apart show a rugged problem. Differential evolution then takes about half of the
budget, since a trial there replaces only its own parent and many basins stay in the race. Last,
the best optimum borrows groups from the others, and is polished.
"""

from collections.abc import Callable, Generator
from dataclasses import replace
from typing import NamedTuple, TypeAlias, TypeVar

import numpy as np

from model.base.arrays import Array
from tuning.optimisers.gaussian import Gaussian
from tuning.optimisers.interface import Race, Racer, Results, SearchProblem, Trials

_BLOCK = 32  # batches are multiples of this, which fills the simulator's lanes on two cores
_GENERATION, _FIRST_SCATTER = 2 * _BLOCK, 8 * _BLOCK  # or fewer, on a small budget
_ON_EACH_WALL = 0.1  # how far a scatter reaches beyond the cube
_GENERATIONS_PER_GAIN = 4  # of one group, while the groups are searched side by side
_SWEPT_LEVELS = 7
_PATIENCE = 12  # generations
# Differences of score, which are shares of the cost. The least is above single precision's noise.
_ROUGH, _CLOSE, _FINE = 2e-2, 1e-3, 2e-4
# Distances in the cube: within one optimum, and the blur of a search that starts from afar or near.
_SAME_PLACE, _WIDE, _NARROW = 0.1, 0.03, 0.01
_EVOLVING, _POLISHING = 0.6, 0.15  # shares of what two descents leave, and of the whole budget
_EVOLVED_GENERATIONS = 60  # the first population is its budget over this
_LARGEST_POPULATION = 1024
_LEADERS = 0.15  # the share of a population that the others are drawn towards

_Result = TypeVar("_Result")
_Stage: TypeAlias = Generator[Trials, Results, _Result]


class _Found(NamedTuple):
    score: float
    point: Array


def _lower(*found: _Found) -> _Found:
    return min(found, key=lambda each: each.score)


def _best_of(points: Array, scores: Array) -> _Found:
    return _Found(float(scores.min()), points[scores.argmin()].clip(0, 1))


def _whole_blocks(size: float) -> int:
    return max(round(size / _BLOCK), 1) * _BLOCK


class _Search:
    """The stages of one search, and the optima that they have found."""

    def __init__(self, brief: SearchProblem) -> None:
        self.brief, self.random, self.left = brief, brief.random, brief.budget
        self.groups = np.array(brief.groups or [0] * brief.dimensions)
        self.members = [np.flatnonzero(self.groups == name) for name in np.unique(self.groups)]
        self.size = _whole_blocks(min(brief.budget / 40, _GENERATION))
        self.winners = self.size // 4
        self.optima: list[tuple[_Found, Gaussian]] = []

    def _try(self, points: Array, marks: Array | float = np.inf) -> _Stage[Results]:
        self.left -= len(points)
        return (yield Trials(points.clip(0, 1), np.full(len(points), marks)))

    def _scatter(self, count: int) -> Array:
        """Return points all over the cube, with some on each wall. The start is used once."""
        start, points = self.brief.start, self.brief.scatter(count)
        self.brief = replace(self.brief, start=None)
        spread = points[0 if start is None else count // 4 :]
        spread[:] = (0.5 + (spread - 0.5) * (1 + 2 * _ON_EACH_WALL)).clip(0, 1)
        return points

    def _winners_by_group(self, points: Array, results: Results) -> list[Array]:
        """Return each group's part of the points that did best for it, best first."""
        own = results.by_group
        own = np.tile(results.scores, (len(self.members), 1)) if own is None else own.T
        rankings = own.argsort(kind="stable")[:, : self.winners]
        return [points[best][:, each] for each, best in zip(self.members, rankings, strict=True)]

    def _side_by_side(self) -> _Stage[tuple[_Found, Gaussian]]:
        """Search all the groups at once, and return the best point and where they ended.

        These trials have no marks, since one that loses as a whole may win for a group.
        """
        points = self._scatter(_whole_blocks(min(self.brief.budget / 10, _FIRST_SCATTER)))
        results = yield from self._try(points)
        best = _best_of(points, results.scores)
        parts = [Gaussian.about(each, _WIDE) for each in self._winners_by_group(points, results)]
        for _ in range(_GENERATIONS_PER_GAIN * max(map(len, self.members))):
            points = np.empty((self.size, len(self.groups)))
            for members, part in zip(self.members, parts, strict=True):
                points[:, members] = part.sample(self.random, self.size)
            results = yield from self._try(points)
            best = _lower(best, _best_of(points, results.scores))
            for part, winners in zip(parts, self._winners_by_group(points, results), strict=True):
                part.learn(winners)
            if np.count_nonzero(results.scores < results.scores.min() + _ROUGH) > self.size // 2:
                break
        mean, covariance = np.empty(len(self.groups)), _NARROW**2 * np.eye(len(self.groups))
        for members, part in zip(self.members, parts, strict=True):
            mean[members] = part.mean
            covariance[np.ix_(members, members)] += part.covariance
        return best, Gaussian(mean, covariance)

    def _is_known(self, found: _Found) -> bool:
        return any(
            abs(found.score - known.score) < _CLOSE
            and np.abs(found.point - known.point).max() < _SAME_PLACE
            for known, _ in self.optima
        )

    def _together(self, best: _Found, spread: Gaussian, tolerance: float) -> _Stage[_Found]:
        """Search all dimensions at once, until the score stops falling or the optimum is known.

        The mark is the median of an earlier generation, and it is lifted if too few beat it.
        """
        winners, mark, lowest = self.winners, np.inf, [np.inf]
        while not self._is_known(best):
            points = spread.sample(self.random, self.size)
            scores, _ = yield from self._try(points, mark)
            ranking = scores.argsort(kind="stable")[: np.count_nonzero(scores < mark)]
            ordered = scores[ranking]
            lowest.append(min(lowest[-1], ordered.min(initial=np.inf)))
            if len(ranking):
                spread.learn(points[ranking[:winners]])
                best = _lower(best, _best_of(points, scores))
            if len(ranking) < winners:
                mark = np.inf
            elif len(ranking) > 2 * winners:
                mark = ordered[2 * winners]
            alike = len(ranking) >= winners and ordered[winners - 1] < ordered[0] + tolerance / 3
            waited, gain = (2, tolerance / 3) if alike else (_PATIENCE, tolerance)
            if len(lowest) > waited and lowest[-1 - waited] <= lowest[-1] + gain:
                break
        return best

    def _improved(self, best: _Found, near: Callable[[Array], Array]) -> _Stage[_Found]:
        """Move to the best of the points `near` the best, for as long as that is a clear gain."""
        while True:
            points = near(best.point)
            scores, _ = yield from self._try(points, best.score)
            found = _best_of(points, scores)
            if not found.score < best.score - _CLOSE:
                return _lower(best, found)
            best = found

    def _sweep(self, point: Array) -> Array:
        """Return copies of the point with one dimension moved, to each wall or at random."""
        points = np.tile(point, (_whole_blocks(_SWEPT_LEVELS * len(point)), 1))
        rows = np.arange(len(points))
        level, moved = np.divmod(rows, len(point))
        points[rows, moved] = np.where(level < 2, level, self.random.random(len(points)))
        return points

    def _settle(self, best: _Found, spread: Gaussian) -> _Stage[None]:
        """Refine and sweep in turn until a sweep finds nothing, and note the optimum."""
        swept = yield from self._improved(best, self._sweep)
        jumped = np.abs(swept.point - best.point) > 2 * _SAME_PLACE
        spread.mean = np.where(jumped, swept.point, spread.mean)
        while True:
            best = yield from self._together(swept, spread, _CLOSE)
            swept = yield from self._improved(best, self._sweep)
            if not swept.score < best.score - _CLOSE:
                break
            spread = Gaussian.about(swept.point[None], _WIDE)
        self.optima.append((swept, spread))

    def descend(self) -> _Stage[None]:
        """Find an optimum from scratch."""
        best, spread = yield from self._side_by_side()
        yield from self._settle(best, spread)

    def evolve(self, budget: float) -> _Stage[None]:
        """Find an optimum by differential evolution, whose population shrinks as `budget` goes.

        Half of the trials change a single group, and the others follow the coupling.
        """
        random, groups = self.random, self.groups
        spent = first_size = _whole_blocks(min(budget / _EVOLVED_GENERATIONS, _LARGEST_POPULATION))
        population = self._scatter(first_size)
        scores, _ = yield from self._try(population)
        while spent < budget and scores.max() > scores.min() + _CLOSE:
            size = _whole_blocks(first_size + (_BLOCK - first_size) * spent / budget)
            survivors = np.argsort(scores, kind="stable")[:size]
            population, scores = population[survivors], scores[survivors]

            leader = population[random.integers(0, round(_LEADERS * size), size)]
            difference = population[random.permutation(size)] - population[random.permutation(size)]
            stride = random.uniform(0.4, 1.0, (size, 1))
            mutant = (population + stride * (leader - population + difference)).clip(0, 1)
            one_group = groups == random.choice(groups, (size, 1))
            trial = np.where(one_group | (random.random((size, 1)) < 0.5), mutant, population)

            trial_scores, _ = yield from self._try(trial, scores)
            spent += size
            better = trial_scores < scores
            population[better], scores[better] = trial[better], trial_scores[better]
        leaders = population[np.argsort(scores, kind="stable")[: self.winners]]
        yield from self._settle(_best_of(population, scores), Gaussian.about(leaders, _NARROW / 3))

    def confirmations(self) -> int:
        """Return how many of the optima are acceptable, and as good as the best."""
        scores = np.array([found.score for found, _ in self.optima])
        return int(np.count_nonzero(scores < min(scores.min() + _CLOSE, self.brief.acceptable)))

    def polish(self) -> _Stage[None]:
        """Let the best optimum take groups from the next best, and refine it as far as it goes."""
        ranked, self.optima = sorted(self.optima, key=lambda each: each[0].score), []
        first, spread = ranked[0]
        best, donors = first, [found.point for found, _ in ranked[1:9]]

        def crossed(point: Array) -> Array:
            masks = (self.groups == name for name in np.unique(self.groups))
            return np.vstack([np.where(mask, donors, point) for mask in masks])

        if donors and len(self.members) > 1:
            best = yield from self._improved(first, crossed)
        mean = np.where(best.point == first.point, spread.mean, best.point)
        covariance = 4 * spread.covariance + (_NARROW / 3) ** 2 * np.eye(len(mean))
        yield from self._together(best, Gaussian(mean, covariance), _FINE)


class _Auto(Racer):
    """The default search. It stops as soon as its result is confirmed and polished."""

    def race(self, brief: SearchProblem) -> Race:
        """Descend twice. If that gives two answers, evolve a population and descend some more."""
        search = _Search(brief)
        yield from search.descend()
        one_descent, for_polishing = brief.budget - search.left, _POLISHING * brief.budget
        if search.left > one_descent / 2 + for_polishing:
            yield from search.descend()
        if search.confirmations() < 2 and search.left > one_descent:
            yield from search.evolve(_EVOLVING * search.left)
            while search.confirmations() < 3 and search.left > one_descent + for_polishing:
                yield from search.descend()
        yield from search.polish()


auto = _Auto()
