"""The costs that can be tuned for. Each gives [case, candidate, axis]."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from model.base.arrays import Array
from model.laws.law import Law
from model.simulator.batch import Outcome

BETA = 1.0  # β of the weighted fitness, for which its paper gives no value


@dataclass(frozen=True)
class Cost:
    """A number that tuning can lower, with its unit and the function that computes it."""

    name: str
    title: str
    unit: str
    of: Callable[[Outcome, float], Array]  # from an outcome and the manoeuvre's duration
    needs_metrics: bool = False
    rate_unit: str = ""  # under the rate law, whose errors are in rad/s

    def unit_for(self, law: Law) -> str:
        """Return the cost's unit under a law."""
        return self.rate_unit if law.tracks_rate else self.unit


def _integral(name: str, integrand: str, unit: str, rate_unit: str) -> Cost:
    title = f"{name.upper()}, ∫{integrand}"
    return Cost(
        name, title, unit, lambda outcome, _duration: outcome.integrals[name], False, rate_unit
    )


def by_step(outcome: Outcome, metric: str) -> Array:
    """Return the named step metric as [case, candidate, step, axis]."""
    return np.stack([getattr(step, metric) for step in outcome.steps], axis=2)


def steady_error_pct(outcome: Outcome) -> Array:
    """Return the final error [% of the step] as [case, candidate, step, axis]; NaN if no step."""
    size = np.abs(outcome.moves_deg)
    return 100 * by_step(outcome, "steady_error_deg") / np.where(size > 0, size, np.nan)


def _weighted(outcome: Outcome, duration: float) -> Array:
    """Return Kumar, Shreesha and Philip's fitness, (Mp + Ess)·(1 − e^−β) + (Ts − Tr)·e^−β."""
    overshoot = by_step(outcome, "overshoot_pct")
    settling = np.nan_to_num(by_step(outcome, "settling_s"), nan=2 * duration)
    rise = np.nan_to_num(by_step(outcome, "rise_s"), nan=0.0)
    weight = math.exp(-BETA)
    fitness = (overshoot + steady_error_pct(outcome)) * (1 - weight) + (settling - rise) * weight
    return np.where(outcome.moves_deg != 0, fitness, 0.0).sum(axis=2)


COSTS = {
    cost.name: cost
    for cost in (
        _integral("itae", "t·|e|", "rad·s²", "rad·s"),
        _integral("iae", "|e|", "rad·s", "rad"),
        _integral("ise", "e²", "rad²·s", "rad²/s"),
        _integral("itse", "t·e²", "rad²·s²", "rad²"),
        _integral("istse", "t²·e²", "rad²·s³", "rad²·s"),
        Cost("weighted", "Overshoot and settling", "", _weighted, needs_metrics=True),
    )
}
