"""Four complex numbers in vector registers, as a Numba type.

Numba does not vectorise the short inner loops of an FFT. With this type the FFT reads as scalar
code and runs on whatever vector unit the processor has. In memory a value is four real parts
followed by four imaginary parts: one cache line.
"""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic, models, overload, register_model

WIDTH = 4

_VECTOR = ir.VectorType(ir.DoubleType(), WIDTH)
_PAIR = ir.ArrayType(_VECTOR, 2)
_FUSE = ("contract",)

_lanes = type("Lanes", (types.Type,), {})("Lanes")
register_model(type(_lanes))(lambda manager, kind: models.PrimitiveModel(manager, kind, _PAIR))


def _split(builder: Any, kind: Any, value: Any) -> list[Any]:
    """The real and imaginary vectors of lanes, or of a complex number repeated in each lane."""
    parts = [builder.extract_value(value, i) for i in range(2)]
    if kind == _lanes:
        return parts
    first = ir.Constant(ir.VectorType(ir.IntType(32), WIDTH), None)
    parts = [builder.insert_element(_VECTOR(None), part, ir.IntType(32)(0)) for part in parts]
    return [builder.shuffle_vector(part, part, first) for part in parts]


def _join(builder: Any, real: Any, imag: Any) -> Any:
    return builder.insert_value(builder.insert_value(_PAIR(None), real, 0), imag, 1)


def _address(context: Any, builder: Any, kind: Any, array: Any, index: Any) -> Any:
    data = context.make_array(kind)(context, builder, array).data
    return builder.bitcast(builder.gep(data, [index]), _VECTOR.as_pointer())


@intrinsic
def load(typing_context: Any, array: Any, real_at: Any, imag_at: Any) -> Any:
    """Read lanes from two places in a flat array, without checking bounds."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        places = (_address(context, builder, array, args[0], at) for at in args[1:])
        return _join(builder, *(builder.load(place, align=8) for place in places))

    return _lanes(array, types.intp, types.intp), generate


@intrinsic
def store(typing_context: Any, array: Any, real_at: Any, imag_at: Any, value: Any) -> Any:
    """Write lanes to two places in a flat array, without checking bounds."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> None:
        for at, part in zip(args[1:3], _split(builder, _lanes, args[3]), strict=True):
            builder.store(part, _address(context, builder, array, args[0], at), align=8)

    return types.void(array, types.intp, types.intp, _lanes), generate


@intrinsic
def times_j(typing_context: Any, value: Any) -> Any:
    """Turn lanes by a quarter circle, which takes no multiplication."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        real, imag = _split(builder, _lanes, args[0])
        return _join(builder, builder.fneg(imag), real)

    return _lanes(_lanes), generate


def _define(operation: Any, rule: Callable[..., tuple[Any, Any]]) -> None:
    """Define ``lanes <operation> other``, given a rule from (a + jb, c + jd) to its two parts."""

    @intrinsic
    def apply(typing_context: Any, left: Any, right: Any) -> Any:
        def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
            parts = _split(builder, left, args[0]) + _split(builder, right, args[1])
            return _join(builder, *rule(builder, *parts))

        return _lanes(left, right), generate

    overload(operation)(lambda x, y: (lambda x, y: apply(x, y)) if x == _lanes else None)


def _product(builder: Any, a: Any, b: Any, c: Any, d: Any) -> tuple[Any, Any]:
    ac, bd, ad, bc = (builder.fmul(*xy, flags=_FUSE) for xy in ((a, c), (b, d), (a, d), (b, c)))
    return builder.fsub(ac, bd, flags=_FUSE), builder.fadd(ad, bc, flags=_FUSE)


_define(operator.add, lambda builder, a, b, c, d: (builder.fadd(a, c), builder.fadd(b, d)))
_define(operator.sub, lambda builder, a, b, c, d: (builder.fsub(a, c), builder.fsub(b, d)))
_define(operator.mul, _product)
