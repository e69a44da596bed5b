"""Frames for the tests of this package."""

import numpy as np

from codedaccess.linked_loop import a_channel


def draw(code, users, erasure, rng):
    """Random payloads and the sets that arrive."""
    payloads = rng.integers(0, 2, (users, code.payload_bits), np.uint8)
    return payloads, a_channel(code.encode(payloads), erasure, rng)


def rows(array):
    return set(map(tuple, np.asarray(array).tolist()))


def words(code, received, **options):
    """The codewords of a decoder's list, from a search that must have finished."""
    decoded = code.decode(received, **options)
    assert not decoded.cut_short
    return rows(code.encode(decoded.payloads))


def pattern(*sections):
    return np.isin(range(16), sections)
