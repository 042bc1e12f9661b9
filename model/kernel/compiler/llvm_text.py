"""A graph's operations as a function in LLVM's assembly language.

No operation is reordered or approximated, and this file chooses which products are fused with a
sum. A run's result therefore does not depend on its lane, on the width or on the threads.
"""

import struct
from collections import Counter
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from model.kernel.compiler.node import Cell, Node
from model.kernel.compiler.operations import ARITHMETIC, COMPARISONS, LIBRARY, ROUNDINGS_AND_SIGNS

_PREDICATES = {"lt": "olt", "le": "ole", "eq": "oeq", "ne": "une"}
_SMALLEST_SINGLE = 1e-30  # what a tiny constant becomes, so that it still keeps a divisor from zero
PARAMETERS = (
    "ptr noalias %block, ptr noalias %line, ptr noalias %shared, ptr %schedule, ptr %traced, "
    "i64 %signals, ptr %trace, i64 %stride, ptr %runs"
)


class Vector(NamedTuple):
    """The processor's form of `Lanes`."""

    width: int
    real: str  # "double" or "float"

    def of(self, element: str) -> str:
        """Return the type that has one `element` for each lane."""
        return f"<{self.width} x {element}>" if self.width > 1 else element


def _literal(value: float, real: str) -> str:
    if real == "float":
        if 0 < abs(value) < _SMALLEST_SINGLE:
            value = np.copysign(_SMALLEST_SINGLE, value)
        with np.errstate(over="ignore"):
            value = float(np.float32(value))
    return "0x" + struct.pack(">d", value).hex().upper()


