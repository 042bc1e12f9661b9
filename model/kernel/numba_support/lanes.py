"""Lanes as a numba type, and their operations as LLVM's vector instructions."""

import math
import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.typeconv import Conversion
from numba.extending import lower_builtin, lower_cast, models, register_model, type_callable

from model.kernel.lanes import WIDTH, any_lane, nearest, uniform, where


class LanesType(types.Type):
    """The numba type of `Lanes`, which is a vector of `WIDTH` doubles."""

    def can_convert_from(self, typingctx: Any, other: types.Type) -> Conversion | None:
        """Return a safe conversion for a float or an integer, which is copied to every lane."""
        return Conversion.safe if isinstance(other, types.Float | types.Integer) else None


class MaskType(types.Type):
    """The numba type of a comparison of lanes, which has one truth value for each lane."""

    pass


LANES = LanesType("lanes")
MASK = MaskType("mask")
VECTOR = ir.VectorType(ir.DoubleType(), WIDTH)
_INDEX = ir.IntType(32)

register_model(LanesType)(lambda dmm, kind: models.PrimitiveModel(dmm, kind, VECTOR))
register_model(MaskType)(
    lambda dmm, kind: models.PrimitiveModel(dmm, kind, ir.VectorType(ir.IntType(1), WIDTH))
)


@lower_cast(types.Number, LanesType)
def _broadcast(context: Any, builder: Any, source: Any, _target: Any, value: Any) -> Any:
    scalar = context.cast(builder, value, source, types.float64)
    first = builder.insert_element(VECTOR(ir.Undefined), scalar, _INDEX(0))
    return builder.shuffle_vector(first, first, ir.VectorType(_INDEX, WIDTH)(None))


def _define(function: Any, signature: Any, emit: Callable[..., Any]) -> None:
    """Define `function` on lanes for numba. `emit(builder, *values)` writes its instructions."""

    def accept(*arguments: Any) -> Any:
        on_lanes = any(argument in (LANES, MASK) for argument in arguments)
        return signature if on_lanes else None

    # numba reads the number of arguments from the typer's own signature.
    typers = [lambda a: accept(a), lambda a, b: accept(a, b), lambda a, b, c: accept(a, b, c)]
    type_callable(function)(lambda _context: typers[len(signature.args) - 1])
    lower_builtin(function, *signature.args)(
        lambda _context, builder, _signature, values: emit(builder, *values)
    )


def _instruction(name: str) -> Callable[..., Any]:
    # "contract" allows fused multiply-adds and nothing else: NaN and infinity keep their meaning.
    return lambda builder, *values: getattr(builder, name)(*values, flags=("contract",))


def _intrinsic(name: str) -> Callable[..., Any]:
    def emit(builder: Any, *values: Any) -> Any:
        kind = ir.FunctionType(VECTOR, [VECTOR] * len(values))
        callee = cgutils.get_or_insert_function(builder.module, kind, f"llvm.{name}.v{WIDTH}f64")
        return builder.call(callee, values)

    return emit


def _lane_by_lane(name: str) -> Callable[..., Any]:
    """Return the emitter of a call to the C library's function for each lane in turn."""

    def emit(builder: Any, *values: Any) -> Any:
        kind = ir.FunctionType(VECTOR.element, [VECTOR.element] * len(values))
        callee = cgutils.get_or_insert_function(builder.module, kind, name)
        result = VECTOR(ir.Undefined)
        for lane in map(_INDEX, range(WIDTH)):
            one = builder.call(callee, [builder.extract_element(each, lane) for each in values])
            result = builder.insert_element(result, one, lane)
        return result

    return emit


def _modulo(builder: Any, a: Any, b: Any) -> Any:
    """Emit a % b. As in Python, the remainder has the sign of the divisor."""
    return builder.fsub(a, builder.fmul(b, _intrinsic("floor")(builder, builder.fdiv(a, b))))


def _comparison(symbol: str) -> Callable[..., Any]:
    return lambda builder, a, b: builder.fcmp_ordered(symbol, a, b)


def _extreme(symbol: str) -> Callable[..., Any]:
    # As in Python, a tie or a NaN gives the first argument, so a NaN there is passed on.
    return lambda builder, a, b: builder.select(builder.fcmp_ordered(symbol, b, a), b, a)


def _any_lane(builder: Any, mask: Any) -> Any:
    bits = builder.bitcast(mask, ir.IntType(WIDTH))
    return builder.icmp_unsigned("!=", bits, bits.type(0))


def _define_all() -> None:
    unary, binary = LANES(LANES), LANES(LANES, LANES)
    for name, code in (("add", "fadd"), ("sub", "fsub"), ("mul", "fmul"), ("truediv", "fdiv")):
        _define(getattr(operator, name), binary, _instruction(code))
        _define(getattr(operator, f"i{name}"), binary, _instruction(code))
    for name, symbol in (("lt", "<"), ("le", "<="), ("gt", ">"), ("ge", ">="), ("eq", "==")):
        _define(getattr(operator, name), MASK(LANES, LANES), _comparison(symbol))
    _define(operator.ne, MASK(LANES, LANES), lambda builder, *ab: builder.fcmp_unordered("!=", *ab))
    _define(operator.neg, unary, _instruction("fneg"))
    _define(operator.pos, unary, lambda _builder, a: a)
    _define(operator.invert, MASK(MASK), lambda builder, a: builder.not_(a))
    _define(operator.and_, MASK(MASK, MASK), lambda builder, a, b: builder.and_(a, b))
    _define(operator.or_, MASK(MASK, MASK), lambda builder, a, b: builder.or_(a, b))
    _define(min, binary, _extreme("<"))
    _define(max, binary, _extreme(">"))
    _define(abs, unary, _intrinsic("fabs"))
    _define(math.fabs, unary, _intrinsic("fabs"))
    for name in ("sqrt", "floor", "ceil"):
        _define(getattr(math, name), unary, _intrinsic(name))
    for name in ("exp", "log", "log10", "sin", "cos", "tan", "tanh", "asin", "acos", "atan"):
        _define(getattr(math, name), unary, _lane_by_lane(name))
    for name in ("atan2", "hypot"):
        _define(getattr(math, name), binary, _lane_by_lane(name))
    for power in (operator.pow, operator.ipow, math.pow):
        _define(power, binary, _intrinsic("pow"))  # LLVM turns a square into a product
    _define(operator.mod, binary, _modulo)
    _define(math.copysign, binary, _intrinsic("copysign"))
    _define(nearest, unary, _intrinsic("rint"))
    _define(where, LANES(MASK, LANES, LANES), lambda builder, *values: builder.select(*values))
    _define(any_lane, types.boolean(MASK), _any_lane)
    _define(uniform, types.float64(LANES), lambda builder, a: builder.extract_element(a, _INDEX(0)))


_define_all()
