"""Drop probabilities that follow from one user's erasures alone."""

from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike

from codedaccess import _checks
from codedaccess._types import FloatArray, IntArray
from codedaccess.linked_loop._channel import MOST_SECTIONS
from codedaccess.linked_loop._code import LinkedLoopCode, check_code
from codedaccess.linked_loop._payloads import to_bits

_MOST_LISTED_SECTIONS = 20
_CHUNK = 1 << 14


def unrepaired_pdp(erasure: ArrayLike, sections: int = 16) -> FloatArray:
    """The PDP of a decoder that repairs nothing, 1 − (1 − p_e)**L, for each ``erasure``.

    >>> unrepaired_pdp([0, 0.05]).round(3)
    array([0.  , 0.56])
    """
    kept = 1 - _probabilities(erasure)
    return 1 - kept ** _checks.integer("sections", sections, 2, MOST_SECTIONS)


def two_phase_pdp(erasure: ArrayLike, sections: int = 16) -> FloatArray:
    """The PDP of Algorithm 1, which also repairs one erasure outside section 0.

    It is 1 − q**L − (L − 1)·p_e·q**(L − 1) with q = 1 − p_e, for each ``erasure``. This neglects
    the rare symbols that two users share, and so does not depend on K.

    >>> two_phase_pdp([0.05, 0.1]).round(3)
    array([0.212, 0.506])
    """
    lost = _probabilities(erasure)
    others = _checks.integer("sections", sections, 2, MOST_SECTIONS) - 1
    return np.maximum(1 - (1 - lost) ** others * (1 - lost + others * lost), 0)


def unrecoverable_patterns(code: LinkedLoopCode) -> IntArray:
    """How many patterns of 0, 1, ..., L erasures leave a codeword undetermined. L is at most 20.

    >>> unrecoverable_patterns(LinkedLoopCode())[:5]
    array([  0,   0,   0,  32, 368])
    """
    _checks.integer("the sections of code", check_code(code).sections, 2, _MOST_LISTED_SECTIONS)
    return _count_patterns(code).copy()


def pdp_floor(erasure: ArrayLike, code: LinkedLoopCode) -> FloatArray:
    """The probability that a user's erasures leave its codeword undetermined. L is at most 20.

    No decoder has a lower PDP, unless it lists guesses.

    >>> pdp_floor([0.05, 0.1], LinkedLoopCode()).round(4)
    array([0.0037, 0.0269])
    """
    lost, counts = _probabilities(erasure)[..., None], unrecoverable_patterns(code)
    weights = np.arange(len(counts))
    return (lost**weights * (1 - lost) ** weights[::-1]) @ counts


@lru_cache(maxsize=16)
def _count_patterns(code: LinkedLoopCode) -> IntArray:
    counts, total = np.zeros(code.sections + 1, np.int64), 1 << code.sections
    for first in range(0, total, _CHUNK):
        numbers = np.arange(first, min(first + _CHUNK, total))
        failed = numbers[~code.recoverable(to_bits(numbers, code.sections))]
        counts += np.bincount(np.bitwise_count(failed), minlength=len(counts))
    return counts


def _probabilities(erasure: ArrayLike) -> FloatArray:
    values = _checks.reals("erasure", erasure, ndim=0)
    if (wrong := (values < 0) | (values > 1)).any():
        raise ValueError(f"erasure must hold probabilities in [0, 1], found {values[wrong][0]}")
    return values
