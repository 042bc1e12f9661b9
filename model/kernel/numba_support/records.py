"""Records as a numba type, which is a pointer into the state array with fields and methods."""

import inspect
import operator
import threading
from collections.abc import Callable
from functools import cache
from typing import Any, get_args

from llvmlite import ir
from numba import types
from numba.core.typing.templates import AttributeTemplate, infer_getattr
from numba.extending import (
    NativeValue,
    intrinsic,
    lower_builtin,
    lower_getattr_generic,
    lower_setattr_generic,
    models,
    overload_method,
    register_jitable,
    register_model,
    type_callable,
    unbox,
)

from model.kernel.lanes import NEW_EQUATIONS, WIDTH
from model.kernel.numba_support.lanes import LANES, VECTOR
from model.kernel.records import NEW_METHODS, Rows, fields_of, size_of

_INLINED = {"forceinline": True, "error_model": "numpy", "no_cfunc_wrapper": True}
_REGISTRATION_LOCK = threading.Lock()


class _OfRecord(types.Type):
    """A numba type that stands for a record."""

    def __init__(self, record: type) -> None:
        self.record = record
        super().__init__(f"{self.word}[{record.__name__}, {id(record)}]")


class _View(_OfRecord):
    """numba's type for a pointer to a record, or to `Rows`."""

    word = "view"


class _TokenType(_OfRecord, types.Phantom):
    word = "token"


class Token:
    """An argument that tells a kernel which record class to be compiled for."""

    def __init__(self, record: type) -> None:
        self.record, self._numba_type_ = record, _TokenType(record)


def _token(record: type) -> Token:
    """Return a record's token, after registering all new equations and methods with numba."""
    with _REGISTRATION_LOCK:
        while NEW_EQUATIONS:
            register_jitable(**_INLINED)(NEW_EQUATIONS.pop())
        while NEW_METHODS:
            _compile_method(NEW_METHODS.pop(0))
    return Token(record)


token: Callable[[type], Token] = cache(_token)
register_model(_TokenType)(models.OpaqueModel)
unbox(_TokenType)(lambda _kind, _token, c: NativeValue(c.context.get_dummy_value()))
register_model(_View)(lambda dmm, kind: models.PrimitiveModel(dmm, kind, VECTOR.as_pointer()))


@intrinsic
def view(_typing: Any, kind: Any, block: Any, row: Any) -> Any:
    """Return the record of a token's class at `row` of a contiguous block of `WIDTH` columns."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        data = context.make_array(signature.args[1])(context, builder, values[1]).data
        return builder.gep(builder.bitcast(data, VECTOR.as_pointer()), [values[2]])

    return _View(kind.record)(kind, block, types.intp), emit


def _numba_type(kind: Any) -> types.Type:
    if kind is float:
        return LANES
    parts = get_args(kind)
    return types.UniTuple(_numba_type(parts[0]), len(parts)) if parts else _View(kind)


def _after(builder: Any, pointer: Any, rows: int) -> Any:
    return builder.gep(pointer, [ir.IntType(64)(rows)])


def _load(context: Any, builder: Any, pointer: Any, kind: Any) -> Any:
    if kind is float:
        return builder.load(pointer, align=8)
    if parts := get_args(kind):
        values = [
            _load(context, builder, _after(builder, pointer, index * size_of(part)), part)
            for index, part in enumerate(parts)
        ]
        return context.make_tuple(builder, _numba_type(kind), values)
    return pointer


def _store(builder: Any, pointer: Any, kind: Any, value: Any) -> None:
    if kind is float:
        builder.store(value, pointer, align=8)
    for index, part in enumerate(get_args(kind)):
        place = _after(builder, pointer, index * size_of(part))
        _store(builder, place, part, builder.extract_value(value, index))


@infer_getattr
class _FieldTypes(AttributeTemplate):
    key = _View

    def generic_resolve(self, owner: _View, name: str) -> types.Type | None:
        field = fields_of(owner.record).get(name)
        return _numba_type(field[1]) if field else None


@lower_getattr_generic(_View)
def _get_field(context: Any, builder: Any, owner: _View, pointer: Any, name: str) -> Any:
    row, kind = fields_of(owner.record)[name]
    return _load(context, builder, _after(builder, pointer, row), kind)


@lower_setattr_generic(_View)
def _set_field(context: Any, builder: Any, signature: Any, values: Any, name: str) -> None:
    row, kind = fields_of(signature.args[0].record)[name]
    value = context.cast(builder, values[1], signature.args[1], _numba_type(kind))
    _store(builder, _after(builder, values[0], row), kind, value)


_METHODS: set[str] = set()


def _compile_method(method: Any) -> None:
    name, signature = method.__name__, inspect.signature(method)
    if name in _METHODS:
        return
    _METHODS.add(name)

    def implementation(owner: _View, *_arguments: Any) -> Any:
        return getattr(owner.record, name, None)

    implementation.__signature__ = signature  # type: ignore[attr-defined]
    overload_method(_View, name, jit_options=_INLINED, strict=False)(implementation)


@type_callable(operator.getitem)
def _item_type(_context: Any) -> Any:
    def typer(owner: Any, index: Any) -> Any:
        if not isinstance(owner, _View):
            return None
        item = LANES if owner.record is Rows else owner
        return item(owner, LANES if index == LANES else types.intp)

    return typer


@lower_builtin(operator.getitem, _View, types.intp)
def _get_item(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    record = signature.args[0].record
    kind = float if record is Rows else record
    row = builder.mul(values[1], values[1].type(size_of(kind)))
    return _load(context, builder, builder.gep(values[0], [row]), kind)


@lower_builtin(operator.getitem, _View, LANES)
def _gather(_context: Any, builder: Any, _signature: Any, values: Any) -> Any:
    index = ir.IntType(32)
    rows = builder.fptosi(values[1], ir.VectorType(index, WIDTH))
    gathered = VECTOR(ir.Undefined)
    for lane in map(index, range(WIDTH)):
        row = builder.gep(values[0], [builder.extract_element(rows, lane)])
        cell = builder.gep(builder.bitcast(row, VECTOR.element.as_pointer()), [lane])
        gathered = builder.insert_element(gathered, builder.load(cell, align=8), lane)
    return gathered


@type_callable(operator.setitem)
def _set_item_type(_context: Any) -> Any:
    def typer(owner: Any, _index: Any, _value: Any) -> Any:
        return types.none(owner, types.intp, LANES) if owner == _View(Rows) else None

    return typer


@lower_builtin(operator.setitem, _View, types.intp, LANES)
def _set_item(context: Any, builder: Any, _signature: Any, values: Any) -> Any:
    _store(builder, builder.gep(values[0], [values[1]]), float, values[2])
    return context.get_dummy_value()
