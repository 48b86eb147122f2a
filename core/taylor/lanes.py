"""One number or sixteen: the few operations that let a kernel be written once for both widths.

`load` gives a float from a jet of shape (slots, ROWS), and an LLVM vector from one of shape (slots, ROWS, LANES).
Arithmetic works on either, and rounds alike, so a cell of a map is the single run bit for bit. `get` and `put`
reach one lane, for the rare events that are handled one at a time.
"""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, models, overload, register_model

from .tape import LANES, ROWS

_DOUBLE = ir.DoubleType()
_VECTOR = ir.VectorType(_DOUBLE, LANES)
_INDEX = types.int64


class _LanesType(types.Type):  # type: ignore[misc]
    pass


_LANES = _LanesType("Lanes")
register_model(_LanesType)(lambda manager, kind: models.PrimitiveModel(manager, kind, _VECTOR))


def _intrinsic(function: Callable[..., Any]) -> Callable[..., Any]:
    return intrinsic(function)  # type: ignore[no-any-return]


def _content(jet: Any) -> Any:
    return _LANES if jet.ndim == 3 else types.float64


def _address(context: Any, builder: Any, kind: Any, jet: Any, slot: Any, row: Any) -> Any:
    data = context.make_array(kind)(context, builder, jet).data
    width = LANES if kind.ndim == 3 else 1
    line = builder.gep(data, [builder.mul(slot, slot.type(ROWS * width))], inbounds=True)
    return builder.gep(line, [builder.mul(row, row.type(width))], inbounds=True)


def _widened(builder: Any, value: Any, wanted: Any) -> Any:
    if value.type == wanted:
        return value
    first = builder.insert_element(_VECTOR(ir.Undefined), value, ir.IntType(32)(0))
    return builder.shuffle_vector(first, first, ir.VectorType(ir.IntType(32), LANES)(None))


@_intrinsic
def load(_: Any, jet: Any, slot: Any, row: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        pointer = context.get_value_type(signature.return_type).as_pointer()
        return builder.load(builder.bitcast(_address(context, builder, jet, *arguments), pointer), align=8)

    return _content(jet)(jet, _INDEX, _INDEX), generate


@_intrinsic
def store(_: Any, jet: Any, slot: Any, row: Any, value: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        content = _widened(builder, arguments[3], context.get_value_type(_content(jet)))
        address = _address(context, builder, jet, *arguments[:3])
        builder.store(content, builder.bitcast(address, content.type.as_pointer()), align=8)

    return types.none(jet, _INDEX, _INDEX, value), generate


@_intrinsic
def get(_: Any, jet: Any, slot: Any, row: Any, lane: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.load(builder.gep(_address(context, builder, jet, *arguments[:3]), [arguments[3]]))

    return types.float64(jet, _INDEX, _INDEX, _INDEX), generate


@_intrinsic
def put(_: Any, jet: Any, slot: Any, row: Any, lane: Any, value: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        builder.store(arguments[4], builder.gep(_address(context, builder, jet, *arguments[:3]), [arguments[3]]))

    return types.none(jet, _INDEX, _INDEX, _INDEX, types.float64), generate


@_intrinsic
def zero(_: Any, jet: Any) -> Any:
    """0 in every lane of ``jet``."""
    return _content(jet)(jet), lambda context, builder, signature, _: context.get_value_type(_content(jet))(None)


@_intrinsic
def width(_: Any, jet: Any) -> Any:
    """The number of lanes of ``jet``, as a constant."""
    return _INDEX(jet), lambda context, *_: context.get_constant(_INDEX, LANES if jet.ndim == 3 else 1)


def _lanewise(emit: Callable[..., Any], *operands: Any) -> Any:
    """The signature and code of an operation on floats or lanes; a float among lanes stands in each of them."""
    result = _LANES if _LANES in operands else types.float64

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return emit(builder, *(_widened(builder, value, context.get_value_type(result)) for value in arguments))

    return result(*(kind if kind == _LANES else types.float64 for kind in operands)), generate


def _llvm(name: str) -> Callable[..., Any]:
    def emit(builder: Any, *values: Any) -> Any:
        kind = values[0].type
        suffix = f"v{LANES}f64" if kind == _VECTOR else "f64"
        signature = ir.FunctionType(kind, [kind] * len(values))
        return builder.call(cgutils.get_or_insert_function(builder.module, signature, f"llvm.{name}.{suffix}"), values)

    return emit


def _choose(builder: Any, a: Any, b: Any, then: Any, otherwise: Any) -> Any:
    return builder.select(builder.fcmp_ordered(">", a, b), then, otherwise)


@_intrinsic
def fma(_: Any, a: Any, b: Any, c: Any) -> Any:
    """a·b + c, in one instruction where the processor has it."""
    return _lanewise(_llvm("fmuladd"), a, b, c)


@_intrinsic
def size(_: Any, a: Any) -> Any:
    """|a|"""
    return _lanewise(_llvm("fabs"), a)


@_intrinsic
def root(_: Any, a: Any) -> Any:
    """√a"""
    return _lanewise(_llvm("sqrt"), a)


@_intrinsic
def if_above(_: Any, a: Any, b: Any, then: Any, otherwise: Any) -> Any:
    """``then`` where a > b, and ``otherwise`` elsewhere."""
    return _lanewise(_choose, a, b, then, otherwise)


@_intrinsic
def larger(_: Any, a: Any, b: Any) -> Any:
    """The larger of the two; ``b`` if either is NaN."""
    return _lanewise(lambda builder, x, y: _choose(builder, x, y, x, y), a, b)


@_intrinsic
def smaller(_: Any, a: Any, b: Any) -> Any:
    """The smaller of the two; ``b`` if either is NaN."""
    return _lanewise(lambda builder, x, y: _choose(builder, y, x, x, y), a, b)


def _teach(operation: Callable[[Any, Any], Any], instruction: str) -> None:
    @_intrinsic
    def apply(_: Any, a: Any, b: Any) -> Any:
        return _lanewise(lambda builder, x, y: getattr(builder, instruction)(x, y), a, b)

    overload(operation, strict=False)(lambda a, b: (lambda a, b: apply(a, b)) if _LANES in (a, b) else None)


_teach(operator.add, "fadd")
_teach(operator.sub, "fsub")
_teach(operator.mul, "fmul")
_teach(operator.truediv, "fdiv")
