"""The result of a tuning method before it is judged, and its progress reports."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any, TypeAlias

from model.base.arrays import Array
from model.laws.gains import Gains
from tuning.problem.limits import Verdict
from tuning.problem.space import Bound


@dataclass(frozen=True, eq=False)
class Progress:
    """The state of a search after a batch, for a progress bar or a plot of the swarm."""

    evaluations: int
    budget: int
    best: Gains | None  # None until a safe candidate has been seen
    best_cost: float
    bounds: list[Bound]
    swarm: Array  # [candidate, bound]: the gains just tried


Watcher: TypeAlias = Callable[[Progress], bool]
"""A function that is called after each batch. If it returns False, the search stops there."""


@dataclass(frozen=True)
class Design:
    """The gains that a method found, with a record of how its search went."""

    gains: Gains
    evaluations: int
    notes: tuple[str, ...] = ()
    convergence: tuple[tuple[int, float], ...] = ()  # the best cost after so many evaluations
    on_bounds: tuple[str, ...] = ()
    optima: tuple[tuple[Gains, float], ...] = ()  # distinct optima, with their costs
    cancelled: bool = False
    findings: Mapping[str, Any] = field(default_factory=dict, compare=False)  # more for the JSON
    misses: tuple[Verdict, ...] = ()  # limits that are missed on the method's own plants
