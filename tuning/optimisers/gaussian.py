"""A normal distribution in the unit cube that moves towards its best samples, as in CMA-ES."""

import math
from functools import cache

import numpy as np

from model.base.arrays import Array

_NARROWEST = 1e-7  # a standard deviation, of the cube's side
_FASTEST_LEARNING = 0.7  # the most of the covariance that one generation replaces


@cache
def _weights(count: int) -> Array:
    weights = math.log(count + 0.5) - np.log(np.arange(1, count + 1))
    return weights / weights.sum()


class Gaussian:
    """A mean, a covariance and a step size, which are adapted to each generation's winners.

    Its samples may lie outside the cube, and are then tried on its wall. So the mean can leave the
    cube too, and nearly all samples then have an optimum such as ki = 0 exactly.
    """

    def __init__(self, mean: Array, covariance: Array) -> None:
        self.mean, self._shape, self._step = mean, covariance, 1.0
        self._path = np.zeros(len(mean))
        self._factor()

    @classmethod
    def about(cls, winners: Array, blur: float) -> "Gaussian":
        """Return the distribution of `winners[point, dimension]`, best first, widened by `blur`."""
        weights = _weights(len(winners))
        mean = weights @ winners
        offsets = winners - mean
        return cls(mean, (offsets.T * weights) @ offsets + blur**2 * np.eye(len(mean)))

    @property
    def covariance(self) -> Array:
        """The covariance of the samples."""
        return self._step**2 * self._shape

    def _factor(self) -> None:
        variances, self._axes = np.linalg.eigh(self._shape)
        self._lengths = np.sqrt(np.maximum(variances, _NARROWEST**2))

    def sample(self, random: np.random.Generator, count: int) -> Array:
        """Return `count` points as [point, dimension]."""
        normal = random.standard_normal((count, len(self.mean)))
        return self.mean + (normal * (self._step * self._lengths)) @ self._axes.T

    def learn(self, winners: Array) -> None:
        """Move towards some of the last samples, which are given best first."""
        size, weights = len(self.mean), _weights(len(winners))
        mass = 1 / float(weights @ weights)  # the number of winners, in effect
        # Beyond a wall nothing changes, so the mean is kept near enough to find its way back.
        beyond = self._step * np.sqrt(self._shape.diagonal())
        steps = (np.minimum(np.maximum(winners, -beyond), 1 + beyond) - self.mean) / self._step
        shift = weights @ steps
        self.mean = self.mean + self._step * shift

        rate = min(3 * mass / ((size + 2) ** 2 + mass), _FASTEST_LEARNING)
        self._shape = (1 - rate) * self._shape + rate * (steps.T * weights) @ steps
        # The step grows while the mean's moves add up to more than a random walk's would.
        fading = (mass + 2) / (size + mass + 5)
        whitened = self._axes @ (shift @ self._axes / self._lengths)
        self._path = (1 - fading) * self._path + math.sqrt(fading * (2 - fading) * mass) * whitened
        surplus = math.sqrt(self._path @ self._path / size) - 1
        self._step *= math.exp(min(fading / (1 + fading) * surplus, 0.5))
        self._factor()
