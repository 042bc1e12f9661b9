"""Compiling the closed loop for a law and a plant, and running it on a state array."""

import threading
from collections.abc import Iterable, Mapping
from functools import cache, partial
from typing import Any, NamedTuple

import numpy as np

from model.base.arrays import Array, Indices
from model.kernel.channel import Channel
from model.kernel.closed_loop import fly_leg
from model.kernel.compiler.errors import LanguageError
from model.kernel.compiler.kernel import Kernel, Placement
from model.kernel.compiler.llvm_text import Vector
from model.kernel.compiler.machine_code import vector_bits
from model.kernel.compiler.node import ARGUMENTS, Cell
from model.kernel.compiler.specialising import specialise
from model.kernel.compiler.tracing import Arguments, Buffers, Tracer
from model.kernel.lanes import repeat
from model.kernel.layout import Layout, Leg
from model.kernel.score import StepWatch

ARGUMENT_NAMES = (*Leg._fields, "scheduled", "delay_length")
_ONE_RUN = Vector(1, "double")
_LOCK = threading.Lock()


class Recipe(NamedTuple):
    """What a kernel of the closed loop is compiled for. Cells are given by `cells_of`."""

    law: type
    plant: type
    axes: int
    vector: Vector
    known: frozenset[tuple[Cell, float]]  # starting values, which cost nothing while they last
    results: frozenset[Cell]  # what must be right afterwards, beyond what the flight itself needs
    shared: frozenset[Cell] = frozenset()  # what is the same in all the runs of a block


