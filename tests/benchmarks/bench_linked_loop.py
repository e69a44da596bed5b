"""Both phases of Algorithm 1, against plain compiled loops that look parities up by table."""

import time

import numpy as np

from codedaccess.linked_loop import LinkedLoopCode, a_channel, error_rates
from tests.reference.linked_loop import compiled_algorithm_1

USERS, ERASURE, FRAMES = 100, 0.05, 200


def measure():
    """CPU seconds a frame, from the symbol sets to the list. The error rate is the PDP."""
    code, rng = LinkedLoopCode(), np.random.default_rng(1)
    payloads = rng.integers(0, 2, (FRAMES, USERS, code.payload_bits), np.uint8)
    frames = [a_channel(codewords, ERASURE, rng) for codewords in code.encode(payloads)]
    plain = compiled_algorithm_1(code)

    def peer(received):
        return np.unpackbits((plain(received) >> code.parity_bits).astype(np.uint8), axis=1)

    def timed(decode):
        decode(frames[0])
        start = time.process_time()
        lists = [decode(received) for received in frames]
        seconds = (time.process_time() - start) / FRAMES
        rates = [error_rates(*frame)[0] for frame in zip(payloads, lists, strict=True)]
        return seconds, float(np.mean(rates))

    seconds, error_rate = timed(lambda received: code.decode(received).payloads)
    peer_seconds, peer_error_rate = timed(peer)
    return [
        {
            "name": f"Linked-loop Algorithm 1, {USERS} users, erasure {ERASURE}",
            "peer": "plain numba",
            "seconds": seconds,
            "peer_seconds": peer_seconds,
            "error_rate": error_rate,
            "peer_error_rate": peer_error_rate,
            "target": 1,
        }
    ]
