"""The list of operations that tracing records, with what is known of each cell meanwhile."""

import math
from collections.abc import Collection, Iterator, Mapping
from numbers import Real
from typing import Any

import numpy as np

from model.kernel.compiler.errors import LanguageError
from model.kernel.compiler.node import ARGUMENTS, Cell, Node
from model.kernel.compiler.operations import COMPARISONS, LOGIC, evaluate
from model.kernel.compiler.simplify import simplified

_EFFECTS = ("line_store", "trace")


class Graph:
    """The operations of a kernel in their order. Each is computed once, and constants at once.

    A cell that is `known` is taken to keep its value. If the equations store another, the cell
    joins `changed`, and the trace must be repeated without that assumption.
    """

    def __init__(self, known: Mapping[Cell, float], shared: Collection[Cell]) -> None:
        """Begin a graph. The `shared` cells hold one double for all lanes, as arguments do."""
        self.nodes: list[Node] = []
        self.changed: set[Cell] = set()
        self._known, self._shared = known, shared
        self._constants: dict[tuple[float, float, bool], Node] = {}
        self._computed: dict[tuple[object, ...], Node] = {}
        self._contents: dict[Cell, Node] = {}  # so that a load after a store reads no memory
        self._unread_stores: dict[Cell, Node] = {}
        self._regions: list[Node] = []

    def constant(self, value: float, *, is_condition: bool = False) -> Node:
        """Return the node of a number, or of a condition that is 1 or 0."""
        key = value, math.copysign(1.0, value), is_condition
        if key not in self._constants:
            self._constants[key] = Node(self, "constant", (), value, is_condition=is_condition)
        return self._constants[key]

    def node(self, value: Any) -> Node:
        """Return a placeholder as it is, and a Python number or truth value as a constant."""
        if isinstance(value, Node):
            if value.region is not None and not any(value.region is r for r in self._regions):
                raise LanguageError("only a record's fields can take a value out of its block")
            return value
        if isinstance(value, bool | np.bool_):
            return self.constant(float(value), is_condition=True)
        if isinstance(value, Real):
            return self.constant(float(value))
        raise LanguageError(f"a number is needed here, and this is {type(value).__name__}")

    def number(self, value: Any) -> Node:
        """Return the node of a value, with a condition counted as 1 or 0."""
        node = self.node(value)
        return self.apply("where", node, 1.0, 0.0) if node.is_condition else node

    def condition(self, value: Any) -> Node:
        """Return the node of a condition, for which a number is true unless it is zero."""
        node = self.node(value)
        return node if node.is_condition else self.apply("ne", node, 0.0)

    def add(self, operation: str, *inputs: Node, detail: Any = None, **kind: bool) -> Node:
        """Append an operation as it is, and return it."""
        node = Node(self, operation, inputs, detail, **kind)
        node.region = self._regions[-1] if self._regions else None
        self.nodes.append(node)
        if operation in _EFFECTS:
            self._unread_stores.clear()
        return node

    def apply(self, operation: str, *values: Any) -> Node:
        """Return the result of an operation, which is appended only if it has to be computed."""
        if operation == "where":
            inputs = (self.condition(values[0]), *map(self.number, values[1:]))
        else:
            inputs = tuple(map(self.condition if operation in LOGIC else self.number, values))
        is_condition = operation in LOGIC or operation in COMPARISONS
        simple: Node | float | None
        if all(each.is_constant for each in inputs):
            simple = evaluate(operation, *(each.detail for each in inputs))
        else:
            simple = simplified(operation, inputs)
        if isinstance(simple, Node):
            return simple
        if simple is not None:
            return self.constant(simple, is_condition=is_condition)
        key = (operation, *map(id, inputs))
        if key not in self._computed:
            wide = operation not in ("first", "any") and any(each.wide for each in inputs)
            self._computed[key] = self.add(operation, *inputs, wide=wide, is_condition=is_condition)
        return self._computed[key]

    def is_wide(self, cell: Cell) -> bool:
        """Return whether each lane has its own value in a cell."""
        return cell.part != ARGUMENTS and cell not in self._shared

    def load(self, cell: Cell) -> Node:
        """Return what a cell holds at this point of the kernel."""
        if cell in self._known and cell not in self.changed:
            return self.constant(self._known[cell])
        if cell not in self._contents:
            self._contents[cell] = self.add("load", detail=cell, wide=self.is_wide(cell))
        return self._contents[cell]

    def store(self, cell: Cell, value: Any) -> None:
        """Put a value in a cell."""
        node = self.number(value)
        if cell in self._known and cell not in self.changed:
            if node.equals(self._known[cell]):
                return
            self.changed.add(cell)
        if node is self._contents.get(cell):
            return
        if node.wide and not self.is_wide(cell):
            raise LanguageError("each run has its own value here, and the field is shared by all")
        if cell in self._unread_stores:
            self._unread_stores[cell].operation = "overwritten"
        self._unread_stores[cell] = self.add("store", node, detail=cell)
        self._contents[cell] = node

    def only_if(self, condition: Any) -> Iterator[None]:
        """Trace a loop's body as a block that runs once if the condition holds, or not at all."""
        node = self.condition(condition)
        if node.wide or node.is_constant:
            return iter([None] * bool(node))
        return (None for _ in self._block("only_if", node))

    def repeat(self, count: Any) -> Iterator[Node]:
        """Trace a loop's body once, as a block that runs `count` times, and yield its counter."""
        node = self.number(count)
        if node.wide or (node.is_constant and node.detail <= 1):
            return map(self.number, range(int(node)))
        return self._block("repeat", node)

    def _block(self, operation: str, argument: Node) -> Iterator[Node]:
        contents, computed = self._contents, self._computed
        opening, first = self.add(operation, argument), len(self.nodes)
        self._regions.append(opening)
        # A later pass of a loop finds in the cells what the pass before it has stored.
        self._contents = {} if operation == "repeat" else dict(contents)
        self._computed, self._unread_stores = dict(computed), {}
        yield opening
        self.add("end")
        self._regions.pop()
        for node in self.nodes[first:]:
            if node.operation == "store":
                contents.pop(node.detail, None)
        self._contents, self._computed, self._unread_stores = contents, computed, {}

    def needed_for(self, results: Collection[Cell]) -> list[Node]:
        """Return, in order, the operations on which the results, the trace or a delay depend."""
        stores: dict[Cell, list[Node]] = {}
        for node in self.nodes:
            if node.operation == "store":
                stores.setdefault(node.detail, []).append(node)
        waiting = [node for node in self.nodes if node.operation in _EFFECTS]
        waiting += [node for cell in results for node in stores.pop(cell, ())]
        needed: set[int] = set()
        while waiting:
            if id(node := waiting.pop()) not in needed:
                needed.add(id(node))
                waiting += node.inputs
                waiting += [] if node.region is None else [node.region]
                waiting += stores.pop(node.detail, ()) if node.operation == "load" else ()
        return [n for n in self.nodes if id(n.region if n.operation == "end" else n) in needed]
