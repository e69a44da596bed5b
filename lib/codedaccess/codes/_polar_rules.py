"""The arithmetic of successive cancellation on vector lanes, shared by both polar decoders."""

import numpy as np
from numpy.typing import NDArray

from codedaccess._jit import kernel
from codedaccess.codes._lanes import Lanes, absolute, maximum, minimum, times_sign

Singles = NDArray[np.float32]

# Stands in for infinity: sums over the longest code stay finite, and opposite ones cancel.
CERTAIN = 1e20

_RESOLUTION = 1e-7


@kernel(forceinline=True)
def doubt(magnitude: Lanes) -> Lanes:
    """log(1 + exp(-|llr|)), minus the log-probability of the likelier bit, within 4e-7.

    It is 1 / P^2 for a minimax polynomial P, which needs no exponential or logarithm and is summed
    in independent pairs so that the processor can overlap them.
    """
    x = minimum(magnitude, 40.0)
    square = x * x
    low = (1.20112252 + 0.433208177 * x) + square * (0.126106681 + 0.0235991417 * x)
    high = (2.56723315e-3 - 2.34768357e-5 * x) + square * (
        (1.06450352e-4 - 9.49364853e-6 * x) + 7.18219189e-7 * square
    )
    polynomial = low + square * square * high
    return 1.0 / (polynomial * polynomial)


@kernel(forceinline=True)
def check_node(a: Lanes, b: Lanes, exact: bool) -> Lanes:
    """The LLR of the sum of two bits, by the exact rule or by min-sum."""
    first, second = absolute(a), absolute(b)
    magnitude = minimum(first, second)
    if exact:
        corrected = magnitude - (doubt(absolute(first - second)) - doubt(first + second))
        # Rounding must not turn a faint LLR into an erasure or change its sign.
        magnitude = maximum(corrected, minimum(magnitude, _RESOLUTION))
    return times_sign(magnitude, times_sign(a, b))
