"""The gains that are searched, mapped to and from the unit cube that optimisers work in."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from model.analysis.sizing import axis_sizing
from model.base.arrays import Array
from model.base.errors import InputError
from model.config.platform import Platform
from model.config.tuning_spec import parse_bounds
from model.laws.gains import Gains
from model.laws.law import AxisSizing, Law

_DIGITS = 5  # found gains can be typed, and survive the wire's float32
_KNEE = 1 / 40  # of the physics' own range: the scale is linear below it, logarithmic above
_NEGLIGIBLE = 1e-4  # of the knee: such a gain is meant to be zero
_ON_BOUND = 1e-3
_POWERS_OF_TEN = np.array([float(10**power) for power in range(309)])


class Bound(NamedTuple):
    """The range within which one parameter of one axis is searched."""

    axis: str
    name: str
    lowest: float
    highest: float  # equal to `lowest` for a locked gain


def _tidy(value: float) -> float:
    return float(f"{value:.2g}")


def search_bounds(platform: Platform, law: Law) -> list[Bound]:
    """Return the bounds of each tuned parameter: those the platform states, else the law's."""
    bounds = []
    for index, axis in enumerate(platform.axes):
        suggested = law.search_bounds(axis_sizing(platform, index, law))
        stated = platform.tuning | platform.tuning.get(axis, {})
        for name in law.names:
            if name in stated:
                bounds.append(Bound(axis, name, *parse_bounds(name, stated[name], name)))
            elif name in suggested:
                bounds.append(Bound(axis, name, *map(_tidy, suggested[name])))
    return bounds


def with_locks(platform: Platform, gains: Gains) -> Gains:
    """Return the gains with every parameter that the platform locks set to its locked value."""
    return _locked(platform, gains, search_bounds(platform, gains.law))


def _locked(platform: Platform, gains: Gains, bounds: Sequence[Bound]) -> Gains:
    law, values = gains.law, gains.on(platform.axes).array
    for axis, name, lowest, highest in bounds:
        if lowest == highest:
            values[platform.axes.index(axis), law.names.index(name)] = lowest
    return Gains.from_array(law, platform.axes, values)


def _rounded(values: Array) -> Array:
    places = _DIGITS - 1 - np.floor(np.log10(np.fmin(np.maximum(np.abs(values), 1e-15), 1e300)))
    up, down = _POWERS_OF_TEN[np.maximum([places, -places], 0).astype(np.intp)]
    return np.rint(values * up / down) * down / up


class SearchSpace:
    """The mapping between the unit cube and the gains that are searched.

    Each scale is linear near zero and logarithmic beyond, or linear throughout if `linear` is set.
    """

    def __init__(
        self, platform: Platform, base: Gains, *, linear: bool = False, held: Sequence[str] = ()
    ) -> None:
        """Lay out the space. The `held` axes and all unsearched gains keep their `base` values."""
        self.law, self.axes = base.law, platform.axes
        bounds = search_bounds(platform, self.law)
        self._base = _locked(platform, base, bounds).array
        self.bounds = [b for b in bounds if b.lowest < b.highest and b.axis not in held]
        if not self.bounds:
            raise InputError("every gain is locked, so there is nothing to search")
        self._axis, self._parameter = np.array([self._place(bound) for bound in self.bounds]).T
        for index in self._parameter:
            if self.law.parameters[index].choices:
                raise InputError(f"{self.law.names[index]} is a choice: lock it to one value")

        self._lowest, self._highest = np.array([bound[2:] for bound in self.bounds]).T
        sizings = {axis: axis_sizing(platform, i, self.law) for i, axis in enumerate(self.axes)}
        knees = np.array([self._knee(sizings[bound.axis], bound) for bound in self.bounds])
        self._negligible = _NEGLIGIBLE * knees
        self._knees = 1e6 * (self._highest - self._lowest) if linear else knees
        self._from, self._to = np.arcsinh(np.array([self._lowest, self._highest]) / self._knees)

    def _place(self, bound: Bound) -> tuple[int, int]:
        return self.axes.index(bound.axis), self.law.names.index(bound.name)

    def _knee(self, sizing: AxisSizing, bound: Bound) -> float:
        def span(sizing: AxisSizing) -> float:
            lowest, highest = self.law.search_bounds(sizing).get(bound.name, (0.0, math.inf))
            return highest - lowest

        knee = _KNEE * min(span(sizing), 4 * (bound.highest - bound.lowest))
        # An actuator without limits allows any bandwidth, but gentle gains must stay in reach.
        knee = min(knee, 3 * span(sizing._replace(fastest=sizing.comfortable)))
        return min(knee, bound.lowest) if bound.lowest > 0 else knee

    @property
    def groups(self) -> tuple[int, ...]:
        """The index of the axis that each dimension of the cube belongs to."""
        return tuple(self._axis.tolist())

    def free_values(self, points: Array) -> Array:
        """Return the searched gains at these points as [point, bound], rounded to five digits."""
        values = self._knees * np.sinh(self._from + points * (self._to - self._from))
        values[np.abs(values) < self._negligible] = 0.0
        return _rounded(values).clip(self._lowest, self._highest)

    def completed(self, free_values: Array) -> Array:
        """Return the searched gains [point, bound] among the rest, as [point, axis, parameter]."""
        values = self._base[None].repeat(len(free_values), axis=0)
        values[:, self._axis, self._parameter] = free_values
        return values

    def values(self, points: Array) -> Array:
        """Return all the gains at these points, as [point, axis, parameter]."""
        return self.completed(self.free_values(points))

    def gains(self, point: Array) -> Gains:
        """Return the gains at one point of the cube."""
        return Gains.from_array(self.law, self.axes, self.values(point[None])[0])

    def point(self, gains: Gains) -> Array:
        """Return the point of the cube that is nearest to these gains."""
        values = gains.on(self.axes).array[self._axis, self._parameter]
        return ((np.arcsinh(values / self._knees) - self._from) / (self._to - self._from)).clip(
            0, 1
        )

    def on_bounds(self, gains: Gains) -> list[str]:
        """Return the names, such as "roll.kp", of the gains that lie on a search bound."""
        resting = np.abs(self.point(gains) - 0.5) > 0.5 - _ON_BOUND
        return [
            f"{b.axis}.{b.name}" for b, rests in zip(self.bounds, resting, strict=True) if rests
        ]
