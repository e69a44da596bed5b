"""Plain decoders for polar-slotted ALOHA. A packet is a Python integer, and None is an erasure."""

import itertools

import numpy as np


def generator(slots):
    matrix = np.ones((1, 1), int)
    while len(matrix) < slots:
        matrix = np.kron([[1, 0], [1, 1]], matrix)
    return matrix


def _xor(a, b):
    return None if a is None or b is None else a ^ b


def successive_cancellation(received, used):
    """The packet of every row, and the slots that those packets imply."""
    if len(received) == 1:
        packet = received[0] if used[0] else 0
        return [packet], [packet]
    half = len(received) // 2
    top, bottom = received[:half], received[half:]
    first, sums = successive_cancellation(list(map(_xor, top, bottom)), used[:half])
    seen = [_xor(a, s) if b is None else b for a, b, s in zip(top, bottom, sums, strict=True)]
    second, rest = successive_cancellation(seen, used[half:])
    return first + second, [*map(_xor, sums, rest), *rest]


def _leaf(received, decided):
    """What one bit plane says about the row after those decided."""
    if len(received) == 1:
        return received[0]
    half = len(received) // 2
    top, bottom = received[:half], received[half:]
    if len(decided) < half:
        return _leaf(list(map(_xor, top, bottom)), decided)
    sums = np.array(decided[:half]) @ generator(half) % 2
    seen = [_xor(a, int(s)) if b is None else b for a, b, s in zip(top, bottom, sums, strict=True)]
    return _leaf(seen, decided[half:])


def list_of_one_plane(received, used, list_size):
    """Every path that survives, written out; None if the list ever overflows."""
    paths = [[]]
    for row_is_used in used:
        paths = [
            [*path, bit]
            for path in paths
            for bit in ((0, 1) if row_is_used else (0,))
            if _leaf(received, path) in (None, bit)
        ]
        if len(paths) > list_size:
            return None
    return np.array(paths)


def determined_users(patterns, erased):
    """By trying every input: the users that are 0 in all that leave the surviving slots 0."""
    inputs = np.array(list(itertools.product((0, 1), repeat=len(patterns))))
    silent = inputs[~(inputs @ patterns[:, ~erased] % 2).any(axis=1)]
    return ~silent.any(axis=0)


def peel(slots_of_users, erased):
    """How many users interference cancellation recovers."""
    waiting = [set(slots) for slots in slots_of_users]
    while True:
        alone = {s for s in np.flatnonzero(~erased) if sum(s in user for user in waiting) == 1}
        if not alone:
            return len(slots_of_users) - len(waiting)
        waiting = [user for user in waiting if not user & alone]
