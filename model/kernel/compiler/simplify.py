"""The identities by which an absent term costs nothing, such as x·0 = 0 and min(x, ∞) = x.

They take x to be finite. A run that diverges still ends with a cost that is not.
"""

import math

from model.kernel.compiler.node import Node


def _of_two(operation: str, a: Node, b: Node) -> Node | float | None:
    match operation:
        case "add":
            return b if a.equals(0) else a if b.equals(0) else None
        case "sub":
            return a if b.equals(0) else -b if a.equals(0) else 0.0 if a is b else None
        case "mul" if a.is_constant:
            return _of_two(operation, b, a)
        case "mul" if b.is_constant:
            return 0.0 if b.equals(0) else a if b.equals(1) else -a if b.equals(-1) else None
        case "div":
            return 0.0 if a.equals(0) else a if b.equals(1) else None
        case "pow":
            return a * a if b.equals(2) else None
        case "min" if a.operation == "max" and b.is_constant and a.inputs[1].equals(b.detail):
            return b  # a clip to a range of no width
        case "min" | "max":
            return a if a is b or b.equals(math.inf if operation == "min" else -math.inf) else None
        case "lt":
            return 0.0 if a.equals(math.inf) else None
        case "and" | "or" if a.is_constant:
            return _of_two(operation, b, a)
        case "and" | "or" if b.is_constant:
            return a if b.equals(operation == "and") else b
    return None


def simplified(operation: str, inputs: tuple[Node, ...]) -> Node | float | None:
    """Return what an operation on inputs that are not all constant reduces to, or else None."""
    first = inputs[0]
    if len(inputs) == 2:
        return _of_two(operation, *inputs)
    match operation:
        case "where" if first.is_constant:
            return inputs[1 if first.detail else 2]
        case "where" if inputs[1] is inputs[2]:
            return inputs[1]
        case "neg" | "not" if first.operation == operation:
            return first.inputs[0]
        case "first" | "any" if not first.wide:
            return first
    return None
