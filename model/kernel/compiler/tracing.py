"""Running the equations on placeholders, so that they record their operations in a graph."""

import builtins
import math
from collections.abc import Callable, Iterator
from functools import partial, reduce
from types import CellType, CodeType, FunctionType, MethodType, ModuleType
from typing import Any, get_args

from model.kernel import lanes
from model.kernel.compiler.errors import LanguageError
from model.kernel.compiler.graph import Graph
from model.kernel.compiler.node import ARGUMENTS, Cell, Node
from model.kernel.compiler.operations import LIBRARY, ROUNDINGS_AND_SIGNS
from model.kernel.records import Rows, fields_of, size_of

_OPERATIONS: dict[Any, str] = {
    lanes.where: "where",
    lanes.any_lane: "any",
    lanes.uniform: "first",
    lanes.nearest: "rint",
} | {getattr(math, name): name for name in (*LIBRARY, *ROUNDINGS_AND_SIGNS) if name != "rint"}


def _names_in(code: CodeType) -> Iterator[str]:
    yield from code.co_names
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _names_in(constant)


class Tracer:
    """The stand-ins for all that an equation can touch, which record into one graph.

    Python's `min`, `max` and `math` cannot be taught a new kind of number. So each function that
    is called is first copied, with stand-ins for those among its global names.
    """

    def __init__(self, graph: Graph) -> None:
        self.graph = graph
        self._copies: dict[FunctionType, FunctionType] = {}
        self._builtins = vars(builtins) | {
            "min": partial(self._extreme, "min"),
            "max": partial(self._extreme, "max"),
        }

    def _extreme(self, operation: str, *values: Any) -> Any:
        values = values if len(values) > 1 else tuple(values[0])
        if any(isinstance(each, Node) for each in values):
            return reduce(partial(self.graph.apply, operation), values)
        return getattr(builtins, operation)(values)

    def _apply(self, function: Callable[..., Any], *values: Any) -> Any:
        if any(isinstance(each, Node) for each in values):
            return self.graph.apply(_OPERATIONS[function], *values)
        return function(*values)

    def stand_in(self, value: Any) -> Any:
        """Return what an equation gets in place of a function or a module that it names."""
        if value is lanes.repeat or value is lanes.only_if:
            return getattr(self.graph, value.__name__)
        if isinstance(value, ModuleType):
            return _Module(self, value)
        if isinstance(value, FunctionType | type(math.sin)) and value in _OPERATIONS:
            return partial(self._apply, value)
        if isinstance(value, FunctionType):
            return lambda *values, **named: self._copy_of(value)(*values, **named)
        return value

    def _copy_of(self, function: FunctionType) -> FunctionType:
        if function not in self._copies:
            code, names = function.__code__, function.__globals__
            scope = {name: self.stand_in(names[name]) for name in _names_in(code) if name in names}
            scope |= {"__builtins__": self._builtins, "__name__": function.__module__}
            closure = [CellType(self.stand_in(c.cell_contents)) for c in function.__closure__ or ()]
            copy = FunctionType(code, scope, None, function.__defaults__, tuple(closure))
            copy.__kwdefaults__ = function.__kwdefaults__
            self._copies[function] = copy
        return self._copies[function]

    def read(self, kind: Any, cell: Cell) -> Any:
        """Return the field with this annotation at a cell: a number, a tuple or a record."""
        if kind is float:
            return self.graph.load(cell)
        if not get_args(kind):
            return _RowsView(self, cell) if kind is Rows else _RecordView(self, kind, cell)
        return tuple(self.read(part, place) for part, place in _parts(kind, cell))

    def write(self, kind: Any, cell: Cell, value: Any) -> None:
        """Store a number or a tuple in the field with this annotation."""
        if kind is float:
            self.graph.store(cell, value)
            return
        if not isinstance(value, tuple) or len(value) != len(get_args(kind)):
            raise LanguageError("a field can be set only to a number, or to a tuple of its length")
        for (part, place), each in zip(_parts(kind, cell), value, strict=True):
            self.write(part, place, each)


def _after(cell: Cell, rows: int) -> Cell:
    return Cell(cell.part, cell.row + rows)


def _parts(kind: Any, cell: Cell) -> Iterator[tuple[Any, Cell]]:
    for part in get_args(kind):
        yield part, cell
        cell = _after(cell, size_of(part))


class _Module:
    def __init__(self, tracer: Tracer, module: ModuleType) -> None:
        self._tracer, self._module = tracer, module

    def __getattr__(self, name: str) -> Any:
        return self._tracer.stand_in(getattr(self._module, name))


class _RecordView:
    """The stand-in for an instance of a `Record`, whose fields are cells."""

    def __init__(self, tracer: Tracer, record: type, cell: Cell) -> None:
        vars(self).update(_tracer=tracer, _record=record, _cell=cell)

    def __getattr__(self, name: str) -> Any:
        if field := fields_of(self._record).get(name):
            return self._tracer.read(field[1], _after(self._cell, field[0]))
        if not hasattr(self._record, name):
            raise LanguageError(f"the record has no field or method '{name}'")
        member = getattr(self._record, name)
        return MethodType(self._tracer.stand_in(member), self) if callable(member) else member

    def __setattr__(self, name: str, value: Any) -> None:
        if not (field := fields_of(self._record).get(name)):
            raise LanguageError(f"the record has no field '{name}'")
        self._tracer.write(field[1], _after(self._cell, field[0]), value)

    def __getitem__(self, index: int) -> "_RecordView":
        cell = _after(self._cell, int(index) * size_of(self._record))
        return _RecordView(self._tracer, self._record, cell)


class _RowsView:
    """The stand-in for `Rows`, whose indices must be known while compiling."""

    def __init__(self, tracer: Tracer, cell: Cell) -> None:
        self._graph, self._cell = tracer.graph, cell

    def __getitem__(self, row: int) -> Node:
        return self._graph.load(_after(self._cell, int(row)))

    def __setitem__(self, row: int, value: Any) -> None:
        self._graph.store(_after(self._cell, int(row)), value)


class Arguments:
    """The stand-in for a kernel's numeric arguments, which are read by name."""

    def __init__(self, graph: Graph, names: tuple[str, ...]) -> None:
        self._graph, self._names = graph, names

    def __getattr__(self, name: str) -> Node:
        return self._graph.load(Cell(ARGUMENTS, self._names.index(name)))


class Buffers:
    """The stand-in for the memory that a kernel indexes by values that change in flight."""

    def __init__(self, graph: Graph) -> None:
        self._graph = graph

    def scheduled(self, index: Any) -> Node:
        """Return a number of the schedule, which all runs share."""
        return self._graph.add("schedule", self._graph.number(index))

    def delayed(self, row: Any) -> Node:
        """Return a row of the delay line. Each run may ask for a row of its own."""
        return self._graph.add("line", self._graph.number(row), wide=True)

    def delay(self, row: Any, value: Any) -> None:
        """Put a value in a row of the delay line."""
        self._graph.add("line_store", self._graph.number(row), self._graph.number(value))

    def trace(self, sample: Any) -> None:
        """Copy the traced rows, as they are now, to this sample of the trace."""
        self._graph.add("trace", self._graph.number(sample))
