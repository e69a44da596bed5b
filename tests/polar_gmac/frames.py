"""Codes and received frames for the tests."""

import numpy as np

from codedaccess import channels
from codedaccess.polar_gmac import user_codes


def scattered_codes(users, length, bits, rng, **options):
    """Codes with unrelated information sets, which no design would choose."""
    indices = [rng.choice(length, bits, replace=False) for _ in range(users)]
    return user_codes(length, indices, seed=int(rng.integers(1000)), **options)


def send(codes, power, frames, rng):
    """Messages (frames, K, k) and samples (frames, N)."""
    messages = rng.integers(0, 2, (frames, len(codes), codes[0].k), np.uint8)
    words = np.stack([code.encode(messages[:, user]) for user, code in enumerate(codes)], axis=1)
    return messages, channels.superpose(words, np.full(len(codes), np.sqrt(power)), rng)
