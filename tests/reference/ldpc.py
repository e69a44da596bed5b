"""Sum-product decoding as in the textbooks: one word, float64, the tanh rule."""

import numpy as np


def sum_product(parity_check, llr, iterations, early_stop=True, limit=30.0):
    """A-posteriori LLRs, and whether their signs satisfy every check."""
    checks = [np.flatnonzero(row) for row in parity_check]
    to_variables = np.zeros(parity_check.shape)
    totals = llr
    for _ in range(iterations):
        for check, variables in enumerate(checks):
            incoming = totals[variables] - to_variables[check, variables]
            tanh = np.tanh(np.clip(incoming, -limit, limit) / 2)
            others = np.where(np.eye(len(variables), dtype=bool), 1.0, tanh).prod(axis=1)
            largest = np.tanh(limit / 2)
            to_variables[check, variables] = 2 * np.arctanh(np.clip(others, -largest, largest))
        totals = llr + to_variables.sum(axis=0)
        converged = not (parity_check @ (totals < 0) % 2).any()
        if converged and early_stop:
            break
    return totals, converged
