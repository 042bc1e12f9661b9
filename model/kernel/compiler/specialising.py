"""Finding which values a kernel can be compiled for, so that absent terms cost nothing."""

from collections.abc import Callable, Collection, Mapping
from typing import NamedTuple

from model.kernel.compiler.errors import LanguageError, explain
from model.kernel.compiler.graph import Graph
from model.kernel.compiler.node import Cell, NeedsValues
from model.kernel.compiler.tracing import Tracer


class Specialised(NamedTuple):
    """A traced kernel, and the values that it needed in order to choose its code."""

    graph: Graph
    chosen_by: dict[Cell, float]  # such as the number of wheels


def specialise(
    equations: Callable[[Tracer], None],
    value_of: Callable[[Cell], float],
    known: Mapping[Cell, float],
    shared: Collection[Cell] = (),
) -> Specialised:
    """Trace the equations until every assumption holds.

    `known` gives the starting values of some cells. Each is assumed to keep its value, until a
    trace shows that it does not. Where the equations use a cell in an `if` or a `range`, its value
    is taken from `value_of`, and the cell must never change.
    """
    assumed, chosen_by = dict(known), dict[Cell, float]()
    while True:
        graph = Graph(assumed | chosen_by, shared)
        try:
            equations(Tracer(graph))
        except NeedsValues as need:
            if new := {cell: value_of(cell) for cell in need.cells - chosen_by.keys()}:
                chosen_by |= new
                continue
        except Exception as error:
            raise LanguageError(explain(error)) from error
        if graph.changed & chosen_by.keys():
            raise LanguageError("a value that changes in flight cannot choose the code that runs")
        if not graph.changed:
            return Specialised(graph, chosen_by)
        for cell in graph.changed:
            del assumed[cell]
