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
    Lanes,
    absolute,
    gather,
    least,
    load,
    maximum,
    minimum,
    permute,
    sign_bits,
    splat,
    store,
    times_sign,
)
from codedaccess.codes._polar_rules import CERTAIN, Singles, check_node, doubt
from codedaccess.codes._polar_schedule import COMBINE, FROZEN, LEFT, RIGHT

Origins = NDArray[np.int32]

# Rows of the table of paths: the metric, the metric with the less likely bit, and the decided bit.
_METRIC, _RIVAL, _SIGN = range(3)
_NEVER = 1e38


@kernel(forceinline=True)
def _lane_of_least(paths: Singles, first: int, width: int, factor: float) -> np.uint64:
    """The first lane of a row where ``factor`` times the entry is smallest."""
    smallest, lane = load(paths, first) * factor, LANES
    while lane < width:
        smallest = minimum(smallest, load(paths, first + lane) * factor)
        lane += LANES
    value, found = least(smallest), 0
    while lane:
        lane -= LANES
        hits = ~sign_bits(value - load(paths, first + lane) * factor + 0.0) & (1 << LANES) - 1
        found = lane + trailing_zeros(hits) if hits else found
    return np.uint64(found)


@kernel(inline="always")
def _fork(paths: Singles, origin: Origins, alive: int, width: int, list_size: int) -> int:
    """Keep the best ``list_size`` of the paths and their rivals; return how many rivals got in.

    The best rival takes a free lane, or that of the worst path, until it is no better.
    """
    row = paths.shape[1]
    for unused in range(alive, width):
        paths[_METRIC, unused], paths[_RIVAL, unused] = -_NEVER, _NEVER
    admitted = 0
    while admitted < alive:
        parent = _lane_of_least(paths, _RIVAL * row, width, 1.0)
        lane = np.uint64(alive + admitted)
        if alive + admitted >= list_size:
            lane = _lane_of_least(paths, _METRIC * row, width, -1.0)
            if paths[_RIVAL, parent] >= paths[_METRIC, lane]:
                break
        paths[_METRIC, lane], paths[_RIVAL, parent] = paths[_RIVAL, parent], _NEVER
        paths[_SIGN, lane] = -paths[_SIGN, parent]
        origin[lane] = parent
        admitted += 1
    return admitted


@kernel(inline="always")
def _penalise(
    llrs: Singles, span: int, width: int, frozen: bool, exact: bool, paths: Singles
) -> None:
    """Charge each path for a subtree of equal bits: zeros if ``frozen``, else the likelier."""
    row = paths.shape[1]
    for lane in range(0, width, LANES):
        shared, against_zero, against_one = splat(0.0), splat(0.0), splat(0.0)
        at = span + lane
        while at < 2 * span:
            llr = load(llrs, at)
            against_zero = against_zero - minimum(llr, 0.0)
            against_one = against_one + maximum(llr, 0.0)
            if exact:
                shared = shared + doubt(absolute(llr))
            at += row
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


@kernel(forceinline=True)
def _inherit(rows: Singles, at: int, lane: int, origin: Origins, moved: bool, width: int) -> Lanes:
    """What the ancestors of the paths from ``lane`` on left in the row that starts ``at``."""
    if not moved:
        return load(rows, at + lane)
    if width == LANES:
        return permute(load(rows, at), origin)
    return gather(rows, at, origin, lane)


@kernel
def _walk(
    steps: IntArray,
    exact: bool,
    list_size: int,
    llrs: Singles,
    signs: Singles,
    paths: Singles,
    origins: Origins,
    origin: Origins,
    forked: BitArray,
) -> None:
    """Decode the root's LLRs into ``paths`` and the sign bits of ``signs``.

    ``origin`` spans the subtree just finished, and counts if a path has ``moved``. For the left
    child of the open node at each depth, the same two are kept in ``origins`` and ``forked``.
    """
    row = paths.shape[1]
    alive, width, moved = min(1, list_size), min(LANES, row), list_size < 0
    store(paths, _METRIC * row, splat(0.0))
    for index in range(len(steps)):
        step, depth = steps[index, 0], np.uint64(steps[index, 3])
        span, first = steps[index, 1] * row, steps[index, 2] * row
        if step == LEFT:
            for lane in range(0, width, LANES):
                at = span + lane
                while at < 2 * span:
                    llr = check_node(load(llrs, at + span), load(llrs, at + 2 * span), exact)
                    store(llrs, at, llr)
                    at += row
        elif step == RIGHT:
            forked[depth] = moved
            for lane in range(width * moved):
                origins[depth, lane] = origin[lane]
            for lane in range(0, width, LANES):
                at = 0
                while at < span:
                    upper = _inherit(llrs, 2 * span + at, lane, origin, moved, width)
                    lower = _inherit(llrs, 3 * span + at, lane, origin, moved, width)
                    upper = times_sign(upper, load(signs, first + at + lane))
                    store(llrs, span + at + lane, lower + upper)
                    at += row
        elif step == COMBINE:
            # The right child's LLRs are spent, so their rows can hold the left child's bits.
            for lane in range(0, width, LANES):
                at = 0
                while at < span:
                    left = _inherit(signs, first + at, lane, origin, moved, width)
                    store(llrs, span + at + lane, left)
                    at += row
            for at in range(0, span, LANES):
                right = load(signs, first + span + at)
                store(signs, first + at, times_sign(load(llrs, span + at), right))
            if forked[depth]:
                for lane in range(width):
                    origin[lane] = origins[depth, np.uint32(origin[lane] if moved else lane)]
                moved = True
        else:
            _penalise(llrs, span, width, step == FROZEN, exact, paths)
            moved = False
            if step != FROZEN:
                for lane in range(row):
                    origin[lane] = lane if lane < alive else 0
                admitted = _fork(paths, origin, alive, width, list_size)
                moved = admitted > 0
                alive = min(alive + admitted, list_size)
                width = -(-alive // LANES) * LANES
            for lane in range(0, width, LANES):
                sign, at = load(paths, _SIGN * row + lane), first + lane
                while at < first + span:
                    store(signs, at, sign)
                    at += row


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
    origins = np.empty((trailing_zeros(n), row), np.int32)
    origin = np.empty(row, np.int32)
    forked = np.empty(len(origins), np.uint8)
    ones = signs.view(np.uint32)
    for frame in range(frames):
        for position in range(n):
            llr = splat(channel[frame, position] * coset[position])
            store(llrs, (n + position) * row, minimum(maximum(llr, -CERTAIN), CERTAIN))
        _walk(steps, exact, list_size, llrs, signs, paths, origins, origin, forked)

        for path in range(row):
            paths[_RIVAL, path] = paths[_METRIC, path] if path < list_size else _NEVER
        for rank in range(list_size):
            lane = _lane_of_least(paths, _RIVAL * row, row, 1.0)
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
