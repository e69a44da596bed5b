"""Vector operations that mix lanes, for a decoder whose lanes are the symbols of one message.

The first three stages of a Walsh-Hadamard transform pair neighbouring entries, which the
auto-vectoriser leaves scalar. Here each is one shuffle and one multiply-add.
"""

from typing import Any

from llvmlite import ir
from numba import types

from codedaccess.codes._lanes import LANES, _unary

_DISTANCES = [1 << stage for stage in range(LANES.bit_length() - 1)]


def _partners(builder: Any, vector: Any, distance: int) -> Any:
    order = ir.VectorType(ir.IntType(32), LANES)([lane ^ distance for lane in range(LANES)])
    return builder.shuffle_vector(vector, vector, order)


def _total(builder: Any, vector: Any) -> Any:
    for distance in _DISTANCES:
        vector = builder.fadd(vector, _partners(builder, vector, distance))
    return builder.extract_element(vector, ir.IntType(32)(0))


def _largest(builder: Any, vector: Any) -> Any:
    for distance in _DISTANCES:
        other = _partners(builder, vector, distance)
        vector = builder.select(builder.fcmp_ordered(">", vector, other), vector, other)
    return builder.extract_element(vector, ir.IntType(32)(0))


def _hadamard(builder: Any, vector: Any) -> Any:
    for distance in _DISTANCES:
        signs = vector.type([-1.0 if lane & distance else 1.0 for lane in range(LANES)])
        signed = builder.fmul(vector, signs, flags=("contract",))
        vector = builder.fadd(signed, _partners(builder, vector, distance), flags=("contract",))
    return vector


total = _unary(_total, types.float32)
"""The sum of the lanes, as a plain number."""

largest = _unary(_largest, types.float32)
"""The largest of the lanes, as a plain number."""

hadamard = _unary(_hadamard)
"""The Walsh-Hadamard transform of the lanes."""
