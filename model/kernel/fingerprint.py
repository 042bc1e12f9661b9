"""A digest of a record's code, which keeps a cached kernel from being used after a change.

numba's disk cache watches only the file of the outermost function. The digest is taken from the
loaded code and not from files, so it also follows a constant or a helper in another module, and a
class that a notebook defines again.
"""

import hashlib
import inspect
from collections.abc import Iterator
from functools import cache
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any, get_args

import numpy as np

from model.kernel.records import Record


def _codes(code: CodeType) -> Iterator[CodeType]:
    yield code
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _codes(constant)


def _parts(value: Any, seen: set[int]) -> Iterator[object]:
    """Yield what decides the machine code of a record, a function or a constant."""
    if isinstance(value, int | float | str | np.generic):
        yield value
    elif isinstance(value, np.ndarray):
        yield value.tobytes()
    elif isinstance(value, tuple) or get_args(value):
        for each in value if isinstance(value, tuple) else get_args(value):
            yield from _parts(each, seen)
    elif id(value) not in seen:
        seen.add(id(value))
        if isinstance(value, type) and issubclass(value, Record):
            for name, (row, kind) in value.fields().items():
                yield name, row
                yield from _parts(kind, seen)
            for name, method in inspect.getmembers(value, inspect.isfunction):
                yield name
                yield from _parts(method, seen)
        elif isinstance(function := getattr(value, "py_func", value), FunctionType):
            yield from _parts_of_function(function, seen)


def _parts_of_function(function: FunctionType, seen: set[int]) -> Iterator[object]:
    names: list[str] = []
    for code in _codes(function.__code__):
        yield code.co_code, code.co_names
        yield from _parts(code.co_consts, seen)
        names += code.co_names
    used = [function.__globals__[name] for name in names if name in function.__globals__]
    used += [cell.cell_contents for cell in function.__closure__ or ()]
    for value in used:  # the list grows, so that `constants.physics.G` is followed to its end
        if isinstance(value, ModuleType):
            members = (vars(value)[name] for name in names if name in vars(value))
            used += [each for each in members if not any(each is other for other in used)]
    yield from _parts((function.__defaults__ or (), *used), seen)


@cache
def _kernel_source() -> bytes:
    paths = sorted(Path(__file__).parent.glob("*.py"))
    return hashlib.sha256(b"".join(path.read_bytes() for path in paths)).digest()


@cache
def fingerprint(record: type) -> str:
    """Return a digest of a record's fields and methods, of all that they use, and of the kernel."""
    parts = repr(list(_parts(record, set()))).encode()
    return hashlib.sha256(_kernel_source() + parts).hexdigest()[:16]
