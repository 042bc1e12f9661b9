"""The kernel's number type, which holds one value for each of `WIDTH` runs (the lanes).

An equation is written as if on floats, and compiles to SIMD instructions. The vectors are explicit
and not left for the compiler to find. A new branch or call therefore cannot make the simulator five
times slower unnoticed, and a run's result does not depend on its lane.

All lanes execute the same instructions, so choose between values with `where`, and use `if` only on
the result of `any_lane` or `uniform`.
"""

from collections.abc import Callable
from typing import Any, TypeAlias, TypeVar

WIDTH = 16

# To a reader and to mypy these are plain scalars, and an equation called from Python takes those.
Lanes: TypeAlias = float
Mask: TypeAlias = bool

_Function = TypeVar("_Function", bound=Callable[..., Any])
# numba is slow to import, so these are registered with it just before a simulation runs.
NEW_EQUATIONS: list[Callable[..., Any]] = []


def equation(function: _Function) -> _Function:
    """Make a function usable inside the kernel. It stays an ordinary function outside."""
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
