"""The operations of a graph, each with the NumPy function that gives its value for constants."""

from collections.abc import Callable
from typing import Any

import numpy as np

# The processor has no vector instruction for these, so the C library computes one lane at a time.
LIBRARY: dict[str, Callable[..., Any]] = {
    "exp": np.exp,
    "log": np.log,
    "log10": np.log10,
    "pow": np.power,
    "sin": np.sin,
    "cos": np.cos,
    "tan": np.tan,
    "tanh": np.tanh,
    "asin": np.arcsin,
    "acos": np.arccos,
    "atan": np.arctan,
    "atan2": np.arctan2,
    "hypot": np.hypot,
}
ROUNDINGS_AND_SIGNS: dict[str, Callable[..., Any]] = {
    "fabs": np.abs,
    "sqrt": np.sqrt,
    "floor": np.floor,
    "ceil": np.ceil,
    "rint": np.rint,
    "copysign": np.copysign,
}
ARITHMETIC: dict[str, Callable[..., Any]] = {
    "add": np.add,
    "sub": np.subtract,
    "mul": np.multiply,
    "div": np.divide,
    "neg": np.negative,
}
COMPARISONS: dict[str, Callable[..., Any]] = {
    "lt": np.less,
    "le": np.less_equal,
    "eq": np.equal,
    "ne": np.not_equal,
}
LOGIC: dict[str, Callable[..., Any]] = {
    "and": np.logical_and,
    "or": np.logical_or,
    "not": np.logical_not,
    "any": bool,  # whether a condition holds in any lane
}
_CHOICES: dict[str, Callable[..., Any]] = {
    "where": np.where,
    "min": min,  # as in Python, a tie or a NaN gives the first argument
    "max": max,
    "first": float,  # the first lane's value
}
_ALL = LIBRARY | ROUNDINGS_AND_SIGNS | ARITHMETIC | COMPARISONS | LOGIC | _CHOICES


def evaluate(operation: str, *values: float) -> float:
    """Return an operation's result as the processor would give it. A condition is 1 or 0."""
    with np.errstate(all="ignore"):
        return float(_ALL[operation](*values))
