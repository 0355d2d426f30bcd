"""A cache line of four complex numbers, as one value in a kernel.

Numba's own complex numbers are not vectorised. These become whatever vector instructions the processor has.
`+`, `-`, `*` and `/` act on each of the eight floats, and take a plain float too: so one side of a product is real.
"""

import operator
from collections.abc import Callable
from functools import reduce
from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

LINE = 4

_VECTOR, _INDEX = ir.VectorType(ir.DoubleType(), 2 * LINE), ir.IntType(32)


class _LineType(types.Type):
    pass


_LINE = _LineType("line")
register_model(_LineType)(lambda manager, kind: models.PrimitiveModel(manager, kind, _VECTOR))


def _shuffled(builder: Any, vector: Any, source: Callable[[int], int]) -> Any:
    places = ir.Constant(ir.VectorType(_INDEX, 2 * LINE), [source(place) for place in range(2 * LINE)])
    return builder.shuffle_vector(vector, vector, places)


def _widened(builder: Any, value: Any) -> Any:
    if value.type == _VECTOR:
        return value
    return _shuffled(builder, builder.insert_element(_VECTOR(None), value, _INDEX(0)), lambda _: 0)


def _address(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    row = signature.args[0]
    first = builder.gep(context.make_array(row)(context, builder, arguments[0]).data, [arguments[1]])
    floats = 2 * LINE if row.dtype == types.complex128 else LINE
    return builder.bitcast(first, ir.VectorType(ir.DoubleType(), floats).as_pointer())


@intrinsic
def get(_context: Any, row: Any, _place: Any) -> Any:
    """The line that starts at a place in a contiguous row. A real row gives each value twice, to multiply by."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        vector = builder.load(_address(context, builder, signature, arguments), align=8)
        return vector if vector.type == _VECTOR else _shuffled(builder, vector, lambda place: place // 2)

    return (_LINE(row, types.intp), emit) if row.is_c_contig else None


@intrinsic
def put(_context: Any, row: Any, _place: Any, _line: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        builder.store(arguments[2], _address(context, builder, signature, arguments), align=8)

    return (types.void(row, types.intp, _LINE), emit) if row.is_c_contig and row.dtype == types.complex128 else None


@intrinsic
def zeros(_context: Any) -> Any:
    return _LINE(), lambda *_: _VECTOR([0.0] * 2 * LINE)


@intrinsic
def times_i(_context: Any, _line: Any) -> Any:
    def emit(_context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        return builder.fmul(_shuffled(builder, arguments[0], lambda place: place ^ 1), _VECTOR([-1.0, 1.0] * LINE))

    return _LINE(_LINE), emit


@intrinsic
def not_negative(_context: Any, _line: Any) -> Any:
    """max(x, 0) of each float."""

    def emit(_context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        zero = _VECTOR([0.0] * 2 * LINE)
        return builder.select(builder.fcmp_ordered(">", arguments[0], zero), arguments[0], zero)

    return _LINE(_LINE), emit


@intrinsic
def total(_context: Any, _line: Any) -> Any:
    """The sum of the eight floats."""

    def emit(_context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        return reduce(builder.fadd, (builder.extract_element(arguments[0], _INDEX(n)) for n in range(2 * LINE)))

    return types.float64(_LINE), emit


def _define(function: Callable[..., Any], instruction: str) -> None:
    pairs = [(_LINE, _LINE), (_LINE, types.float64), (types.float64, _LINE)]

    def emit(_context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        return getattr(builder, instruction)(*(_widened(builder, value) for value in arguments))

    type_callable(function)(lambda _: lambda a, b: _LINE if (a, b) in pairs else None)
    for pair in pairs:
        lower_builtin(function, *pair)(emit)


_define(operator.add, "fadd")
_define(operator.iadd, "fadd")
_define(operator.sub, "fsub")
_define(operator.mul, "fmul")
_define(operator.truediv, "fdiv")
