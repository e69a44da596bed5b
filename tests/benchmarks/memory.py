"""Memory against the number of frames."""

from concurrent.futures import ThreadPoolExecutor
from functools import partial

from codedaccess import simulate
from tests.benchmarks import report
from tests.benchmarks.schemes import batches_in, every_scheme
from tests.benchmarks.timing import peak_bytes

FACTOR, SECONDS = 10, 0.05


def rows():
    """On one thread, so that the peak does not depend on how batches happen to overlap."""
    with ThreadPoolExecutor(1) as executor:
        return [_row(name, scheme, executor) for name, scheme in every_scheme().items()]


def _row(name, scheme, executor):
    frames = scheme.batch_frames * max(batches_in(SECONDS, scheme), 2)
    run = partial(simulate, scheme, executor=executor, progress=False)
    run(1)
    few, many = (peak_bytes(partial(run, count)) for count in (frames, FACTOR * frames))
    return {
        "Scheme": name,
        "Frames": f"{frames:,}",
        "Peak": report.megabytes(few),
        f"Peak with {FACTOR}× the frames": report.megabytes(many),
    }
