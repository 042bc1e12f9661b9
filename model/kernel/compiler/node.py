"""The placeholder that stands for a number or a condition while the equations are traced."""

from collections.abc import Callable
from typing import TYPE_CHECKING, Any, NamedTuple

from model.kernel.compiler.errors import LanguageError

if TYPE_CHECKING:
    from model.kernel.compiler.graph import Graph

ARGUMENTS = "arguments"
"""The part whose cells are the kernel's arguments, and not rows of the state array."""


class Cell(NamedTuple):
    """A row of the state array, counted from the start of one of its parts, such as the plant."""

    part: str
    row: int


class NeedsValues(BaseException):
    """Python has asked for a placeholder's value, so the trace must begin again with these known.

    It is no `Exception`, so that an equation's own `except` cannot swallow it.
    """

    def __init__(self, cells: set[Cell]) -> None:
        self.cells = cells


def _operator(name: str, *, swapped: bool = False) -> Callable[["Node", Any], "Node"]:
    if swapped:
        return lambda self, other: self.graph.apply(name, other, self)
    return lambda self, other: self.graph.apply(name, self, other)


class Node:
    """One operation of a graph. Python's operators on it add further operations to the graph."""

    __slots__ = ("detail", "graph", "inputs", "is_condition", "operation", "region", "wide")
    __array_ufunc__ = None  # a NumPy number then leaves `number * node` to us
    __hash__ = object.__hash__

    def __init__(
        self,
        graph: "Graph",
        operation: str,
        inputs: tuple["Node", ...] = (),
        detail: Any = None,
        *,
        wide: bool = False,
        is_condition: bool = False,
    ) -> None:
        self.graph, self.operation, self.inputs = graph, operation, inputs
        self.detail = detail  # a constant's value, or the cell of a load or a store
        self.wide = wide  # it has a value for each lane; otherwise one double that all lanes share
        self.is_condition = is_condition
        self.region: Node | None = None  # the innermost `repeat` or `only_if` that it lies in

    @property
    def is_constant(self) -> bool:
        """Whether its value is known while compiling."""
        return self.operation == "constant"

    def equals(self, value: float) -> bool:
        """Return whether it is a constant with this value."""
        return self.operation == "constant" and self.detail == value

    def _sources(self) -> set[Cell]:
        if self.operation == "load":
            return {self.detail}
        if self.operation in ("repeat", "schedule", "line"):
            raise LanguageError("a value that changes in flight cannot choose the code that runs")
        return {cell for each in self.inputs for cell in each._sources()}

    def __float__(self) -> float:
        if self.is_constant:
            return float(self.detail)
        if not self.wide:
            raise NeedsValues(self._sources())
        if self.is_condition:
            raise LanguageError(
                "runs cannot branch apart, so choose with where(condition, a, b), and join "
                "conditions with &, | and ~"
            )
        raise LanguageError("this needs one number, and each run has its own")

    def __bool__(self) -> bool:
        # `if any_lane(…)` only skips needless work, so doing that work always is right too.
        return self.operation == "any" or bool(float(self.graph.condition(self)))

    def __int__(self) -> int:
        return int(float(self))

    __index__ = __int__
    __add__, __radd__ = _operator("add"), _operator("add", swapped=True)
    __sub__, __rsub__ = _operator("sub"), _operator("sub", swapped=True)
    __mul__, __rmul__ = _operator("mul"), _operator("mul", swapped=True)
    __truediv__, __rtruediv__ = _operator("div"), _operator("div", swapped=True)
    __pow__, __rpow__ = _operator("pow"), _operator("pow", swapped=True)
    __lt__, __gt__ = _operator("lt"), _operator("lt", swapped=True)
    __le__, __ge__ = _operator("le"), _operator("le", swapped=True)
    __eq__, __ne__ = _operator("eq"), _operator("ne")  # type: ignore[assignment]
    __and__ = __rand__ = _operator("and")
    __or__ = __ror__ = _operator("or")

    def __floordiv__(self, other: Any) -> "Node":
        return self.graph.apply("floor", self / other)

    def __mod__(self, other: Any) -> "Node":
        return self - other * (self // other)

    def __rmod__(self, other: Any) -> "Node":
        return self.graph.node(other) % self

    def __neg__(self) -> "Node":
        return self.graph.apply("neg", self)

    def __pos__(self) -> "Node":
        return self

    def __abs__(self) -> "Node":
        return self.graph.apply("fabs", self)

    def __invert__(self) -> "Node":
        return self.graph.apply("not", self)