class FunctionWriter:
    """The writer of `@equations`, which computes a graph on one block of runs."""

    def __init__(self, nodes: Sequence[Node], slots: Mapping[Cell, int], vector: Vector) -> None:
        """Write the function. `slots` has each cell's place in %block, or else in %shared."""
        self._slots, self._vector, self._lanes = slots, vector, vector.of(vector.real)
        self._lines: list[str] = []
        self._loops: list[int] = []  # the label of each `repeat`
        self._names: dict[int, str] = {}
        self._declarations: set[str] = set()
        self._uses = Counter(id(each) for node in nodes for each in node.inputs)
        for node in nodes:
            self._names[id(node)] = self._write(node)

    @property
    def text(self) -> str:
        """The function, with the declarations of all that it calls."""
        opening = f"define internal void @equations({PARAMETERS}) noinline #0 {{"
        counters = [f"%counter{n} = alloca double" for n in self._loops]
        return "\n".join(
            [*sorted(self._declarations), opening, *counters, *self._lines, "ret void", "}"]
        )

    def _emit(self, instruction: str) -> str:
        name = f"%v{len(self._lines)}"
        self._lines.append(f"{name} = {instruction}")
        return name

    def _type(self, wide: bool, is_condition: bool = False) -> str:
        if wide:
            return self._vector.of("i1") if is_condition else self._lanes
        return "i1" if is_condition else "double"

    def _converted(self, name: str, source: str, target: str) -> str:
        if source == target:
            return name
        cast = "fptrunc" if target == "float" else "fpext"
        return self._emit(f"{cast} {source} {name} to {target}")

    def _value(self, node: Node, wide: bool) -> str:
        """Return a node's name or literal, with a shared one copied to all lanes if `wide`."""
        element = "i1" if node.is_condition else self._vector.real if wide else "double"
        spread = wide and self._vector.width > 1
        if node.is_constant:
            literal = str(int(node.detail)) if node.is_condition else _literal(node.detail, element)
            return f"splat ({element} {literal})" if spread else literal
        name = self._names[id(node)]
        if node.wide or not wide:
            return name
        name = name if node.is_condition else self._converted(name, "double", element)
        if not spread:
            return name
        kind, indices = self._vector.of(element), self._vector.of("i32")
        first = self._emit(f"insertelement {kind} poison, {element} {name}, i32 0")
        return self._emit(f"shufflevector {kind} {first}, {kind} poison, {indices} zeroinitializer")

    def _lane(self, name: str, lane: int) -> str:
        """Return one lane of a wide value, as a double."""
        if self._vector.width > 1:
            name = self._emit(f"extractelement {self._lanes} {name}, i32 {lane}")
        return self._converted(name, self._vector.real, "double")

    def _joined(self, names: Sequence[str]) -> str:
        """Return the wide value that has these single values in its lanes."""
        if len(names) == 1:
            return names[0]
        joined, real = "poison", self._vector.real
        for lane, name in enumerate(names):
            joined = self._emit(f"insertelement {self._lanes} {joined}, {real} {name}, i32 {lane}")
        return joined

    def _call(self, function: str, kind: str, values: Sequence[str]) -> str:
        self._declarations.add(f"declare {kind} @{function}({', '.join([kind] * len(values))})")
        return self._emit(f"call {kind} @{function}({', '.join(f'{kind} {v}' for v in values)})")

    def _intrinsic(self, name: str, wide: bool, values: Sequence[str]) -> str:
        width, real = self._vector if wide else (1, "double")
        suffix = (f"v{width}" if width > 1 else "") + ("f32" if real == "float" else "f64")
        return self._call(f"llvm.{name}.{suffix}", self._type(wide), values)

    def _fused(self, node: Node) -> str | None:
        """Return a sum or a difference as one operation with a product that nothing else uses."""
        for place, product in enumerate(node.inputs):
            if product.operation == "mul" and self._uses[id(product)] == 1:
                if product.wide != node.wide or product.region is not node.region:
                    continue
                values = [self._value(n, node.wide) for n in (*product.inputs, node.inputs[~place])]
                if node.operation == "sub":
                    negated = 0 if place else 2
                    values[negated] = self._emit(f"fneg {self._type(node.wide)} {values[negated]}")
                return self._intrinsic("fmuladd", node.wide, values)
        return None

    def _library(self, function: str, wide: bool, values: Sequence[str]) -> str:
        if not wide:
            return self._call(function, "double", values)
        results = [
            self._call(function, "double", [self._lane(each, lane) for each in values])
            for lane in range(self._vector.width)
        ]
        return self._joined([self._converted(r, "double", self._vector.real) for r in results])

    def _computation(self, node: Node) -> str:
        operation, wide = node.operation, node.wide
        if operation in ("add", "sub") and (fused := self._fused(node)):
            return fused
        values = [self._value(each, wide) for each in node.inputs]
        number, condition, listed = self._type(wide), self._type(wide, True), ", ".join(values)
        if operation in ARITHMETIC:
            return self._emit(f"f{operation} {number} {listed}")
        if operation in COMPARISONS:
            return self._emit(f"fcmp {_PREDICATES[operation]} {number} {listed}")
        if operation in ROUNDINGS_AND_SIGNS:
            return self._intrinsic(operation, wide, values)
        if operation in LIBRARY:
            return self._library(operation, wide, values)
        if operation in ("and", "or"):
            return self._emit(f"{operation} {condition} {listed}")
        if operation == "not":
            return self._emit(
                f"xor {condition} {listed}, {self._value(node.graph.node(True), wide)}"
            )
        if operation in ("min", "max"):
            (a, b), predicate = values, "olt" if operation == "min" else "ogt"
            values = [self._emit(f"fcmp {predicate} {number} {b}, {a}"), b, a]
        chooses, then, otherwise = values
        return self._emit(f"select {condition} {chooses}, {number} {then}, {number} {otherwise}")

    def _index(self, name: str) -> str:
        return self._emit(f"fptosi double {name} to i64")

    def _address(self, kind: str, memory: str, index: str | int) -> str:
        return self._emit(f"getelementptr inbounds {kind}, ptr {memory}, i64 {index}")

    def _access(self, node: Node) -> str:
        """Write a load or a store of a cell."""
        wide = node.graph.is_wide(node.detail)
        kind = self._type(wide)
        address = self._address(kind, "%block" if wide else "%shared", self._slots[node.detail])
        if node.operation == "load":
            return self._emit(f"load {kind}, ptr {address}")
        self._lines.append(f"store {kind} {self._value(node.inputs[0], wide)}, ptr {address}")
        return ""

    def _from_line(self, row: Node) -> str:
        name, (width, real) = self._value(row, row.wide), self._vector
        if not row.wide:
            address = self._address(self._lanes, "%line", self._index(name))
            return self._emit(f"load {self._lanes}, ptr {address}")
        values = []
        for lane in range(width):
            address = self._address(self._lanes, "%line", self._index(self._lane(name, lane)))
            values.append(self._emit(f"load {real}, ptr {self._address(real, address, lane)}"))
        return self._joined(values)

    def _open(self, node: Node, argument: str) -> str:
        """Begin the block of an `only_if` or a `repeat`, and return the name of the counter."""
        label, counter = len(self._lines), ""
        node.detail = label
        if node.operation == "repeat":
            self._loops.append(label)
            self._lines += [f"store double 0.0, ptr %counter{label}", f"br label %test{label}"]
            self._lines.append(f"test{label}:")
            counter = self._emit(f"load double, ptr %counter{label}")
            argument = self._emit(f"fcmp olt double {counter}, {argument}")
        self._lines += [f"br i1 {argument}, label %do{label}, label %end{label}", f"do{label}:"]
        return counter

    def _close(self, opening: Node) -> None:
        label, target = opening.detail, "end"
        if opening.operation == "repeat":
            following, target = self._emit(f"fadd double {self._names[id(opening)]}, 1.0"), "test"
            self._lines.append(f"store double {following}, ptr %counter{label}")
        self._lines += [f"br label %{target}{label}", f"end{label}:"]

    def _write(self, node: Node) -> str:
        """Write a node's instructions, and return the name of its value, if it has one."""
        first = self._value(node.inputs[0], False) if node.inputs else ""
        match node.operation:
            case "load" | "store":
                return self._access(node)
            case "first":
                return self._lane(first, 0)
            case "any":
                bits = f"i{self._vector.width}"
                packed = self._emit(f"bitcast {self._vector.of('i1')} {first} to {bits}")
                return self._emit(f"icmp ne {bits} {packed}, 0")
            case "only_if" | "repeat":
                return self._open(node, first)
            case "end":
                assert node.region is not None
                self._close(node.region)
            case "schedule":
                address = self._address("double", "%schedule", self._index(first))
                return self._emit(f"load double, ptr {address}")
            case "line":
                return self._from_line(node.inputs[0])
            case "line_store":
                address = self._address(self._lanes, "%line", self._index(first))
                value = self._value(node.inputs[1], True)
                self._lines.append(f"store {self._lanes} {value}, ptr {address}")
            case "trace":
                self._lines.append(
                    "call void @copy_sample(ptr %block, ptr %traced, i64 %signals, ptr %trace, "
                    f"i64 %stride, ptr %runs, i64 {self._index(first)})"
                )
            case _:
                return self._computation(node)
        return ""
