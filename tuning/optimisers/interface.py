"""The shape of an optimiser, and the loop that runs one.

An optimiser is a generator: `scores = yield points` asks for a batch and is told its scores.
It may go on for ever, since whoever runs it stops at the budget.

A `Racer` also gives each point a mark to beat, which spares the work on those that cannot.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Generator, Iterator
from dataclasses import dataclass
from typing import NamedTuple, TypeAlias

import numpy as np

from model.base.arrays import Array

Search: TypeAlias = Generator[Array, Array, None]


@dataclass(frozen=True, eq=False)
class SearchProblem:
    """What an optimiser is told about its problem, which is to minimise over the unit cube."""

    dimensions: int
    budget: int  # evaluations
    random: np.random.Generator
    start: Array | None = None  # a point to begin from
    groups: tuple[int, ...] = ()  # for each dimension, its group; groups are nearly independent
    acceptable: float = math.inf  # a search should not stop early at a score above this

    def scatter(self, count: int) -> Array:
        """Return `count` points of a Latin hypercube, as [point, dimension].

        If there is a `start`, it is the first point, and a quarter of the points lie near it.
        """
        strata = np.argsort(self.random.random((count, self.dimensions)), axis=0)
        points = (strata + self.random.random(strata.shape)) / count
        if self.start is not None:
            near = points[: count // 4]
            near[:] = np.clip(self.start + 0.2 * (near - 0.5), 0, 1)
            points[0] = self.start
        return points


Optimiser: TypeAlias = Callable[[SearchProblem], Search]


class Trials(NamedTuple):
    """The points [point, dimension] to be scored, each with the score that it has to beat."""

    points: Array
    marks: Array  # infinite where the score is wanted whatever it is


class Results(NamedTuple):
    """The scores of some trials. One that is not below its mark says no more than that."""

    scores: Array
    by_group: Array | None = None  # [point, group]: each group's own score, where that is known


Race: TypeAlias = Generator[Trials, Results, None]


class Racer(ABC):
    """An optimiser that says what each point has to beat. Calling it gives a plain search."""

    @abstractmethod
    def race(self, brief: SearchProblem) -> Race:
        """Yield each batch of trials, and receive their results."""

    def __call__(self, brief: SearchProblem) -> Search:
        """Yield each batch of points, and receive their scores."""
        race = self.race(brief)
        trials = next(race)
        while True:
            scores = yield trials.points
            try:
                trials = race.send(Results(scores))
            except StopIteration:
                return


def _unmarked(search: Search) -> Race:
    points = next(search)
    while True:
        results = yield Trials(points, np.full(len(points), np.inf))
        try:
            points = search.send(results.scores)
        except StopIteration:
            return


class Batch(NamedTuple):
    """The points [point, dimension] that an optimiser asked for at once, with their scores."""

    points: Array
    scores: Array
    evaluations: int  # so far, this batch included


def run_trials(
    optimiser: Optimiser, brief: SearchProblem, assess: Callable[[Trials], Results]
) -> Iterator[Batch]:
    """Yield each batch as it is assessed, until the budget is spent or the optimiser is done."""
    if isinstance(optimiser, Racer) and type(optimiser).__call__ is Racer.__call__:
        race = optimiser.race(brief)
    else:
        race = _unmarked(optimiser(brief))
    (points, marks), spent = next(race), 0
    while True:
        points = points[: brief.budget - spent]
        scores, by_group = assess(Trials(points, marks[: len(points)]))
        spent += len(points)
        yield Batch(points.copy(), scores, spent)
        if spent == brief.budget:
            return
        try:
            points, marks = race.send(Results(scores.copy(), by_group))
        except StopIteration:
            return


def run(
    optimiser: Optimiser, brief: SearchProblem, score: Callable[[Array], Array]
) -> Iterator[Batch]:
    """Yield each batch as `run_trials` does, for a function that scores every point in full."""
    return run_trials(optimiser, brief, lambda trials: Results(score(trials.points)))
