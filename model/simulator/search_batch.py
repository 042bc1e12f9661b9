"""The fast simulator of a search, which flies many candidates only to rank them.

It runs the same equations as every other simulation, compiled for one platform so that the terms
which that platform lacks cost nothing. Nothing that a user sees comes from it.
"""

import math
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING

import numpy as np

from model.base.arrays import Array, Flags, Indices
from model.config.platform import Platform
from model.kernel.layout import Leg
from model.kernel.score import Demand, StepWatch
from model.laws.law import Law
from model.simulator.batch_state import BatchState

if TYPE_CHECKING:
    from model.kernel.compiler.kernel import Kernel, Placement

_FREE_VALUES = (0.0, 1.0, -1.0, math.inf)  # an operation with one of these can drop out
_VARYING_ARGUMENTS = ("first_step", "steps", "dt", "elapsed")
_CHECKS = (0.1, 0.2, 0.35, 0.6)  # the shares of a manoeuvre at which candidates can be dropped
_LEAST_WORK = 60_000  # the steps of all runs between two checks, below which a check does not pay


def _lasting(rows: Array) -> Array:
    """Return each row's value where that is one of the free values in all columns, or else NaN."""
    first = rows[:, 0]
    return np.where(
        (rows == first[:, None]).all(axis=1) & np.isin(first, _FREE_VALUES), first, np.nan
    )


class SearchBatch(BatchState):
    """A batch that keeps only what a search reads, and can drop candidates during the flight.

    It keeps the final error, the integral of |e|, the named `integrals` and whether a stop was hit.
    A measured flight also keeps the step metrics and the actuator's demand.
    """

    flying: Indices
    """The candidates that have not been dropped."""
    could_win: Callable[["SearchBatch"], Flags] | None = None
    """If set, it is asked now and then which candidates are worth flying on."""

    def __init__(
        self,
        cases: Sequence[Platform],
        law: Law,
        values: Array,
        noise_seed: int | None = None,
        *,
        integrals: Sequence[str] = ("itae",),
        precise: bool = False,
    ) -> None:
        """Start the batch. Unless `precise`, it flies in single precision by the midpoint rule."""
        super().__init__(cases, law, values, noise_seed)
        self.precise, self._integrals = precise, ("iae", *integrals)
        if not precise and self.plant.body is not None:
            self._at_rest[self.body_rows("midpoint_rule")] = 1.0
            self._begin(values)
        # The copies that `anew` makes share these, so a kernel serves a whole search.
        self._lasting_gains: list[Array] = []
        self._kernels: dict[tuple[bytes, bool], tuple[Kernel, Placement]] = {}

    def _begin(self, values: Array) -> None:
        super()._begin(values)
        self.flying, self._unflown = np.arange(self.candidates), True

    def _channel_rows(self, *paths: str) -> list[int]:
        return [row for path in paths for row in self.channel_rows(path)]

    def _kernel(self, leg: Leg, arguments: Array) -> "tuple[Kernel, Placement]":
        """Return a kernel for these gains, which assumes only what all gains so far have shared."""
        gains = self.table[self.layout.law : self.layout.delay_line]
        if not self._lasting_gains:
            self._lasting_gains.append(_lasting(gains))
        lasting = self._lasting_gains[0]
        if self._unflown:
            self._unflown = False
            lasting[(gains != lasting[:, None]).any(axis=1)] = np.nan
        key = lasting.tobytes(), leg.measured
        if key not in self._kernels:
            self._kernels[key] = self._compile(lasting, leg.measured, arguments)
        return self._kernels[key]

    def _compile(
        self, gains: Array, measured: bool, arguments: Array
    ) -> "tuple[Kernel, Placement]":
        from model.kernel import loop  # with LLVM, which is large

        layout, watch = self.layout, [f"watch.{name}" for name in StepWatch.fields()]
        values = _lasting(self._at_rest)
        values[layout.law : layout.delay_line] = gains
        values[layout.delay_line : layout.plant] = np.nan
        values[self._channel_rows("held_target", *watch)] = np.nan  # each leg sets them anew
        rows = np.flatnonzero(~np.isnan(values))
        known = dict(zip(loop.cells_of(layout, rows), values[rows].tolist(), strict=True))
        for name, value in zip(loop.ARGUMENT_NAMES, arguments.tolist(), strict=True):
            if value in _FREE_VALUES and name not in _VARYING_ARGUMENTS:
                known[loop.argument_cell(name)] = value

        results = self._channel_rows("true_error", *(f"integrals.{n}" for n in self._integrals))
        results += self.plant_rows("stopped")
        if measured:
            results += self._channel_rows(*watch, *(f"demand.{name}" for name in Demand.fields()))
            results += self.wheel_rows("peak_momentum")
        # A block has one case, so its noise is drawn once, in the doubles that the generator needs.
        shared = self._channel_rows("sensor.generator", "delay_steps")
        recipe = loop.Recipe(
            self.law.record,
            self.plant.record,
            layout.axes,
            loop.vector_of("double" if self.precise else "float"),
            frozenset(known.items()),
            frozenset(loop.cells_of(layout, results)),
            frozenset(loop.cells_of(layout, shared)),
        )
        return loop.kernel_for(recipe, self.table, layout, arguments)

    def _fly(self, leg: Leg, _schedule: Array, _traced_rows: Indices, _trace: Array) -> None:
        end, checks = leg.first_step + leg.steps, (round(s * self.platform.steps) for s in _CHECKS)
        now = leg.first_step
        for check in checks if self.could_win else ():
            runs = len(self.flying) * len(self.cases)
            if now < check < end and runs * min(check - now, end - check) >= _LEAST_WORK:
                self._fly_part(leg, now, check)
                assert self.could_win is not None
                self.flying, now = self.flying[self.could_win(self)[self.flying]], check
        self._fly_part(leg, now, end)

    def _fly_part(self, leg: Leg, first: int, last: int) -> None:
        from model.kernel import loop

        if not len(self.flying):
            return
        part = leg._replace(first_step=first, steps=last - first, elapsed=first - leg.first_step)
        arguments = loop.arguments_of(self.layout, part)
        kernel, placement = self._kernel(part, arguments)
        columns = np.arange(0, self.table.shape[1], self.candidates)[:, None] + self.flying
        runs = loop.in_whole_blocks(columns, kernel.width)
        kernel.run(self.table, placement, runs, arguments)
