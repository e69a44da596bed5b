"""Algorithm 1 of Zheng et al."""

import numpy as np

from codedaccess._types import IntArray
from codedaccess.linked_loop._channel import VACANT
from codedaccess.linked_loop._search import search
from codedaccess.linked_loop._trellis import Trellis


def decode_two_phase(trellis: Trellis, table: IntArray, steps: int) -> tuple[IntArray, bool]:
    """The codewords of both phases, and whether the search was cut short.

    Phase 2 of the paper grows paths with one gap from the roots that phase 1 left unused. Growing
    each from just after its gap gives the same words from far fewer paths.
    """
    usable = table != VACANT
    whole = search(trellis, table, usable, 0, steps)
    usable[0, whole.places[:, 0]] = False
    repaired = search(trellis, table, usable, 1, whole.steps_left)
    roots = repaired.places[:, 0]
    rooted = (roots >= 0) & usable[0, roots]
    return np.concatenate([whole.words, repaired.words[rooted]]), repaired.steps_left < 0
