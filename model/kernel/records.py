"""Records, which give names to the rows of a state array that has one column for each run.

A `Record` subclass declares its fields by annotation. Python fills and reads the array through
`pack` and `rows`. Inside the kernel an instance is a pointer into the array, whose fields are lanes
and whose methods are compiled inline.
"""

import inspect
from collections.abc import Callable
from functools import cache
from typing import Any, TypeVar, get_args, get_type_hints

import numpy as np
from numpy.typing import ArrayLike

from model.base.arrays import Array
from model.kernel.lanes import Lanes

_Record = TypeVar("_Record", bound="Record")
NEW_METHODS: list[Callable[..., Any]] = []  # those that `numba_support` has not yet registered


class Rows:
    """A record's last field, which stands for all the rows after it.

    It serves data whose size differs from one platform to another. All lanes share the index.
    """

    def __getitem__(self, row: float) -> Lanes:
        raise NotImplementedError("rows exist only inside the kernel")

    def __setitem__(self, row: int, value: Lanes) -> None:
        raise NotImplementedError("rows exist only inside the kernel")


class Record:
    """The base class of a group of values and methods that the kernel can use.

    A field is `Lanes`, a tuple of them, another record or `Rows`. Every field starts at zero.
    """

    def __init_subclass__(cls) -> None:
        for name, member in vars(cls).items():
            if inspect.isfunction(member) and not name.startswith("__"):
                NEW_METHODS.append(member)

    def __getitem__(self: _Record, index: int) -> _Record:
        """Return the record that lies `index` records further on in the state array."""
        raise NotImplementedError("records have instances only inside the kernel")

    @classmethod
    def fields(cls) -> dict[str, tuple[int, Any]]:
        """Return each field's first row and annotation."""
        kind: type = cls
        return fields_of(kind)

    @classmethod
    def size(cls) -> int:
        """Return the number of rows that the record takes in the state array."""
        kind: type = cls
        return size_of(kind)

    @classmethod
    def rows(cls, path: str) -> range:
        """Return the rows of a field, such as "torque" or "integrals.itae", within the record."""
        record: type = cls
        first, kind = _locate(record, path)
        return range(first, first + size_of(kind))

    @classmethod
    def pack(cls, runs: int, **fields: ArrayLike) -> Array:
        """Return the record as an array [row, run], with the given fields set and the rest zero.

        A value is one number for all runs, or an array whose first index is the run.
        """
        packed = np.zeros((cls.size(), runs))
        for name, value in fields.items():
            rows = cls.rows(name)
            values = np.asarray(value)
            columns = values.reshape(runs, len(rows)).T if values.ndim else values
            packed[rows.start : rows.stop] = columns
        return packed


@cache
def fields_of(record: type) -> dict[str, tuple[int, Any]]:
    """Return the first row and the annotation of each of a record's fields, by name."""
    fields, row = {}, 0
    for name, kind in get_type_hints(record).items():
        fields[name] = (row, kind)
        row += size_of(kind)
    return fields


@cache
def size_of(kind: Any) -> int:
    """Return the number of rows that a field with this annotation takes."""
    if kind is float:
        return 1
    if kind is Rows:
        return 0
    return sum(map(size_of, get_args(kind) or get_type_hints(kind).values()))


@cache
def _locate(kind: Any, path: str) -> tuple[int, Any]:
    first = 0
    for name in path.split("."):
        row, kind = fields_of(kind)[name]
        first += row
    return first, kind
