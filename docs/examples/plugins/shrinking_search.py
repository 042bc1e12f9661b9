"""An optimiser: random search in a box that shrinks about the best point."""

import numpy as np

from slewdeck.extend import Optimiser, Search, SearchProblem


def search(problem: SearchProblem) -> Search:
    """Yield batches of points in the unit cube, until the tuner has spent its budget."""
    points, best, lowest, size = problem.scatter(64), None, np.inf, 0.5
    while True:
        scores = yield points
        if best is None or scores.min() < lowest:
            best, lowest = points[np.argmin(scores)], scores.min()
        size *= 0.93
        points = np.clip(best + size * problem.random.uniform(-1, 1, points.shape), 0, 1)


SHRINKING = Optimiser("shrinking", "Shrinking random search", search, evaluations_per_gain=500)
