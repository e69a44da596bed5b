"""The paths of Algorithm 1 after every section, for looking at it while it works."""

import numpy as np

from codedaccess import _checks, gf2
from codedaccess._types import BitArray, IntArray
from codedaccess.linked_loop._channel import VACANT, Received, tabulate
from codedaccess.linked_loop._code import LinkedLoopCode, check_code
from codedaccess.linked_loop._payloads import to_bits, to_numbers

_MOST_ENTRIES = 1 << 24
_GAP = -1


def grow_paths(code: LinkedLoopCode, received: Received, phase: int = 1) -> list[IntArray]:
    """The paths that are alive after each section in one ``phase``, 1 or 2, of Algorithm 1.

    Entry l has shape (paths, l + 1) and holds symbols, with -1 for the gap that phase 2 allows.
    The last entry has also passed the checks that close the loop. ``code.decode`` finds the same
    words much faster; this keeps every path, and refuses to hold more than 2**24 symbols.

    >>> code = LinkedLoopCode(sections=4, section_bits=4, info_bits=2)
    >>> [paths.tolist() for paths in grow_paths(code, [{0}, {0}, {}, {0}], phase=2)]
    [[[0]], [[0, 0], [0, -1]], [[0, 0, -1]], [[0, 0, -1, 0]]]
    """
    table = tabulate(received, check_code(code).sections, code.section_bits)
    sets = [row[row != VACANT] for row in table]
    phase = _checks.integer("phase", phase, 1, 2)
    levels = _grow(code, sets, gaps=False)
    if phase == 1:
        return levels
    return _grow(code, [np.setdiff1d(sets[0], levels[-1][:, 0]), *sets[1:]], gaps=True)


def _grow(code: LinkedLoopCode, sets: list[IntArray], gaps: bool) -> list[IntArray]:
    equations = _equations(code)
    by_gap: dict[int | None, IntArray] = {None: sets[0][:, None]}
    levels, room = [sets[0][:, None]], _MOST_ENTRIES
    for section in range(1, code.sections):
        closing = section == code.sections - 1
        known = equations if closing else equations[code.memory : section + 1]
        moves = [(gap, paths, sets[section]) for gap, paths in by_gap.items()]
        if gaps:
            moves.append((section, by_gap[None], np.array([_GAP])))
        for gap, paths, symbols in moves:
            checks = _without(known[:, :, : section + 1], gap)
            grown = _extend(paths, symbols, checks, room)
            room -= grown.size
            # Only closing the loop can add checks in which the last symbol has no part.
            by_gap[gap] = grown[_passes(grown, checks)] if closing else grown
        levels.append(np.concatenate(list(by_gap.values())))
    return levels


def _equations(code: LinkedLoopCode) -> BitArray:
    """Eq. (14) as checks on a codeword's bits: (section, parity bit, L, J)."""
    sections, info = np.arange(code.sections), code.info_bits
    checks = np.zeros((code.sections, code.parity_bits, code.sections, code.section_bits), np.uint8)
    checks[sections, :, sections, info:] = np.eye(code.parity_bits)
    for lag, matrix in enumerate(code.parity_matrices, 1):
        checks[sections, :, sections - lag, :info] = matrix.T
    return checks


def _without(equations: BitArray, gap: int | None) -> BitArray:
    """The checks (rows, sections, J) left when the gap is eliminated.

    At most J of them involve the last section, and these come first.
    """
    sections, width = equations.shape[2:]
    order = sorted(range(sections), key=lambda section: (section != gap, -section))
    rows, pivots = gf2.row_reduce(equations[:, :, order].reshape(-1, sections * width))
    free = rows[: len(pivots)][pivots >= (0 if gap is None else width)]
    return free.reshape(-1, sections, width)[:, np.argsort(order)]


def _extend(paths: IntArray, symbols: IntArray, checks: BitArray, room: int) -> IntArray:
    """Every path followed by every symbol that satisfies the checks on the new section."""
    new = checks[checks[:, -1].any(axis=1)]
    wanted = np.zeros(len(paths), np.int64)
    for section in np.flatnonzero(new[:, :-1].any(axis=(0, 2))):
        wanted ^= to_numbers(_syndromes(paths[:, section], new[:, section]))
    offered = to_numbers(_syndromes(symbols, new[:, -1]))
    order = np.argsort(offered, kind="stable")
    first = np.searchsorted(offered[order], wanted)
    counts = np.searchsorted(offered[order], wanted, side="right") - first
    if counts.sum() * checks.shape[1] > room:
        raise ValueError(f"received gives too many paths to keep: over {_MOST_ENTRIES} symbols")
    picks = np.arange(counts.sum()) + np.repeat(first + counts - counts.cumsum(), counts)
    return np.column_stack([np.repeat(paths, counts, axis=0), symbols[order[picks]]])


def _passes(paths: IntArray, checks: BitArray) -> IntArray:
    """The indices of the paths that satisfy every check."""
    syndromes = np.zeros((len(paths), len(checks)), np.uint8)
    for section in range(paths.shape[1]):
        syndromes ^= _syndromes(paths[:, section], checks[:, section])
    return np.flatnonzero(~syndromes.any(axis=1))


def _syndromes(symbols: IntArray, checks: BitArray) -> BitArray:
    distinct, places = np.unique(symbols, return_inverse=True)
    return gf2.matmul(to_bits(distinct, checks.shape[1]), checks.T)[places]
