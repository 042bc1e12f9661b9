"""The shape of an optimiser, and the loop that runs one.

An optimiser is a generator: `scores = yield points` asks for a batch and is told its scores.
It may go on for ever, since whoever runs it stops at the budget.
"""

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


class Batch(NamedTuple):
    """The points [point, dimension] that an optimiser asked for at once, with their scores."""

    points: Array
    scores: Array
    evaluations: int  # so far, this batch included


def run(
    optimiser: Optimiser, brief: SearchProblem, score: Callable[[Array], Array]
) -> Iterator[Batch]:
    """Yield each batch as it is scored, until the budget is spent or the optimiser is done."""
    search = optimiser(brief)
    points, spent = next(search), 0
    while True:
        points = points[: brief.budget - spent]
        scores = score(points)
        spent += len(points)
        yield Batch(points.copy(), scores, spent)
        if spent == brief.budget:
            return
        try:
            points = search.send(scores.copy())
        except StopIteration:
            return
