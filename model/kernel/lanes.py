"""A number for each of `WIDTH` runs, on all of which the kernel computes at once.

An equation is written as if on floats and compiles to SIMD instructions. Spelling the vectors
out, where one could hope for the compiler to find them, means that a new branch or call cannot
quietly make the simulator five times slower, and that a run's result does not depend on which
lane it falls in. The one rule: lanes cannot branch apart, so choose with `where`, and use `if`
only on `any_lane` or `uniform`.
"""

from collections.abc import Callable
from typing import Any, TypeAlias, TypeVar

WIDTH = 16

# To a reader and to mypy these are plain scalars, and an equation called from Python takes those.
Lanes: TypeAlias = float
Mask: TypeAlias = bool

_Function = TypeVar("_Function", bound=Callable[..., Any])
# numba is slow to import, so it is told of these only when something is about to fly.
NEW_EQUATIONS: list[Callable[..., Any]] = []


def equation(function: _Function) -> _Function:
    """Make a function usable inside the kernel. It stays an ordinary function outside."""
    NEW_EQUATIONS.append(function)
    return function


def where(condition: Mask, then: Lanes, otherwise: Lanes) -> Lanes:
    """`then` in the lanes where the condition holds, `otherwise` in the rest."""
    return then if condition else otherwise


def any_lane(condition: Mask) -> bool:
    """Whether the condition holds in at least one lane: the way to skip work nobody needs."""
    return condition


def uniform(value: Lanes) -> float:
    """A value that all lanes share, as a scalar."""
    return value


def nearest(value: Lanes) -> Lanes:
    """The nearest whole number."""
    return float(round(value))
