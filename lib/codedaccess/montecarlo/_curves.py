"""Read numbers, with their intervals, off the table that ``sweep`` returns."""

import math
from typing import Any

import numpy as np
import pandas as pd

from codedaccess import _checks
from codedaccess._types import FloatArray
from codedaccess.montecarlo._estimate import Estimate


def estimate(table: pd.DataFrame, metric: str, /, **where: Any) -> Estimate:
    """The metric in the one row that ``where`` selects, as in ``users=800``."""
    rows = _select(table, metric, where)
    if len(rows) != 1:
        raise ValueError(f"{where} must select one row, but selects {len(rows)}")
    return Estimate(*(float(column[0]) for column in _columns(rows, metric)))


def peak(table: pd.DataFrame, metric: str, /, **where: Any) -> Estimate:
    """The largest value of a metric over the selected rows, and of each end of its interval."""
    return Estimate(*(float(c.max()) for c in _columns(_select(table, metric, where), metric)))


def crossing(table: pd.DataFrame, x: str, metric: str, level: float, /, **where: Any) -> Estimate:
    """The ``x`` at which a falling error rate first reaches ``level``.

    The curve and the two edges of its interval are interpolated on a logarithmic scale. Where
    the grid does not bracket the level, the value is NaN and the interval is open on one side.

    >>> table = pd.DataFrame({"snr": [0, 2], "rate": [0.1, 0.001]})
    >>> print(crossing(table, "snr", "rate", 0.01))
    1
    """
    if _checks.number("level", level, 0) == 0:
        raise ValueError("level must be above 0, got 0")
    rows = _select(table, metric, where).sort_values(_checks.choice("x", x, list(table)))
    grid = rows[x].to_numpy(float)
    if len(set(grid)) < len(grid):
        raise ValueError(f"{where} must select one curve, but values of {x} repeat")
    value, low, high = (_bracket(grid, column, level) for column in _columns(rows, metric))
    return Estimate(value[0] if value[0] == value[1] else math.nan, low[0], high[1])


def _bracket(grid: FloatArray, curve: FloatArray, level: float) -> tuple[float, float]:
    """The least and the greatest x at which the curve can cross the level."""
    below = np.flatnonzero(curve <= level)
    if not len(below):
        return float(grid[-1]), math.inf
    index = below[0]
    if index == 0:
        return -math.inf, float(grid[0])
    if curve[index] <= 0:
        return float(grid[index - 1]), float(grid[index])
    share = math.log(curve[index - 1] / level) / math.log(curve[index - 1] / curve[index])
    position = float(grid[index - 1] + share * (grid[index] - grid[index - 1]))
    return position, position


def _select(table: pd.DataFrame, metric: str, where: dict[str, Any]) -> pd.DataFrame:
    _checks.choice("metric", metric, list(table))
    for name, wanted in where.items():
        column = table[_checks.choice("a selected column", name, list(table))]
        close = isinstance(wanted, float) and pd.api.types.is_numeric_dtype(column)
        table = table[np.isclose(column, wanted, rtol=1e-9, atol=0) if close else column == wanted]
    if table.empty:
        raise ValueError(f"no row of the table has {where}")
    return table


def _columns(rows: pd.DataFrame, metric: str) -> list[FloatArray]:
    return [rows.get(metric + end, rows[metric]).to_numpy(float) for end in ("", "_low", "_high")]
