"""How a kernel's outermost function is compiled, and kept on disk."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
from numba.core.caching import FunctionCache

_Function = TypeVar("_Function", bound=Callable[..., Any])


class _Cache(FunctionCache):
    def load_overload(self, signature: Any, context: Any) -> Any:
        try:
            return super().load_overload(signature, context)
        except Exception:  # cut short, or pickled by a release whose classes had other names
            self.flush()
            return None


def entry(function: _Function) -> _Function:
    """It releases the GIL. A cache that cannot be read is compiled anew."""
    kernel = numba.njit(nogil=True, error_model="numpy", no_cfunc_wrapper=True)(function)
    kernel._cache = _Cache(function)
    return cast(_Function, kernel)
