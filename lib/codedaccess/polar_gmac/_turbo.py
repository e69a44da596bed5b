"""The round-robin exchange between functional nodes and single-user decoders (Figure 2)."""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from codedaccess._types import BoolArray, FloatArray, IntArray
from codedaccess.polar_gmac._channel import marginal_llr

MAX_ITERATIONS = 1000

# (iteration, user, frame numbers, their LLRs) -> (extrinsic LLRs, whether each frame is at rest)
Update = Callable[[int, int, IntArray, FloatArray], tuple[FloatArray, BoolArray]]


def exchange(sums: NDArray[np.float32], iterations: int, update: Update) -> None:
    """Update the users in turn. A frame stops once all of them in a row are at rest."""
    frames, users, length = len(sums), sums.shape[1] - 1, sums.shape[2]
    active = np.arange(frames)
    priors = np.zeros((frames, users, length), np.float32)
    resting = np.zeros(frames, np.int64)
    for turn in range(iterations * users):
        if not len(active):
            break
        iteration, user = divmod(turn, users)
        llr = marginal_llr(sums, priors, active, user)
        priors[active, user], at_rest = update(iteration, user, active, llr)
        resting[active] = (resting[active] + 1) * at_rest
        active = active[resting[active] < users]
