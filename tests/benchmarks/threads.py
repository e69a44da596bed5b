"""Simulation on two threads against one."""

import time
from concurrent.futures import ThreadPoolExecutor
from functools import partial

from codedaccess import simulate
from codedaccess.montecarlo._runner import cores
from tests.benchmarks import report
from tests.benchmarks.schemes import batches_in, every_scheme
from tests.benchmarks.timing import fastest

TARGET, SECONDS, FEWEST_BATCHES = 1.7, 0.5, 12


def rows():
    """The only table in wall time, so it needs two idle cores."""
    if cores() < 2:
        raise RuntimeError("timing two threads needs two cores")
    return [_row(name, scheme) for name, scheme in every_scheme().items()]


def _row(name, scheme):
    frames = scheme.batch_frames * max(2 * batches_in(SECONDS / 2, scheme), FEWEST_BATCHES)
    run = partial(simulate, scheme, frames, progress=False)
    with ThreadPoolExecutor(1) as single, ThreadPoolExecutor(2) as pair:
        calls = [partial(run, executor=single), partial(run, executor=pair)]
        one, two = fastest(calls, clock=time.perf_counter)
    return {
        "Scheme": name,
        "Frames a second, one thread": report.number(frames / one),
        "Two threads": report.number(frames / two),
        "Ratio": report.times(one / two),
        "Target": report.judged(report.times(TARGET), one / two >= TARGET),
    }
