"""The two-layer decoder and its density evolution, written as the paper states them."""

import itertools
import math

import numpy as np

E = None  # the erasure message


def slot_rule(received, others):
    """Eq. (5)."""
    known = sum(m for m in others if m is not E)
    if received == known:
        return 0
    if received == 1 + known + others.count(E):
        return 1
    return E


def check_rule(others):
    """Eq. (6)."""
    return E if E in others else sum(others) % 2


def check_pass(parity_check, word):
    result = list(word)
    for row in parity_check:
        members = np.flatnonzero(row)
        for bit in members:
            if result[bit] is E:
                result[bit] = check_rule([word[other] for other in members if other != bit])
    return result


def block_map(parity_check, word):
    """Try every filling of the erasures, and accept one only if it is the only codeword."""
    erased = [position for position, bit in enumerate(word) if bit is E]
    if len(erased) > len(parity_check):
        return list(word)
    trials = np.tile([bit or 0 for bit in word], (2 ** len(erased), 1))
    trials[:, erased] = list(itertools.product((0, 1), repeat=len(erased)))
    fits = trials[~(trials @ parity_check.T % 2).any(axis=1)]
    return fits[0].tolist() if len(fits) == 1 else list(word)


def decode(received, patterns, outer, joint=True, iterations=None):
    """One frame. ``outer`` maps a word with erasures to one with no more; returns -1 for them."""
    users, length, _ = patterns.shape
    members = [[] for _ in received]
    for (user, bit, _), slot in np.ndenumerate(patterns):
        if slot >= 0 and received[slot] >= 0:
            members[slot].append((user, bit))

    words = [[E] * length for _ in range(users)]
    inner_finished = False
    for _ in range(iterations or users * length + 1):
        before = [list(word) for word in words]
        for slot, bits in enumerate([] if inner_finished else members):
            for user, bit in bits:
                if words[user][bit] is E:  # eq. (7)
                    others = [before[u][b] for u, b in bits if (u, b) != (user, bit)]
                    words[user][bit] = slot_rule(received[slot], others)
        inner_finished = not joint and (inner_finished or words == before)
        if joint or inner_finished:
            words = [outer(word) for word in words]
        if words == before:
            break
    return np.array([[-1 if bit is E else bit for bit in word] for word in words])


def polynomial(terms, x, shift=0):
    return sum(fraction * x ** (degree - shift) for degree, fraction in dict(terms).items())


def reweighted(terms, power):
    """Power 1 turns node fractions into edge fractions, and power -1 turns them back."""
    weights = {degree: fraction * degree**power for degree, fraction in dict(terms).items()}
    return {degree: weight / sum(weights.values()) for degree, weight in weights.items()}


def slot_transfer(p_in, occupancy, users, erasure):
    """Eq. (12), with ψ from the binomial node distribution (9)."""
    nodes = {
        d: math.comb(users, d) * occupancy**d * (1 - occupancy) ** (users - d)
        for d in range(1, users + 1)
    }
    return 1 - (1 - erasure) * polynomial(reweighted(nodes, 1), 1 - p_in / 2, 1)


def ldpc_evolution(repetition, variable, check, occupancy, users, erasure, iterations):
    """P_e of eq. (19) after each pass through (13) to (16)."""
    p_vc = p_tv = 1.0
    history = []
    for _ in range(iterations):
        p_cv = 1 - polynomial(check, 1 - p_vc, 1)
        no_check = polynomial(reweighted(variable, -1), p_cv)
        p_vt = no_check * polynomial(reweighted(repetition, 1), p_tv, 1)
        p_tv = slot_transfer(p_vt, occupancy, users, erasure)
        p_vc = polynomial(repetition, p_tv) * polynomial(variable, p_cv, 1)
        history.append(polynomial(repetition, p_tv) * no_check)
    return history


def block_evolution(repetition, profile, occupancy, users, erasure, iterations):
    """P_ct after each pass through (31) to (33)."""
    n, p_ct = len(profile) - 1, 1.0
    history = []
    for _ in range(iterations):
        p_tv = slot_transfer(p_ct, occupancy, users, erasure)
        p_vc = polynomial(reweighted(repetition, 1), p_tv, 1)
        p_ct = p_vc * sum(
            math.comb(n - 1, e - 1) * p_vc ** (e - 1) * (1 - p_vc) ** (n - e) * profile[e]
            for e in range(1, n + 1)
        )
        history.append(p_ct)
    return history
