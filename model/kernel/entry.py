"""The decorator that compiles a kernel's outermost function and caches it on disk."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
from numba.core.caching import FunctionCache

_Function = TypeVar("_Function", bound=Callable[..., Any])


class _Cache(FunctionCache):
    def load_overload(self, signature: Any, context: Any) -> Any:
        try:
            return super().load_overload(signature, context)
        except Exception:  # the file is truncated, or from a release with other class names
            self.flush()
            return None


def entry(function: _Function) -> _Function:
    """Return the function as a numba kernel that releases the GIL and is cached on disk.

    If the cache cannot be read, the function is compiled again.
    """
    kernel = numba.njit(nogil=True, error_model="numpy", no_cfunc_wrapper=True)(function)
    kernel._cache = _Cache(function)
    return cast(_Function, kernel)
