"""Linear algebra over GF(2), on bits packed 64 to a word."""

import numpy as np
from numpy.typing import ArrayLike

from codedaccess import _checks
from codedaccess._jit import kernel
from codedaccess._types import BitArray, IntArray, WordArray

__all__ = ["inverse", "matmul", "null_space", "pack", "rank", "row_reduce", "unpack"]


def pack(bits: ArrayLike) -> WordArray:
    """Pack the last axis into 64-bit words, first bit lowest: (..., n) to (..., ceil(n/64)).

    >>> pack([1, 0, 1])
    array([5], dtype=uint64)
    """
    array = _checks.bits("bits", bits)
    length = array.shape[-1]
    octets = np.zeros((*array.shape[:-1], 8 * -(-length // 64)), np.uint8)
    octets[..., : -(-length // 8)] = np.packbits(array, axis=-1, bitorder="little")
    return octets.view("<u8").astype(np.uint64, copy=False)


def unpack(words: ArrayLike, length: int) -> BitArray:
    """The first ``length`` bits of each row of words: the inverse of ``pack``.

    >>> unpack([5], 4)
    array([1, 0, 1, 0], dtype=uint8)
    """
    array = np.asarray(words)
    if array.ndim == 0 or (array.size and (array.dtype.kind not in "iu" or array.min() < 0)):
        raise ValueError("words must be an array of non-negative integers")
    length = _checks.integer("length", length, 0, 64 * array.shape[-1])
    octets = np.ascontiguousarray(array, "<u8").view(np.uint8)
    return np.unpackbits(octets, axis=-1, count=length, bitorder="little")


def row_reduce(matrix: ArrayLike) -> tuple[BitArray, IntArray]:
    """Reduced row echelon form (same shape, zero rows last) and its pivot columns.

    >>> row_reduce([[1, 1, 0], [1, 1, 1]])
    (array([[1, 1, 0], [0, 0, 1]], dtype=uint8), array([0, 2]))
    """
    array = _matrix("matrix", matrix)
    rows = pack(array)
    pivots = _eliminate(rows, array.shape[1])
    return unpack(rows, array.shape[1]), pivots


def rank(matrix: ArrayLike) -> int:
    """The number of linearly independent rows.

    >>> rank([[1, 1, 0], [0, 1, 1], [1, 0, 1]])
    2
    """
    array = _matrix("matrix", matrix)
    return len(_eliminate(pack(array), array.shape[1]))


def inverse(matrix: ArrayLike) -> BitArray:
    """The inverse of a square matrix; a singular one is an error."""
    array = _matrix("matrix", matrix)
    size = len(array)
    if array.shape[1] != size:
        raise ValueError(f"matrix must be square, got shape {array.shape}")
    reduced, pivots = row_reduce(np.hstack([array, np.eye(size, dtype=np.uint8)]))
    if (found := np.count_nonzero(pivots < size)) < size:
        raise ValueError(f"matrix must be invertible, but has rank {found} of {size}")
    return reduced[:, size:].copy()


def null_space(matrix: ArrayLike) -> BitArray:
    """A basis, one vector a row, of all x with ``matrix @ x = 0``.

    >>> null_space([[1, 1, 0], [0, 1, 1]])
    array([[1, 1, 1]], dtype=uint8)
    """
    reduced, pivots = row_reduce(matrix)
    free = np.setdiff1d(np.arange(reduced.shape[1]), pivots)
    basis = np.zeros((len(free), reduced.shape[1]), np.uint8)
    basis[np.arange(len(free)), free] = 1
    basis[:, pivots] = reduced[: len(pivots), free].T
    return basis


def matmul(bits: ArrayLike, matrix: ArrayLike) -> BitArray:
    """The product of (..., k) bits and a (k, n) matrix, shape (..., n).

    >>> matmul([1, 1], [[1, 0, 1], [1, 1, 0]])
    array([0, 1, 1], dtype=uint8)
    """
    right = _matrix("matrix", matrix)
    left = _checks.bits("bits", bits, len(right))
    batch = left.shape[:-1]
    product = _combine_rows(left.reshape(int(np.prod(batch)), len(right)), pack(right))
    return unpack(product, right.shape[1]).reshape(*batch, right.shape[1])


def _matrix(name: str, value: ArrayLike) -> BitArray:
    array = _checks.bits(name, value, ndim=2)
    if array.ndim != 2:
        raise ValueError(f"{name} must have two axes, got shape {array.shape}")
    return array


@kernel
def _combine_rows(selections: BitArray, rows: WordArray) -> WordArray:
    sums = np.zeros((selections.shape[0], rows.shape[1]), np.uint64)
    for index in range(selections.shape[0]):
        for row in range(rows.shape[0]):
            mask = np.uint64(0) - np.uint64(selections[index, row])
            for word in range(rows.shape[1]):
                sums[index, word] ^= rows[row, word] & mask
    return sums


@kernel
def _eliminate(rows: WordArray, columns: int) -> IntArray:
    """Gauss-Jordan in place, pivoting in the first ``columns`` columns; returns the pivots."""
    count, words = rows.shape
    pivots = np.empty(min(count, columns), np.int64)
    found = 0
    for column in range(columns):
        first, bit = column >> 6, np.uint64(1) << np.uint64(column & 63)
        row = found
        while row < count and not rows[row, first] & bit:
            row += 1
        if row == count:
            continue
        for word in range(first, words):
            rows[row, word], rows[found, word] = rows[found, word], rows[row, word]
        pivot = rows[found, first:]
        for row in range(count):
            if row != found and rows[row, first] & bit:
                target = rows[row, first:]
                for word in range(words - first):
                    target[word] ^= pivot[word]
        pivots[found] = column
        found += 1
    return pivots[:found]


@kernel
def _polar_transform(words: WordArray) -> None:
    """Multiply by the Kronecker power of [[1, 0], [1, 1]] along the last axis, in place.

    ``words`` is (batch, N) of any integer type, so an entry may be a bit or 64 bits of a
    packet. The transform is its own inverse.
    """
    length = words.shape[1]
    for index in range(words.shape[0]):
        row = words[index]
        half = 1
        while half < length:
            for start in range(0, length, 2 * half):
                for offset in range(half):
                    position = np.uint64(start + offset)
                    row[position] ^= row[position + np.uint64(half)]
            half *= 2
