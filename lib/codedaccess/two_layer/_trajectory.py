"""Density evolution of one design, as tables to plot."""

import numpy as np
import pandas as pd

from codedaccess import _checks
from codedaccess.two_layer._channel import check_channel
from codedaccess.two_layer._designs import Design, check_design
from codedaccess.two_layer._evolution import slot_erasure
from codedaccess.two_layer._thresholds import MAX_ITERATIONS


def trajectory(
    design: Design,
    users: int,
    erasure: float,
    *,
    rate: float | None = None,
    iterations: int = 1000,
) -> pd.DataFrame:
    """Run (13)-(19) or (31)-(34) at ``rate``, by default the design's: one row an iteration.

    The columns are ``iteration`` (from 1), the erasure probabilities of the messages
    ``to_slot`` (P_vt or P_ct) and ``from_slot`` (P_tv), and ``unrecovered``, the fraction of
    coded bits still unknown. For a short code with ``recursion="paper"`` that is P_ct.

    >>> from codedaccess.two_layer import paper_ldpc_design
    >>> bool(trajectory(paper_ldpc_design(), 7, 0.1).unrecovered.iloc[-1] < 1e-12)
    True
    """
    occupancy = _occupancy(design, rate)
    iterations = _checks.integer("iterations", iterations, 1, MAX_ITERATIONS)
    channel = check_channel(users, erasure)
    from_slot, to_slot, left = (
        design._ensemble().evolve(np.array([occupancy]), *channel, iterations)[0].T
    )
    steps = np.arange(1, iterations + 1)
    return pd.DataFrame(
        {"iteration": steps, "to_slot": to_slot, "from_slot": from_slot, "unrecovered": left}
    )


def exit_chart(
    design: Design, users: int, erasure: float, *, rate: float | None = None
) -> pd.DataFrame:
    """The two curves between which decoding runs, from its start to its end.

    For each erasure probability ``to_slot`` of the messages into the slots, ``offered`` is
    that of the slots' answers, eq. (12), and ``needed`` is the one at which the users would
    stall there. The rate is below threshold if ``offered < needed`` in every row.
    """
    occupancy = _occupancy(design, rate)
    needed, to_slot = design._ensemble().curve(400)[:, 0]
    offered = slot_erasure(to_slot, occupancy, *check_channel(users, erasure))
    return pd.DataFrame({"to_slot": to_slot, "offered": offered, "needed": needed})


def _occupancy(design: Design, rate: float | None) -> float:
    return min(check_design("design", design)._checked_rate(rate) / design.max_rate, 1.0)
