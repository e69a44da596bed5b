"""The search for the iterative decoder's weights."""

from collections.abc import Iterable
from typing import Any

import pandas as pd

from codedaccess.montecarlo import sweep
from codedaccess.polar_gmac._scheme import PolarGmac


def search_weights(
    scheme: PolarGmac | None = None,
    *,
    alpha: Iterable[float] = (0.05, 0.15, 0.45),
    beta: Iterable[float] = (0.25, 0.5, 1.0),
    growth: Iterable[float] = (1.0, 3.0),
    frames: int = 16_000,
    seed: int = 1000,
    **options: Any,
) -> pd.DataFrame:
    """Try every combination of Pyndiah's weights on the same frames; the best row comes first.

    ``scheme`` must have the iterative decoder, and is by default two users with L = 8 at 3.25 dB.
    With no arguments this is the search that gave the default weights, about a minute of CPU time.
    The table and the other ``options`` are those of ``sweep``.
    """
    if scheme is None:
        scheme = PolarGmac(ebn0_db=3.25, decoder="iterative", list_size=8)
    if not isinstance(scheme, PolarGmac) or scheme.decoder != "iterative":
        raise ValueError(f"scheme must be a PolarGmac with decoder='iterative', got {scheme!r}")
    grid = {"alpha": alpha, "beta": beta, "growth": growth}
    table = sweep(scheme, grid, frames=frames, seed=seed, **options)
    return table.sort_values("error_rate", kind="stable", ignore_index=True)
