"""A joint polar frame at L = 32, against plain compiled float64 loops."""

import time

import numpy as np

from codedaccess import channels
from codedaccess.polar_gmac import JointDecoder, PolarGmac
from tests.reference import polar_gmac as reference

FRAMES, LIST_SIZE = 300, 32


def measure():
    """CPU seconds a frame, and the per-user error rate. Both sides keep the whole list."""
    return [compare(PolarGmac(2, 2.0)), compare(PolarGmac(4, 4.0))]


def compare(scheme):
    rng, codes, power = np.random.default_rng(1), scheme.codes, scheme.power
    messages = rng.integers(0, 2, (FRAMES, scheme.users, scheme.message_bits))
    words = np.stack([code.encode(messages[:, user]) for user, code in enumerate(codes)], axis=1)
    received = channels.superpose(words, np.full(scheme.users, np.sqrt(power)), rng)
    decoder, allowed = JointDecoder(codes, list_size=LIST_SIZE), reference.allowed_tuples(codes)

    def ours(frames):
        return decoder.decode(frames, power)

    def peer(frames):
        pmfs = (reference.channel_pmfs(frame, len(codes), power)[None] for frame in frames)
        best = np.array(
            [reference.polar_decode(pmf, allowed, np.zeros(1), LIST_SIZE)[0][0] for pmf in pmfs]
        )
        return np.stack([code.message(best >> user & 1) for user, code in enumerate(codes)], axis=1)

    def timed(decode):
        decode(received[:2])
        start = time.process_time()
        decoded = decode(received)
        seconds = (time.process_time() - start) / FRAMES
        return seconds, float((decoded != messages).any(axis=-1).mean())

    (seconds, error_rate), (peer_seconds, peer_error_rate) = timed(ours), timed(peer)
    return {
        "name": f"Joint polar (512, 128), K = {scheme.users}, list 32, {scheme.ebn0_db:g} dB",
        "peer": "plain numba float64",
        "seconds": seconds,
        "peer_seconds": peer_seconds,
        "error_rate": error_rate,
        "peer_error_rate": peer_error_rate,
        "target": 5,
    }
