"""Sum-product decoding of the WiMAX code, against the C++ decoder of the ldpc package."""

import ldpc
import numpy as np
from scipy.sparse import csr_matrix
from scipy.special import expit

from codedaccess.channels import awgn_llr
from codedaccess.codes import LDPCCode
from tests.benchmarks.timing import comparison, race

EBN0_DB, ITERATIONS, SHAPE = 2.0, 50, (3, 1000)


def measure():
    """CPU seconds a frame, from float64 LLRs to message bits, and frame error rates."""
    code, rng = LDPCCode.wimax(576), np.random.default_rng(1)
    messages = rng.integers(0, 2, (*SHAPE, code.k))
    llr = awgn_llr(code.encode(messages), EBN0_DB, code.k / code.n, rng)
    decoder = ldpc.BpDecoder(
        csr_matrix(code.parity_check),
        error_rate=0.1,
        max_iter=ITERATIONS,
        bp_method="product_sum",
        schedule="parallel",
        input_vector_type="received_vector",
    )

    def peer(batch):
        words = []
        for hard, wrong in zip((batch < 0).astype(np.uint8), expit(-abs(batch)), strict=True):
            decoder.update_channel_probs(wrong)
            words.append(decoder.decode(hard))
        return np.array(words)[:, code.info_positions]

    ours, theirs = race([lambda batch: code.decode(batch, ITERATIONS), peer], messages, llr)
    return [comparison(f"WiMAX (576, 288) sum-product, {EBN0_DB:g} dB", "`ldpc`", ours, theirs, 27)]
