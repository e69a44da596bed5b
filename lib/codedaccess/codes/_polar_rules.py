"""The arithmetic of successive cancellation on vector lanes, shared by both polar decoders."""

import math

import numpy as np
from numpy.typing import NDArray

from codedaccess._jit import kernel
from codedaccess.codes._lanes import (
    LANES,
    Lanes,
    absolute,
    ldexp,
    load,
    maximum,
    minimum,
    store,
    times_sign,
)

Singles = NDArray[np.float32]

# Stands in for infinity: sums over the longest code stay finite, and opposite ones cancel.
CERTAIN = 1e20

_LOG2_E = 1 / math.log(2)
_ROUNDER = 1.5 * 2**23  # adding it to a float32 leaves no fraction
_RESOLUTION = 1e-7


@kernel
def _exp_minus(x: Lanes) -> Lanes:
    """exp(-x) for x >= 0, to float32 accuracy; it stops falling at x = 40."""
    power = minimum(x, 40.0) * -_LOG2_E
    whole = (power + _ROUNDER) - _ROUNDER
    f = power - whole
    # Chebyshev interpolant of (2^f - 1) / f on [-1/2, 1/2].
    series = 0.0555038028 + f * (0.00966637866 + f * 0.00133816978)
    return ldexp(1.0 + f * (0.693147181 + f * (0.240223489 + f * series)), whole)


@kernel
def _twice_atanh(z: Lanes) -> Lanes:
    """log((1 + z) / (1 - z)) for z in [0, 1/3], by a Chebyshev interpolant in z squared."""
    s = z * z
    return z * (1.99999968 + s * (0.666758487 + s * (0.395931857 + s * 0.342036194)))


@kernel
def doubt(llr: Lanes) -> Lanes:
    """log(1 + exp(-|llr|)): minus the log-probability of the likelier bit."""
    odds = _exp_minus(absolute(llr))
    return _twice_atanh(odds / (2.0 + odds))


@kernel
def check_nodes(llrs: Singles, size: int, row: int, width: int, exact: bool) -> None:
    """The ``size`` LLRs of a left child from its parent's, in the first ``width`` of ``row`` lanes.

    With m <= M the two magnitudes, the exact rule is m - log((1 + e^(m-M)) / (1 + e^(-m-M))).
    """
    span = size * row
    for lane in range(0, width, LANES):
        for at in range(span + lane, 2 * span, row):
            a, b = load(llrs, at + span), load(llrs, at + 2 * span)
            small = minimum(absolute(a), absolute(b))
            if exact:
                large = maximum(absolute(a), absolute(b))
                near, far = _exp_minus(large - small), _exp_minus(large + small)
                corrected = small - _twice_atanh((near - far) / (2.0 + near + far))
                # Rounding must not turn a faint LLR into an erasure or change its sign.
                small = maximum(corrected, minimum(small, _RESOLUTION))
            store(llrs, at, times_sign(times_sign(small, a), b))
