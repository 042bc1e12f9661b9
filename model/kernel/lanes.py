"""The kernel's number type, which holds one value for each of several runs (the lanes).

An equation is written as if on floats, and compiles to SIMD instructions. The vectors are explicit
and not left for the compiler to find. A new branch or call therefore cannot make the simulator five
times slower unnoticed, and a run's result does not depend on its lane.

All lanes execute the same instructions, so choose between values with `where`, and use `if` only on
the result of `any_lane` or `uniform`. An `if` or a `range` is resolved while compiling, and
`only_if` and `repeat` while flying.
"""

from collections.abc import Callable
from typing import Any, TypeAlias, TypeVar

WIDTH = 16  # the most runs that a kernel in full precision flies at once

# To a reader and to mypy these are plain scalars, and an equation called from Python takes those.
Lanes: TypeAlias = float
Mask: TypeAlias = bool

_Function = TypeVar("_Function", bound=Callable[..., Any])
NEW_EQUATIONS: list[Callable[..., Any]] = []  # those that `numba_support` has not yet registered


def equation(function: _Function) -> _Function:
    """Mark a function as part of the kernel's equations. It stays an ordinary function."""
    NEW_EQUATIONS.append(function)
    return function


def where(condition: Mask, then: Lanes, otherwise: Lanes) -> Lanes:
    """Return `then` in the lanes where the condition holds, and `otherwise` in the rest."""
    return then if condition else otherwise


def any_lane(condition: Mask) -> bool:
    """Return whether the condition holds in any lane, so that an `if` can skip needless work."""
    return condition


def uniform(value: Lanes) -> float:
    """Return the first lane's value as a scalar. Use it for a value that all lanes share."""
    return value


def nearest(value: Lanes) -> Lanes:
    """Return the nearest whole number, as a float."""
    return float(round(value))


@equation
def repeat(count: float) -> range:
    """Return a `range` whose length the running kernel reads, so that its body is compiled once.

    Only the fields of records carry values from one pass to the next, and out of the loop.
    """
    return range(int(count))


@equation
def only_if(condition: bool) -> range:
    """Return a loop of one pass or none, by which the running kernel can skip a block of work.

    All lanes must share the condition. Only the fields of records carry values out of the block.
    """
    return range(int(condition))
