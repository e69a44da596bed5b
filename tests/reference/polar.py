"""Polar encoding and list decoding bit by bit, in float64, with nothing pruned or shared."""

from functools import cache

import numpy as np


@cache
def generator(n):
    return np.kron([[1, 0], [1, 1]], generator(n // 2)) if n > 1 else np.ones((1, 1))


def transform(inputs):
    """u F along the last axis."""
    return (inputs @ generator(inputs.shape[-1])).astype(int) & 1


def check_node(a, b, rule):
    if rule == "min-sum":
        return np.sign(a) * np.sign(b) * np.minimum(abs(a), abs(b))
    return np.logaddexp(0, a + b) - np.logaddexp(a, b)


def next_llr(llr, decided, rule):
    """The LLR of the input that follows ``decided``, one path a row."""
    half = llr.shape[1] // 2
    if half == 0:
        return llr[:, 0]
    a, b = llr[:, :half], llr[:, half:]
    if decided.shape[1] < half:
        return next_llr(check_node(a, b, rule), decided, rule)
    return next_llr(b + (1 - 2 * transform(decided[:, :half])) * a, decided[:, half:], rule)


def list_decode(llr, frozen, list_size, rule="exact"):
    """Inputs u of the surviving paths and their metrics, best first.

    ``frozen`` maps each frozen index to its value. A list of one is successive cancellation.
    """
    paths, metrics = np.zeros((1, 0), int), np.zeros(1)
    for index in range(len(llr)):
        belief = next_llr(np.tile(llr, (len(paths), 1)), paths, rule)
        values = [frozen[index]] if index in frozen else [0, 1]
        against = np.concatenate([(2 * value - 1) * belief for value in values])
        penalty = np.maximum(against, 0) if rule == "min-sum" else np.logaddexp(0, against)
        metrics = np.tile(metrics, len(values)) + penalty
        paths = np.column_stack([np.tile(paths, (len(values), 1)), np.repeat(values, len(paths))])
        best = np.argsort(metrics, kind="stable")[:list_size]
        paths, metrics = paths[best], metrics[best]
    return paths, metrics
