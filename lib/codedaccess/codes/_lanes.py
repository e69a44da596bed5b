"""A value type for kernels: ``LANES`` float32 numbers that are computed on together.

Decoders keep one frame, or one path of a list, in each lane. The type is an LLVM vector, so every
operation on it is vector code by construction, and LLVM maps it to whatever the processor has
(AVX, SSE, NEON). ``+ - * /`` and the functions below work lane by lane, and a plain number stands
for itself in every lane. Nothing here checks bounds or expects NaN.
"""

import operator
from collections.abc import Callable
from typing import Any, TypeAlias

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

LANES = 8

Lanes: TypeAlias = Any

_INT = ir.IntType(32)
_FLOATS = ir.VectorType(ir.FloatType(), LANES)
_INTS = ir.VectorType(_INT, LANES)
_SIGN_BIT = -(1 << 31)
_MANTISSA_BITS = 23
_EXPONENT_BIAS = 127


class _LanesType(types.Type):
    def __init__(self) -> None:
        super().__init__(name="Lanes")


_LANES = _LanesType()


@register_model(_LanesType)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, _FLOATS)


def _ints(value: int) -> Any:
    return ir.Constant(_INTS, [value] * LANES)


def _on_vectors(emit: Callable[..., Any]) -> Callable[..., Any]:
    """A code generator that calls ``emit(builder, *vectors)``, copying numbers to every lane."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        vectors = []
        for value, kind in zip(values, signature.args, strict=True):
            if kind != _LANES:
                number = context.cast(builder, value, kind, types.float32)
                first = builder.insert_element(_FLOATS(ir.Undefined), number, _INT(0))
                value = builder.shuffle_vector(first, first, _ints(0))
            vectors.append(value)
        return emit(builder, *vectors)

    return generate


def _define_operator(symbol: Any, instruction: str) -> None:
    @type_callable(symbol)
    def _(context: Any) -> Any:
        return lambda a, b: _LANES if _LANES in (a, b) else None

    # "contract" lets a product and a sum fuse, but nothing is reordered.
    generate = _on_vectors(lambda ll, a, b: getattr(ll, instruction)(a, b, flags=("contract",)))
    for kinds in ((_LANES, _LANES), (_LANES, types.Number), (types.Number, _LANES)):
        lower_builtin(symbol, *kinds)(generate)


_define_operator(operator.add, "fadd")
_define_operator(operator.sub, "fsub")
_define_operator(operator.mul, "fmul")
_define_operator(operator.truediv, "fdiv")


def _unary(emit: Callable[..., Any], result: Any = _LANES) -> Any:
    def typer(_: Any, a: Any) -> Any:
        return result(a), _on_vectors(emit)

    typer.__name__ = emit.__name__
    return intrinsic(typer)


def _binary(emit: Callable[..., Any]) -> Any:
    def typer(_: Any, a: Any, b: Any) -> Any:
        return _LANES(a, b), _on_vectors(emit)

    typer.__name__ = emit.__name__
    return intrinsic(typer)


def _bits(builder: Any, a: Any) -> Any:
    return builder.bitcast(a, _INTS)


def _is_negative(builder: Any, a: Any) -> Any:
    return builder.icmp_signed("<", _bits(builder, a), _ints(0))


@_unary
def splat(builder: Any, number: Any) -> Any:
    """The number in every lane."""
    return number


@_unary
def absolute(builder: Any, a: Any) -> Any:
    return builder.bitcast(builder.and_(_bits(builder, a), _ints(~_SIGN_BIT)), _FLOATS)


@_binary
def minimum(builder: Any, a: Any, b: Any) -> Any:
    return builder.select(builder.fcmp_ordered("<", a, b), a, b)


@_binary
def maximum(builder: Any, a: Any, b: Any) -> Any:
    return builder.select(builder.fcmp_ordered(">", a, b), a, b)


@_binary
def times_sign(builder: Any, a: Any, b: Any) -> Any:
    """``a``, negated where the sign bit of ``b`` is set."""
    sign = builder.and_(_bits(builder, b), _ints(_SIGN_BIT))
    return builder.bitcast(builder.xor(_bits(builder, a), sign), _FLOATS)


@_unary
def mantissa(builder: Any, a: Any) -> Any:
    """The factor in [1, 2) of a positive normal number."""
    fraction = builder.and_(_bits(builder, a), _ints((1 << _MANTISSA_BITS) - 1))
    return builder.bitcast(builder.or_(fraction, _ints(_EXPONENT_BIAS << _MANTISSA_BITS)), _FLOATS)


@_unary
def exponent(builder: Any, a: Any) -> Any:
    """The whole number e with ``a == mantissa(a) * 2**e``."""
    biased = builder.lshr(_bits(builder, a), _ints(_MANTISSA_BITS))
    return builder.sitofp(builder.sub(biased, _ints(_EXPONENT_BIAS)), _FLOATS)


@_binary
def ldexp(builder: Any, a: Any, power: Any) -> Any:
    """``a * 2**power`` for a whole power that leaves the result a normal number."""
    shift = builder.shl(builder.fptosi(power, _INTS), _ints(_MANTISSA_BITS))
    return builder.bitcast(builder.add(_bits(builder, a), shift), _FLOATS)


@intrinsic
def if_negative(_: Any, test: Any, then: Any, otherwise: Any) -> Any:
    """``then`` where the sign bit of ``test`` is set, else ``otherwise``."""
    generate = _on_vectors(lambda ll, test, a, b: ll.select(_is_negative(ll, test), a, b))
    return _LANES(test, then, otherwise), generate


def _sign_bits(builder: Any, a: Any) -> Any:
    return builder.zext(
        builder.bitcast(_is_negative(builder, a), ir.IntType(LANES)), ir.IntType(64)
    )


def _least(builder: Any, a: Any) -> Any:
    for shift in range(LANES.bit_length() - 1):
        partners = ir.Constant(_INTS, [lane ^ (1 << shift) for lane in range(LANES)])
        other = builder.shuffle_vector(a, a, partners)
        a = builder.select(builder.fcmp_ordered("<", a, other), a, other)
    return builder.extract_element(a, _INT(0))


sign_bits = _unary(_sign_bits, types.int64)
"""An integer whose bit i is the sign bit of lane i."""

least = _unary(_least, types.float32)
"""The smallest of the lanes, as a plain number."""


def _address(context: Any, builder: Any, kinds: Any, values: Any) -> Any:
    """Pointer to element ``values[1]`` of the flattened array ``values[0]``."""
    data = context.make_array(kinds[0])(context, builder, values[0]).data
    return builder.gep(data, [context.cast(builder, values[1], kinds[1], types.intp)])


def _is_contiguous(array: Any, dtype: Any) -> bool:
    return isinstance(array, types.Array) and array.dtype == dtype and array.layout == "C"


@intrinsic
def load(_: Any, array: Any, at: Any) -> Any:
    """``array.flat[at : at + LANES]`` of a contiguous float32 array."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        address = _address(context, builder, signature.args, values)
        return builder.load(builder.bitcast(address, _FLOATS.as_pointer()), align=4)

    return (_LANES(array, at), generate) if _is_contiguous(array, types.float32) else None


