"""Successive cancellation list decoding of a polar code, one path in each vector lane.

A fork copies nothing. It only records the origin of each path, that is, the lane of its ancestor.
Origins are composed on the way up the tree, and a row is read through them when it is next needed.
Metrics are those of bit-by-bit list decoding: frozen and repetition subtrees are summed exactly.
"""

import numpy as np
from numba.cpython.unsafe.numbers import trailing_zeros
from numpy.typing import NDArray

from codedaccess._jit import kernel
from codedaccess._types import BitArray, FloatArray, IntArray, WordArray
from codedaccess.codes._lanes import (
    LANES,
    absolute,
    gather,
    least,
    load,
    maximum,
    minimum,
    sign_bits,
    splat,
    store,
    times_sign,
)
from codedaccess.codes._polar_rules import CERTAIN, Singles, check_nodes, doubt
from codedaccess.codes._polar_schedule import COMBINE, FROZEN, LEFT, RIGHT

Origins = NDArray[np.int32]

# Rows of the table of paths: the metric, the metric with the less likely bit, and the decided bit.
_METRIC, _RIVAL, _SIGN = range(3)
_NEVER = 1e38


@kernel
def _lane_of_least(paths: Singles, first: int, width: int, factor: float) -> int:
    """The first lane of a row where ``factor`` times the entry is smallest."""
    smallest = load(paths, first) * factor
    for lane in range(LANES, width, LANES):
        smallest = minimum(smallest, load(paths, first + lane) * factor)
    value = least(smallest)
    found = 0
    for lane in range(width - LANES, -1, -LANES):
        hits = ~sign_bits(value - load(paths, first + lane) * factor + 0.0) & (1 << LANES) - 1
        found = lane + trailing_zeros(hits) if hits else found
    return found


