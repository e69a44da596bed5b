"""Successive cancellation decoding of a polar code, one frame in each vector lane."""

import numpy as np

from codedaccess._jit import kernel
from codedaccess._types import BitArray, IntArray
from codedaccess.codes._lanes import (
    LANES,
    gather,
    load,
    maximum,
    minimum,
    sign_bits,
    splat,
    store,
    times_sign,
)
from codedaccess.codes._polar_rules import CERTAIN, Singles, check_node
from codedaccess.codes._polar_schedule import COMBINE, FROZEN, LEFT, REPETITION, RIGHT


@kernel
def _walk(steps: IntArray, exact: bool, llrs: Singles, signs: Singles, inputs: BitArray) -> None:
    """Decode the root's LLRs. Decided code bits are the sign bits of ``signs``.

    The information bits go to ``inputs`` in order, as one bit a lane.
    """
    decided = 0
    for index in range(len(steps)):
        step, size = steps[index, 0], steps[index, 1]
        span, first = size * LANES, steps[index, 2] * LANES
        if step == LEFT:
            for at in range(span, 2 * span, LANES):
                store(llrs, at, check_node(load(llrs, at + span), load(llrs, at + 2 * span), exact))
        elif step == RIGHT:
            for at in range(0, span, LANES):
                upper = times_sign(load(llrs, 2 * span + at), load(signs, first + at))
                store(llrs, span + at, load(llrs, 3 * span + at) + upper)
        elif step == COMBINE:
            for at in range(first, first + span, LANES):
                store(signs, at, times_sign(load(signs, at), load(signs, at + span)))
        elif step in (FROZEN, REPETITION):
            total = splat(0.0)
            if step == REPETITION:
                for at in range(span, 2 * span, LANES):
                    total = total + load(llrs, at)
                inputs[decided] = sign_bits(total)
                decided += 1
            for at in range(first, first + span, LANES):
                store(signs, at, total)
        else:
            for offset in range(size):
                llr = load(llrs, span + offset * LANES) + 0.0  # -0 becomes +0: a tie decides 0
                store(signs, first + offset * LANES, llr)
                inputs[decided + offset] = sign_bits(llr)
            half = 1
            while half < size:
                for offset in range(size):
                    if offset & half:
                        inputs[np.uint64(decided + offset - half)] ^= inputs[
                            np.uint64(decided + offset)
                        ]
                half *= 2
            decided += size


@kernel
def successive_cancellation(
    steps: IntArray, exact: bool, coset: Singles, channel: Singles, bits: BitArray
) -> None:
    """Fill ``bits`` with the information bits of each row of ``channel``.

    ``coset`` is the BPSK image of the frozen values' codeword, which is divided out.
    """
    frames, n = channel.shape
    llrs = np.empty((2 * n, LANES), np.float32)
    signs = np.empty((n, LANES), np.float32)
    inputs = np.empty(n, np.uint8)
    rows = np.empty(LANES, np.int32)
    for first in range(0, frames, LANES):
        count = min(LANES, frames - first)
        for lane in range(LANES):
            rows[lane] = min(lane, count - 1) * n
        for position in range(n):
            llr = gather(channel, first * n + position, rows, 0) * coset[position]
            store(llrs, (n + position) * LANES, minimum(maximum(llr, -CERTAIN), CERTAIN))
        _walk(steps, exact, llrs, signs, inputs)
        for lane in range(count):
            for position in range(bits.shape[1]):
                bits[first + lane, position] = inputs[position] >> lane & 1
