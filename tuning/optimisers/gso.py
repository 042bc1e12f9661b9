"""Glowworm swarm optimisation: equations 1 to 4 of Sharma and Nair (2019)."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from model.base.arrays import Array
from tuning.optimisers.interface import Search, SearchProblem


def _distances(points: Array) -> Array:
    squares = np.einsum("ij,ij->i", points, points)
    products = np.einsum("ik,jk->ij", points, points)
    return np.sqrt(np.maximum(squares[:, None] + squares - 2 * products, 0))


@dataclass(frozen=True)
class Gso:
    """A glowworm swarm, in which each worm moves towards a brighter neighbour.

    Lengths are fractions of the unit cube's side. The step shrinks from `first_step` to
    `last_step`, whereas the paper's is constant.
    """

    worms: int = 128
    first_step: float | None = None  # None: a third of the cube's diagonal
    last_step: float = 0.01
    sensor_range: float | None = None  # None: half of the diagonal
    luciferin_decay: float = 0.4  # ρ
    luciferin_gain: float = 0.6  # γ
    range_gain: float = 0.08  # β
    neighbours: int = 5
    first_luciferin: float = 5.0

    def __call__(self, brief: SearchProblem) -> Search:
        """Yield the swarm's positions at each iteration, and receive their scores."""
        diagonal = math.sqrt(brief.dimensions)
        sensor_range, step = self.sensor_range or diagonal / 2, self.first_step or diagonal / 3
        iterations = max(brief.budget // self.worms, 1)
        shrink = (self.last_step / step) ** (1 / iterations)
        position = brief.scatter(self.worms)
        luciferin = np.full(self.worms, self.first_luciferin)
        decision_range = np.full(self.worms, sensor_range)
        while True:
            brightness = -(yield position)  # glowworms maximise
            luciferin = (1 - self.luciferin_decay) * luciferin + self.luciferin_gain * brightness

            distance = _distances(position)
            lead = luciferin - luciferin[:, None]
            neighbour = (lead > 0) & (distance < decision_range[:, None])
            odds = np.cumsum(np.where(neighbour, lead, 0.0), axis=1)
            drawn = brief.random.random(self.worms) * odds[:, -1]
            followed = np.argmax(odds > drawn[:, None], axis=1)

            way = position[followed] - position
            length = np.linalg.norm(way, axis=1, keepdims=True)
            moves = neighbour.any(axis=1, keepdims=True) & (length > 0)
            position = (position + step * way / np.where(moves, length, np.inf)).clip(0, 1)

            lacking = self.neighbours - neighbour.sum(axis=1)
            decision_range = (decision_range + self.range_gain * lacking).clip(0, sensor_range)
            step *= shrink


# The paper has a step of 50 and a sensor range of 1000 within ±3000. Its β is in those units too.
PAPER = Gso(
    worms=1000,
    first_step=50 / 6000,
    last_step=50 / 6000,
    sensor_range=1000 / 6000,
    range_gain=0.08 / 6000,
)


def distinct_optima(points: Array, scores: Array, radius: float = 0.1) -> list[int]:
    """Return the index of the best worm in each cluster of three or more, best first."""
    near = _distances(points) < radius
    order = np.argsort(scores, kind="stable")
    place = np.argsort(order)
    leads = ~np.any(near & (place < place[:, None]), axis=1) & (near.sum(axis=1) >= 3)
    return [int(worm) for worm in order if leads[worm]]


def separate_basins(points: Array, score: Callable[[Array], Array]) -> list[int]:
    """Return the indices of the points that a ridge separates from every better one kept.

    The points must be sorted best first. Worms can cluster and stall on a slope, and such a cluster
    is not an optimum.
    """
    along = np.linspace(0, 1, 8, endpoint=False)[:, None, None]
    kept: list[int] = []
    for index, point in enumerate(points):
        if kept:
            paths = point + along * (points[kept] - point)
            heights = score(paths.reshape(-1, len(point))).reshape(len(along), -1)
            if np.any(heights.argmax(axis=0) == 0):
                continue
        kept.append(index)
    return kept