def vector_of(real: str) -> Vector:
    """Return the lanes of "double"s or "float"s that this processor flies fastest.

    Two registers for each value keep its units busy while one waits for a result. But with only
    sixteen registers, a kernel in full precision has too many values for that.
    """
    bits = max(vector_bits(), 256)
    registers = 2 if real == "float" or bits > 256 else 1
    return Vector(registers * bits // (32 if real == "float" else 64), real)


def _starts(layout: Layout) -> dict[str, int]:
    return {"channels": 0, "laws": layout.law, "plant": layout.plant}


def cells_of(layout: Layout, rows: Iterable[int]) -> list[Cell]:
    """Return the cells of these rows of a state array, leaving out those of the delay line."""
    starts = sorted(_starts(layout).items(), key=lambda part: -part[1])
    return [
        next(Cell(part, row - start) for part, start in starts if row >= start)
        for row in map(int, rows)
        if not layout.delay_line <= row < layout.plant
    ]


def argument_cell(name: str) -> Cell:
    """Return the cell of one of the `ARGUMENT_NAMES`."""
    return Cell(ARGUMENTS, ARGUMENT_NAMES.index(name))


def arguments_of(layout: Layout, leg: Leg, scheduled: int = 0) -> Array:
    """Return the values of the `ARGUMENT_NAMES`."""
    return np.array([*leg, scheduled, layout.delay_length], float)


def _trace_loop(recipe: Recipe, tracer: Tracer) -> None:
    channels = tracer.read(Channel, Cell("channels", 0))
    tracer.stand_in(fly_leg)(
        Buffers(tracer.graph),
        Arguments(tracer.graph, ARGUMENT_NAMES),
        [channels[axis] for axis in range(recipe.axes)],
        tracer.read(recipe.law, Cell("laws", 0)),
        tracer.read(recipe.plant, Cell("plant", 0)),
    )


_COMPILED: dict[Recipe, list[tuple[Mapping[Cell, float], Kernel]]] = {}


def kernel_for(
    recipe: Recipe, table: Array, layout: Layout, arguments: Array
) -> tuple[Kernel, Placement]:
    """Return the recipe's kernel for a state array, compiling it if there is none that fits."""
    starts = _starts(layout)

    def value_of(cell: Cell) -> float:
        if cell.part == ARGUMENTS:
            return float(arguments[cell.row])
        row = table[starts[cell.part] + cell.row]
        if len(row) > 1 and (row != row[0]).any():
            raise LanguageError("uniform() can choose code only by a field that all runs share")
        return float(row[0])

    def fitting() -> Kernel | None:
        for chosen_by, kernel in _COMPILED.get(recipe, ()):
            if all(value_of(cell) == value for cell, value in chosen_by.items()):
                return kernel
        return None

    if (kernel := fitting()) is None:
        with _LOCK:
            if (kernel := fitting()) is None:
                equations = partial(_trace_loop, recipe)
                graph, chosen_by = specialise(
                    equations, value_of, dict(recipe.known), recipe.shared
                )
                kernel = Kernel(graph, recipe.results, len(ARGUMENT_NAMES), recipe.vector)
                _COMPILED.setdefault(recipe, []).append((chosen_by, kernel))
    return kernel, _placement(kernel, layout)


@cache
def _placement(kernel: Kernel, layout: Layout) -> Placement:
    return kernel.place(_starts(layout), range(layout.delay_line, layout.plant))


@cache
def _exact_recipe(
    law: type, plant: type, layout: Layout, shape: tuple[int, bool], directions: bytes
) -> Recipe:
    (rows, alone), values = shape, np.frombuffer(directions).tolist()
    known = zip(cells_of(layout, _direction_rows(layout.axes)), values, strict=True)
    results = frozenset(cells_of(layout, range(rows)))
    vector = _ONE_RUN if alone else vector_of("double")
    return Recipe(law, plant, layout.axes, vector, frozenset(known), results)


@cache
def _direction_rows(axes: int) -> Indices:
    return np.add.outer(np.arange(axes) * Channel.size(), Channel.rows("direction")).ravel()


def in_whole_blocks(runs: Indices, width: int) -> Indices:
    """Return `runs[..., run]` as one list, with each last run repeated until it fills its block."""
    if (count := runs.shape[-1]) % width == 0:
        return runs.ravel()
    return runs[..., np.minimum(np.arange(count + -count % width), count - 1)].ravel()


def fly(
    kinds: tuple[Any, Any, Any, Any],
    table: Array,
    first_run: int,
    last_run: int,
    layout: Layout,
    leg: Leg,
    schedule: Array,
    traced_rows: Indices,
    trace: Array,
) -> None:
    """Simulate one leg for the columns `first_run:last_run` of the state array `table`, in place.

    It works in full precision, and keeps every row up to date. The second and the last of `kinds`
    are the records of the law and of the plant.

    `schedule[step, axis]`, unless it is empty, replaces the held target at every step, or the given
    command if the loop is open. `trace[sample, signal, run]` receives `traced_rows` at every
    `trace_every`-th step, including the leg's last instant.
    """
    law, plant = (getattr(kind, "record", kind) for kind in kinds[1::2])
    directions = table[_direction_rows(layout.axes), 0].tobytes()
    recipe = _exact_recipe(law, plant, layout, (len(table), table.shape[1] == 1), directions)
    arguments = arguments_of(layout, leg, len(schedule))
    kernel, placement = kernel_for(recipe, table, layout, arguments)
    runs = in_whole_blocks(np.arange(first_run, last_run), kernel.width)
    schedule = np.ascontiguousarray(schedule[:, : layout.axes], float)
    kernel.run(table, placement, runs, arguments, schedule, traced_rows, trace)


def _observe(buffers: Any, samples: int, watch: StepWatch) -> None:
    for sample in repeat(samples):
        watch.observe(buffers.scheduled(2 * sample), buffers.scheduled(2 * sample + 1))


@cache
def _watching_kernel() -> tuple[Kernel, Placement]:
    def equations(tracer: Tracer) -> None:
        count = tracer.graph.load(Cell(ARGUMENTS, 0))
        watch = tracer.read(StepWatch, Cell("watch", 0))
        tracer.stand_in(_observe)(Buffers(tracer.graph), count, watch)

    graph = specialise(equations, lambda _cell: 0.0, {}).graph
    kernel = Kernel(graph, [Cell("watch", row) for row in range(StepWatch.size())], 1, _ONE_RUN)
    return kernel, kernel.place({"watch": 0})


def watch_series(_kind: Any, block: Array, time: Array, error: Array) -> None:
    """Feed recorded errors to the `StepWatch` in each column of `block`, as a simulation does."""
    kernel, placement = _watching_kernel()
    table, series = (
        block.reshape(StepWatch.size(), -1),
        np.column_stack([error, time]).astype(float),
    )
    kernel.run(table, placement, np.arange(table.shape[1]), np.array([float(len(time))]), series)
