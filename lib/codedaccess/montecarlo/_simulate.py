"""``simulate`` and ``sweep``."""

import itertools
import os
import sys
from collections.abc import Iterable, Iterator, Mapping
from concurrent.futures import Executor, ThreadPoolExecutor
from contextlib import ExitStack
from typing import Any

import pandas as pd

from codedaccess import _checks
from codedaccess.montecarlo import _runner
from codedaccess.montecarlo._estimate import Estimate
from codedaccess.montecarlo._scheme import Scheme, batch_frames, with_changes
from codedaccess.montecarlo._tally import Tally

Grid = Mapping[str, Iterable[Any]] | Iterable[Mapping[str, Any]]


class Result(Mapping[str, Estimate]):
    """What ``simulate`` returns: an ``Estimate`` for each metric, by name.

    ``frames`` is the number of frames counted and ``errors`` the number in error (None for a
    scheme that marks none). Two results are equal when their estimates are.
    """

    def __init__(self, tally: Tally) -> None:
        self.frames = tally.frames
        self.errors = tally.errors
        self._estimates = {name: tally.estimate(name) for name in tally.sums}

    def __getitem__(self, metric: str) -> Estimate:
        if metric not in self._estimates:
            raise KeyError(f"no metric {metric!r}; this scheme has {', '.join(self)}")
        return self._estimates[metric]

    def __iter__(self) -> Iterator[str]:
        return iter(self._estimates)

    def __len__(self) -> int:
        return len(self._estimates)

    def __repr__(self) -> str:
        lines = [f"  {name}: {estimate}" for name, estimate in self.items()]
        return "\n".join([f"Result of {self.frames} frames, with 95% intervals", *lines])


def simulate(
    scheme: Scheme,
    frames: float = 10_000,
    *,
    seed: int = 0,
    errors: float | None = None,
    executor: Executor | None = None,
    store: str | os.PathLike[str] | None = None,
    progress: bool | None = None,
) -> Result:
    """Run a scheme and estimate its metrics, with 95% intervals.

    One seed gives the same counts on any executor, with or without a store.

    :param frames: how many frames to run, at most.
    :param errors: stop after the batch that brings the error frames to this number.
    :param executor: where batches run; by default, threads on all cores.
    :param store: a folder that keeps finished batches, so that a rerun resumes.
    :param progress: whether to show a bar; by default, in a terminal or in Jupyter.

    >>> class Coin:
    ...     def run(self, frames, rng):
    ...         return {"heads": rng.random(frames) < 0.5}
    >>> heads = simulate(Coin(), frames=1e4, seed=1)["heads"]
    >>> heads.low < 0.5 < heads.high
    True
    """
    return _results([scheme], frames, seed, errors, executor, store, progress)[0]


def sweep(
    scheme: Scheme,
    grid: Grid,
    frames: float = 10_000,
    *,
    seed: int = 0,
    errors: float | None = None,
    executor: Executor | None = None,
    store: str | os.PathLike[str] | None = None,
    progress: bool | None = None,
) -> pd.DataFrame:
    """Run ``simulate`` at every point of a grid, each with the same seed.

    ``grid`` maps parameter names to their values, and every combination is run; or it is a
    list of points, each a dict. The table has one row a point. Its columns are the swept
    parameters, then ``<metric>``, ``<metric>_low`` and ``<metric>_high`` for each metric, then
    ``frames`` and ``errors``. The other arguments are those of ``simulate``.
    """
    batch_frames(scheme)
    points = _grid_points(grid)
    schemes = [with_changes(scheme, point) for point in points]
    names = list(dict.fromkeys(name for point in points for name in point))
    results = _results(schemes, frames, seed, errors, executor, store, progress)
    rows = []
    for changed, result in zip(schemes, results, strict=True):
        cells = [(name, getattr(changed, name)) for name in names]
        for name, e in result.items():
            cells += [(name, e.value), (f"{name}_low", e.low), (f"{name}_high", e.high)]
        cells += [("frames", result.frames), ("errors", result.errors)]
        row: dict[str, Any] = {}
        for name, value in cells:
            # A metric may be called "errors": it keeps its name, and the later column yields.
            row[f"{name}_" if name in row else name] = value
        rows.append(row)
    return pd.DataFrame(rows)


def _grid_points(grid: Grid) -> list[dict[str, Any]]:
    if isinstance(grid, Mapping):
        for name, values in grid.items():
            if isinstance(values, str) or not isinstance(values, Iterable):
                raise TypeError(f"grid[{name!r}] must be a list of values, got {values!r}")
        points = [dict(zip(grid, row, strict=True)) for row in itertools.product(*grid.values())]
    else:
        listed = list(grid) if isinstance(grid, Iterable) else [grid]
        if not all(isinstance(point, Mapping) for point in listed):
            raise TypeError(f"grid must be a dict of lists or a list of dicts, got {grid!r:.80}")
        points = [dict(point) for point in listed]
    if not points:
        raise ValueError("grid must have at least one point")
    return points


def _results(
    schemes: list[Scheme],
    frames: float,
    seed: int,
    errors: float | None,
    executor: Executor | None,
    store: str | os.PathLike[str] | None,
    progress: bool | None,
) -> list[Result]:
    frames = _checks.integer("frames", frames, 1)
    seed = _checks.integer("seed", seed)
    errors = None if errors is None else _checks.integer("errors", errors, 1)
    if executor is not None and not isinstance(executor, Executor):
        raise TypeError(
            "executor must be a concurrent.futures.Executor (for Dask, client.get_executor()), "
            f"got {executor!r}"
        )
    if store is not None and not isinstance(store, str | os.PathLike):
        raise TypeError(f"store must be the path of a folder, got {store!r}")
    points = [_runner.Point(scheme, frames, seed, errors, store) for scheme in schemes]
    with ExitStack() as stack:
        if executor is None:
            executor = stack.enter_context(ThreadPoolExecutor(_runner.cores()))
        bar = stack.enter_context(_bar(type(schemes[0]).__name__, frames * len(points), progress))
        _runner.run(points, executor, lambda settled: bar.update(settled - bar.n))
    return [Result(point.total) for point in points]


def _bar(label: str, total: int, progress: bool | None) -> Any:
    from tqdm import tqdm

    if progress is None:
        progress = "ipykernel" in sys.modules or bool(sys.stderr and sys.stderr.isatty())
    if progress and "ipykernel" in sys.modules:
        from tqdm.auto import tqdm
    return tqdm(
        desc=label, total=total, unit="frame", unit_scale=True, leave=False, disable=not progress
    )
