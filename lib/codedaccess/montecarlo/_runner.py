"""Hands batches to an executor and adds them up in batch order, however they finish."""

import os
from collections.abc import Callable, Sequence
from concurrent.futures import FIRST_COMPLETED, Executor, Future, wait

from codedaccess.montecarlo._identity import identity
from codedaccess.montecarlo._scheme import FRAME_ERROR, Scheme, batch_frames
from codedaccess.montecarlo._store import Journal
from codedaccess.montecarlo._tally import Tally, run_batch


class Point:
    """The state of one scheme's run."""

    def __init__(
        self,
        scheme: Scheme,
        frames: int,
        seed: int,
        errors: int | None,
        store: str | os.PathLike[str] | None,
    ) -> None:
        self.scheme, self.frames, self.seed, self._errors = scheme, frames, seed, errors
        self._batch = batch_frames(scheme)
        self._journal = None
        self._waiting: dict[tuple[int, int], Tally] = {}
        if store is not None:
            self._journal = Journal(store, identity(scheme, seed, self._batch))
            self._waiting = self._journal.load()
        self.total = Tally(0, {}, {})
        self.running = 0
        self._added = self._started = 0
        self._add_ready()

    @property
    def done(self) -> bool:
        enough = self._errors is not None and (self.total.errors or 0) >= self._errors
        return enough or self.total.frames == self.frames

    def size(self, index: int) -> int:
        return min(self._batch, self.frames - index * self._batch)

    def next_batch(self) -> int | None:
        """The first batch that is neither finished nor running, if one is needed."""
        self._started = max(self._started, self._added)
        while (self._started, self.size(self._started)) in self._waiting:
            self._started += 1
        return None if self.done or self.size(self._started) <= 0 else self._started

    def start(self, executor: Executor) -> tuple[Future[Tally], int]:
        index = self._started
        self._started += 1
        self.running += 1
        return executor.submit(run_batch, self.scheme, self.seed, index, self.size(index)), index

    def finish(self, index: int, tally: Tally) -> None:
        self.running -= 1
        if self._journal is not None:
            self._journal.append(index, tally)
        self._waiting[index, tally.frames] = tally
        self._add_ready()

    def _add_ready(self) -> None:
        while not self.done and (key := (self._added, self.size(self._added))) in self._waiting:
            self.total += self._waiting.pop(key)
            self._added += 1
            if self._errors is not None and self.total.errors is None:
                raise ValueError(
                    f"errors= needs {type(self.scheme).__name__}.run to return the metric "
                    f"{FRAME_ERROR!r}, True for each frame in error"
                )
        if self.done:
            self._waiting.clear()


def run(points: Sequence[Point], executor: Executor, report: Callable[[int], object]) -> None:
    """Finish every point. ``report`` gets the number of frames that are settled so far."""
    window = 2 * _workers(executor)
    running: dict[Future[Tally], tuple[Point, int]] = {}
    unfinished = list(points)
    try:
        while True:
            unfinished = [point for point in unfinished if not point.done]
            report(
                sum(point.frames for point in points)
                - sum(point.frames - point.total.frames for point in unfinished)
            )
            if not unfinished:
                return
            # Spreading the window over points wastes the least when one of them stops early.
            while len(running) < window:
                ready = [point for point in unfinished if point.next_batch() is not None]
                if not ready:
                    break
                point = min(ready, key=lambda point: point.running)
                future, index = point.start(executor)
                running[future] = point, index
            # The timeout lets Ctrl-C through on Windows.
            for future in wait(running, timeout=1, return_when=FIRST_COMPLETED).done:
                point, index = running.pop(future)
                point.finish(index, future.result())
    finally:
        for future in running:
            future.cancel()


def cores() -> int:
    """The cores that this process may use."""
    affinity = getattr(os, "sched_getaffinity", None)
    return len(affinity(0)) if affinity else os.cpu_count() or 1


def _workers(executor: Executor) -> int:
    """How many batches an executor runs at once. The interface does not say, so look."""
    if client := getattr(executor, "_client", None):  # Dask
        return max(sum(client.nthreads().values()), cores())
    return getattr(executor, "_max_workers", None) or cores()
