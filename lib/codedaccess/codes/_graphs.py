"""Degree distributions, and random Tanner graphs drawn from them."""

from collections.abc import Iterable, Mapping

import numpy as np
from scipy import sparse

from codedaccess import _checks
from codedaccess._jit import kernel
from codedaccess._types import FloatArray, IntArray

__all__ = ["random_parity_check"]

Degrees = Mapping[int, float] | Iterable[tuple[int, float]]

MAX_DEGREE = 256
MAX_LENGTH = 1_000_000
MAX_EDGES = 20_000_000
# Published fractions have two to four digits, so their sum misses 1 by this much at most.
_ROUNDING = 0.02
_ROUNDS = 40


def degree_fractions(name: str, distribution: Degrees) -> FloatArray:
    """Check a degree distribution; return its fractions indexed by degree, summing to 1."""
    try:
        terms = dict(distribution)
    except (TypeError, ValueError):
        raise TypeError(
            f"{name} must map node degree to fraction, as in {{2: 0.5, 3: 0.5}}"
        ) from None
    fractions = np.zeros(MAX_DEGREE + 1)
    for key, value in terms.items():
        degree = _checks.integer(f"a degree of {name}", key, 1, MAX_DEGREE)
        fractions[degree] = _checks.probability(f"{name}[{degree}]", value)
    total = fractions.sum()
    if abs(total - 1) > _ROUNDING + 1e-12:
        raise ValueError(f"{name} must sum to 1 within {_ROUNDING}, got {total:.4g}")
    return fractions[: np.flatnonzero(fractions)[-1] + 1] / total


def random_parity_check(
    length: int, variable: Degrees, check: Degrees, rng: np.random.Generator
) -> sparse.csr_matrix:
    """Draw a parity-check matrix with the given degrees and no cycle of length 4.

    ``variable`` (λ) and ``check`` (ρ) map a node degree to the fraction of *edges* at
    nodes of that degree. The result has shape (checks, ``length``), with columns in order
    of rising degree. Node counts are rounded, and a few checks gain or lose an edge so
    that both sides have the same number. Rows may be linearly dependent.

    The edges are matched at random, and those on a short cycle then trade ends with
    random others. A graph too dense for that to succeed raises ``ValueError``, and one
    that is nearly so comes out biased: its heavy columns prefer light rows.

    >>> matrix = random_parity_check(96, {3: 1}, {6: 1}, np.random.default_rng(1))
    >>> matrix.shape, matrix.nnz
    ((48, 96), 288)
    """
    length = _checks.integer("length", length, 1, MAX_LENGTH)
    variable_nodes = _nodes_per_edge(degree_fractions("variable", variable))
    check_nodes = _nodes_per_edge(degree_fractions("check", check))
    rng = _checks.generator("rng", rng)

    columns = _apportion(length, variable_nodes)
    edges = int(columns.sum())
    if edges > MAX_EDGES:
        raise ValueError(f"length and variable give {edges} edges; the limit is {MAX_EDGES}")
    rows = _apportion(max(1, round(edges * check_nodes.sum())), check_nodes)
    rows = _match_total(rows, edges)

    if _pairs_suffice(columns, rows) and _pairs_suffice(rows, columns):
        column_start, column_of = _sockets(columns)
        row_start, row_of = _sockets(rows)
        socket = rng.permutation(edges)
        for _ in range(_ROUNDS):
            partners = rng.integers(edges, size=max(edges, 20_000))
            if _rewire(column_start, column_of, row_start, row_of, socket, partners):
                entries = (np.ones(edges, np.uint8), (row_of[socket], column_of))
                return sparse.csr_matrix(entries, shape=(rows.size, length))
    raise ValueError(
        f"found no graph without 4-cycles for length {length}: "
        "raise length, or lower the degrees in variable and check"
    )


def _nodes_per_edge(fractions: FloatArray) -> FloatArray:
    return fractions / np.maximum(np.arange(fractions.size), 1)


def _apportion(nodes: int, weights: FloatArray) -> IntArray:
    """Degrees of ``nodes`` nodes in rising order, shared out by largest remainder."""
    shares = nodes * weights / weights.sum()
    counts = np.floor(shares).astype(np.int64)
    counts[np.argsort(counts - shares, kind="stable")[: nodes - counts.sum()]] += 1
    return np.repeat(np.arange(weights.size), counts)


def _match_total(degrees: IntArray, edges: int) -> IntArray:
    """Raise the lowest degrees, or lower the highest, until they sum to ``edges``."""
    degrees = degrees.copy()
    while missing := edges - int(degrees.sum()):
        level = degrees.min() if missing > 0 else degrees.max()
        degrees[np.flatnonzero(degrees == level)[: abs(missing)]] += np.sign(missing)
    return degrees


def _pairs_suffice(degrees: IntArray, others: IntArray) -> bool:
    """Without 4-cycles, each pair of nodes on the other side has at most one neighbour."""
    return bool((degrees * (degrees - 1)).sum() <= others.size * (others.size - 1))


def _sockets(degrees: IntArray) -> tuple[IntArray, IntArray]:
    """The first socket of each node, and the node of each socket."""
    return np.append(0, np.cumsum(degrees)), np.repeat(np.arange(degrees.size), degrees)


@kernel
def _rewire(
    column_start: IntArray,
    column_of: IntArray,
    row_start: IntArray,
    row_of: IntArray,
    socket: IntArray,
    partners: IntArray,
) -> bool:
    """Swap row sockets until no edge is on a short cycle; False if ``partners`` runs out."""
    edges = socket.size
    owner = np.empty(edges, np.int64)
    for edge in range(edges):
        owner[socket[edge]] = column_of[edge]
    graph = (column_start, column_of, row_start, row_of, socket, owner)
    marks = np.zeros(row_start.size, np.int64)

    edge = clean = used = 0
    while clean < edges:
        edge = (edge + 1) % edges
        before = _short_cycles(edge, graph, marks)
        if before == 0:
            clean += 1
            continue
        if used == partners.size:
            return False
        other = partners[used]
        used += 1
        clean = 0
        before += _short_cycles(other, graph, marks)
        _swap(edge, other, column_of, socket, owner)
        if _short_cycles(edge, graph, marks) + _short_cycles(other, graph, marks) > before:
            _swap(edge, other, column_of, socket, owner)
    return True


@kernel
def _swap(edge: int, other: int, column_of: IntArray, socket: IntArray, owner: IntArray) -> None:
    socket[edge], socket[other] = socket[other], socket[edge]
    owner[socket[edge]] = column_of[edge]
    owner[socket[other]] = column_of[other]


@kernel
def _short_cycles(edge: int, graph: tuple[IntArray, ...], marks: IntArray) -> int:
    """Count the cycles of length 2 and 4 through an edge. ``marks`` is left all zero."""
    column_start, column_of, row_start, row_of, socket, owner = graph
    column = column_of[edge]
    row = row_of[socket[edge]]
    for sibling in range(column_start[column], column_start[column + 1]):
        marks[row_of[socket[sibling]]] += 1
    # A double edge hides 4-cycles, so it must cost more than any it could hide.
    cycles = (marks[row] - 1) * socket.size
    marks[row] = 0
    for place in range(row_start[row], row_start[row + 1]):
        neighbour = owner[place]
        if neighbour != column:
            for far in range(column_start[neighbour], column_start[neighbour + 1]):
                cycles += marks[row_of[socket[far]]]
    for sibling in range(column_start[column], column_start[column + 1]):
        marks[row_of[socket[sibling]]] = 0
    return cycles