@intrinsic
def store(_: Any, array: Any, at: Any, value: Any) -> Any:
    """``array.flat[at : at + LANES] = value`` for a contiguous float32 array."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        address = _address(context, builder, signature.args, values)
        builder.store(values[2], builder.bitcast(address, _FLOATS.as_pointer()), align=4)
        return context.get_dummy_value()

    if _is_contiguous(array, types.float32) and value == _LANES:
        return types.none(array, at, value), generate
    return None


@intrinsic
def gather(_: Any, array: Any, at: Any, offsets: Any, first: Any) -> Any:
    """``array.flat[at + offsets.flat[first : first + LANES]]``, for int32 offsets."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        row = _address(context, builder, signature.args, values)
        table = _address(context, builder, signature.args[2:], values[2:])
        result = _FLOATS(ir.Undefined)
        for lane in range(LANES):
            offset = builder.load(cgutils.gep_inbounds(builder, table, lane))
            value = builder.load(builder.gep(row, [offset]))
            result = builder.insert_element(result, value, _INT(lane))
        return result

    if _is_contiguous(array, types.float32) and _is_contiguous(offsets, types.int32):
        return _LANES(array, at, offsets, first), generate
    return None


@intrinsic
def permute(_: Any, a: Any, lanes: Any) -> Any:
    """``a[lanes.flat[:LANES] % LANES]``, for an int32 array ``lanes``."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        table = context.make_array(signature.args[1])(context, builder, values[1]).data
        sources = builder.load(builder.bitcast(table, _INTS.as_pointer()), align=4)
        sources = builder.and_(sources, _ints(LANES - 1))
        result = _FLOATS(ir.Undefined)
        for lane in range(LANES):
            value = builder.extract_element(values[0], builder.extract_element(sources, _INT(lane)))
            result = builder.insert_element(result, value, _INT(lane))
        return result

    return (
        (_LANES(a, lanes), generate) if a == _LANES and _is_contiguous(lanes, types.int32) else None
    )
