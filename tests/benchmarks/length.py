"""Time and memory against block length."""

import math
from functools import partial

import numpy as np

from codedaccess import channels
from codedaccess.codes import LDPCCode, PolarCode
from codedaccess.codes._graphs import random_parity_check
from codedaccess.collision import decode_jointly
from codedaccess.linked_loop import LinkedLoop, LinkedLoopCode
from codedaccess.polar_aloha import PolarAloha, RepetitionAloha
from codedaccess.polar_gmac import LdpcGmac, PolarGmac
from codedaccess.two_layer import TwoLayer
from tests.benchmarks import report
from tests.benchmarks.timing import elapsed, fastest, peak_bytes

FRAMES, ITERATIONS, SECONDS = 8, 10, 0.05
LAWS = {
    "n": lambda n: n,
    "n log n": lambda n: n * math.log(n),
    "n²": lambda n: n**2,
    "n³": lambda n: n**3,
}


def _regular(n, rng):
    return LDPCCode(random_parity_check(n, {3: 1}, {6: 1}, rng))


def _ldpc(n, rng):
    # Noise alone never converges, so every length gets the same number of iterations.
    llr = rng.normal(0, 2, (FRAMES, n))
    return partial(_regular(n, rng).decode_codeword, llr, ITERATIONS)


def _collision(n, rng):
    gains = [1, 1.5, 2, 2.5]
    samples = channels.superpose(rng.integers(0, 2, (FRAMES, len(gains), n)), gains, rng)
    options = {"code": _regular(n, rng), "iterations": ITERATIONS, "shortcuts": False}
    return partial(decode_jointly, samples, gains, **options)


def _polar(list_size):
    def prepare(n, rng):
        code = PolarCode.gaussian_approximation(n, n // 4, 1.5)
        llr = channels.awgn_llr(np.zeros((8 * FRAMES, n)), 1.5, 1 / 4, rng)
        return partial(code.decode, llr, list_size)

    return prepare


def _scheme(build):
    return lambda n, rng: partial(build(n).run, FRAMES, rng)


def _aloha(decoder):
    return _scheme(lambda n: PolarAloha(n, n * 3 // 4, decoder=decoder))


def _loop(decoder):
    return _scheme(lambda n: LinkedLoop(50, 0.4 / n, decoder, code=LinkedLoopCode(sections=n)))


def _gmac(**options):
    return _scheme(lambda n: PolarGmac(length=n, message_bits=n // 4, **options))


# The usual length, ten times it (16 for a power of two, or else the limit), and the law for time.
CASES = [
    (f"`LDPCCode`, (3, 6)-regular, {ITERATIONS} iterations", _ldpc, 576, 5760, "n"),
    ("`PolarCode`, SC", _polar(1), 512, 8192, "n log n"),
    ("`PolarCode`, list 8", _polar(8), 512, 8192, "n log n"),
    ("`PolarAloha`, SC", _aloha("sc"), 1024, 16384, "n log n"),
    ("`PolarAloha`, list", _aloha("list"), 1024, 16384, "n log n"),
    ("`PolarAloha`, ML", _aloha("ml"), 1024, 16384, "n³"),
    ("`RepetitionAloha`", _scheme(lambda n: RepetitionAloha(n, n // 2)), 1024, 10240, "n"),
    ("`LinkedLoop`, paper, n sections", _loop("paper"), 16, 64, "n²"),
    (f"`decode_jointly`, K = 4, {ITERATIONS} iterations", _collision, 576, 5760, "n"),
    ("`PolarGmac`, joint", _gmac(prune=0), 512, 8192, "n log n"),
    ("`PolarGmac`, iterative", _gmac(decoder="iterative", early_stop=False), 512, 8192, "n log n"),
    (
        "`LdpcGmac`",
        _scheme(lambda n: LdpcGmac(2, 0, length=n, message_bits=n // 4)),
        512,
        4096,
        "n",
    ),
    ("`TwoLayer`, LDPC", _scheme(lambda n: TwoLayer(length=n)), 1000, 10000, "n"),
]


def rows():
    """Both lengths decode the same few frames, with the code and its design already made."""
    return [_row(*case) for case in CASES]


def _row(name, prepare, usual, long, law):
    calls = [prepare(n, np.random.default_rng(1)) for n in (usual, long)]
    for call in calls:
        call()
    sizes = [peak_bytes(call) for call in calls]
    repeats = [math.ceil(SECONDS / max(elapsed(call), 1e-5)) for call in calls]
    totals = fastest([partial(_repeat, *pair) for pair in zip(calls, repeats, strict=True)])
    seconds = np.divide(totals, repeats)
    return {
        "Decoder": name,
        "Length n": f"{usual:,} → {long:,}",
        "Time grows": report.times(seconds[1] / seconds[0]),
        "Algorithm": f"{law}: {report.times(LAWS[law](long) / LAWS[law](usual))}",
        "Memory grows": report.times(sizes[1] / sizes[0]),
        "Memory, long": report.megabytes(sizes[1]),
    }


def _repeat(call, count):
    for _ in range(count):
        call()