@kernel
def _fork(paths: Singles, origin: Origins, alive: int, list_size: int) -> int:
    """Keep the best ``list_size`` of the paths and their rivals; return how many rivals got in.

    The best rival takes a free lane, or that of the worst path, until it is no better.
    """
    row = paths.shape[1]
    width = -(-alive // LANES) * LANES
    for lane in range(alive, width):
        paths[_METRIC, lane], paths[_RIVAL, lane] = -_NEVER, _NEVER
    for admitted in range(alive):
        parent = np.uint64(_lane_of_least(paths, _RIVAL * row, width, 1.0))
        lane = np.uint64(alive + admitted)
        if alive + admitted >= list_size:
            lane = np.uint64(_lane_of_least(paths, _METRIC * row, width, -1.0))
            if paths[_RIVAL, parent] >= paths[_METRIC, lane]:
                return admitted
        paths[_METRIC, lane], paths[_RIVAL, parent] = paths[_RIVAL, parent], _NEVER
        paths[_SIGN, lane] = -paths[_SIGN, parent]
        origin[lane] = parent
    return alive


@kernel
def _penalise(
    llrs: Singles, size: int, width: int, frozen: bool, exact: bool, paths: Singles
) -> None:
    """Charge each path for a subtree of equal bits: zeros if ``frozen``, else the likelier."""
    row = paths.shape[1]
    for lane in range(0, width, LANES):
        shared, against_zero, against_one = splat(0.0), splat(0.0), splat(0.0)
        for at in range(size * row + lane, 2 * size * row, row):
            llr = load(llrs, at)
            against_zero = against_zero - minimum(llr, 0.0)
            against_one = against_one + maximum(llr, 0.0)
            if exact:
                shared = shared + doubt(llr)
        metric = load(paths, _METRIC * row + lane) + shared
        if frozen:
            store(paths, _METRIC * row + lane, metric + against_zero)
            store(paths, _SIGN * row + lane, splat(1.0))
        else:
            lead = against_one - against_zero
            metric = metric + minimum(against_zero, against_one)
            store(paths, _METRIC * row + lane, metric)
            store(paths, _RIVAL * row + lane, metric + absolute(lead))
            store(paths, _SIGN * row + lane, lead)


@kernel
def _walk(
    steps: IntArray,
    exact: bool,
    list_size: int,
    llrs: Singles,
    signs: Singles,
    paths: Singles,
    origins: Origins,
    forked: BitArray,
) -> None:
    """Decode the root's LLRs into ``paths`` and the sign bits of ``signs``.

    ``origins[depth]`` holds the origins across the left child of the node at that depth, and the
    last row those across the subtree just finished. They count only where ``forked`` says so.
    """
    row = paths.shape[1]
    origin, moved = origins[-1], False
    alive, width = 1, LANES
    store(paths, _METRIC * row, splat(0.0))
    for index in range(len(steps)):
        step, size, depth = steps[index, 0], steps[index, 1], steps[index, 3]
        span, first = size * row, steps[index, 2] * row
        if step == LEFT:
            check_nodes(llrs, size, row, width, exact)
        elif step == RIGHT:
            forked[depth] = moved
            if moved:
                for lane in range(row):
                    origins[depth, lane] = origin[lane]
            for at in range(0, span, row):
                for lane in range(0, width, LANES):
                    if moved:
                        upper = gather(llrs, 2 * span + at, origin, lane)
                        lower = gather(llrs, 3 * span + at, origin, lane)
                    else:
                        upper = load(llrs, 2 * span + at + lane)
                        lower = load(llrs, 3 * span + at + lane)
                    upper = times_sign(upper, load(signs, first + at + lane))
                    store(llrs, span + at + lane, lower + upper)
        elif step == COMBINE:
            # The right child's LLRs are spent, so their rows can hold the left child's bits.
            for at in range(0, span, row):
                for lane in range(0, width, LANES):
                    if moved:
                        left = gather(signs, first + at, origin, lane)
                    else:
                        left = load(signs, first + at + lane)
                    store(llrs, span + at + lane, left)
                for lane in range(0, width, LANES):
                    right = load(signs, first + span + at + lane)
                    store(signs, first + at + lane, times_sign(load(llrs, span + at + lane), right))
            if forked[depth]:
                for lane in range(width):
                    origin[lane] = origins[depth, np.uint32(origin[lane] if moved else lane)]
                moved = True
        else:
            _penalise(llrs, size, width, step == FROZEN, exact, paths)
            moved = False
            if step != FROZEN:
                for lane in range(row):
                    origin[lane] = lane if lane < alive else 0
                admitted = _fork(paths, origin, alive, list_size)
                moved = admitted > 0
                alive = min(alive + admitted, list_size)
                width = -(-alive // LANES) * LANES
            for at in range(first, first + span, row):
                for lane in range(0, width, LANES):
                    store(signs, at + lane, load(paths, _SIGN * row + lane))


@kernel
def list_decode(
    steps: IntArray,
    exact: bool,
    list_size: int,
    coset: Singles,
    syndromes: WordArray,
    channel: Singles,
    words: BitArray,
    metrics: FloatArray,
) -> None:
    """Fill ``words`` (frames, wanted, n) and ``metrics`` with the best paths of each frame.

    ``coset`` is divided out of the channel and not restored in the words. ``list_size`` is at most
    the number of codewords. If there are ``syndromes``, one a position, one word is wanted: the
    best whose syndromes cancel over its ones, or failing that the best of all.
    """
    frames, n = channel.shape
    row = -(-list_size // LANES) * LANES
    llrs = np.empty((2 * n, row), np.float32)
    signs = np.empty((n, row), np.float32)
    paths = np.zeros((3, row), np.float32)
    origins = np.empty((steps[:, 3].max() + 1, row), np.int32)
    forked = np.empty(len(origins), np.uint8)
    ones = signs.view(np.uint32)
    for frame in range(frames):
        for position in range(n):
            llr = splat(channel[frame, position] * coset[position])
            store(llrs, (n + position) * row, minimum(maximum(llr, -CERTAIN), CERTAIN))
        _walk(steps, exact, list_size, llrs, signs, paths, origins, forked)

        for lane in range(row):
            paths[_RIVAL, lane] = paths[_METRIC, lane] if lane < list_size else _NEVER
        for rank in range(list_size):
            lane = np.uint64(_lane_of_least(paths, _RIVAL * row, row, 1.0))
            paths[_RIVAL, lane] = _NEVER
            syndrome = np.uint64(0)
            for position in range(len(syndromes)):
                syndrome ^= syndromes[position] * np.uint64(ones[position, lane] >> 31)
            place = 0 if len(syndromes) else rank
            if rank == 0 or not syndrome:
                metrics[frame, place] = paths[_METRIC, lane]
                for position in range(n):
                    words[frame, place, position] = ones[position, lane] >> 31
            if not syndrome and place + 1 == words.shape[1]:
                break
