"""Sums over frames, and the intervals that follow from them with the frame as the sample."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from codedaccess import _checks
from codedaccess.montecarlo._estimate import Estimate
from codedaccess.montecarlo._scheme import FRAME_ERROR, Count, Scheme

_TAIL = 0.025


class Sums(NamedTuple):
    """The sufficient statistics of one metric. They add over batches."""

    events: float
    trials: float
    events_squared: float
    events_by_trials: float
    trials_squared: float
    frames_with_events: int
    frames_with_misses: int


@dataclass(frozen=True)
class Tally:
    """The counts of some frames. A scale of None marks a mean with no known bounds."""

    frames: int
    sums: Mapping[str, Sums]
    scales: Mapping[str, float | None]

    @property
    def errors(self) -> int | None:
        return self.sums[FRAME_ERROR].frames_with_events if FRAME_ERROR in self.sums else None

    def __add__(self, other: Tally) -> Tally:
        if not self.frames:
            return other
        if self.scales != other.scales:
            raise ValueError(
                "run must return the same metrics and scales for every batch, got "
                f"{dict(self.scales)} and then {dict(other.scales)}"
            )
        sums = {
            name: Sums._make(a + b for a, b in zip(mine, other.sums[name], strict=True))
            for name, mine in self.sums.items()
        }
        return Tally(self.frames + other.frames, sums, self.scales)

    def estimate(self, name: str) -> Estimate:
        sums, scale = self.sums[name], self.scales[name]
        return _mean(sums, self.frames) if scale is None else _proportion(sums) * scale


def run_batch(scheme: Scheme, seed: int, index: int, frames: int) -> Tally:
    """Run batch ``index`` from its own child of the seed. A plain function, fit for any worker."""
    rng = np.random.default_rng(np.random.SeedSequence(seed, spawn_key=(index,)))
    counts = scheme.run(frames, rng)
    if not isinstance(counts, Mapping) or not counts or not all(type(k) is str for k in counts):
        raise TypeError(
            f"{type(scheme).__name__}.run must return a dict from metric names to a Count or "
            f"an array with one entry a frame, got {counts!r:.80}"
        )
    summed = {name: _summarise(name, count, frames) for name, count in counts.items()}
    return Tally(frames, {k: v[0] for k, v in summed.items()}, {k: v[1] for k, v in summed.items()})


def _summarise(name: str, count: Count | ArrayLike, frames: int) -> tuple[Sums, float | None]:
    bounded = isinstance(count, Count) or np.asarray(count).dtype == bool
    count = count if isinstance(count, Count) else Count(count)
    events = _checks.reals(f"metric {name!r}", count.events, ndim=0)
    trials = _checks.reals(f"the trials of metric {name!r}", count.trials, ndim=0)
    if events.shape != (frames,) or trials.shape not in ((), (frames,)):
        raise ValueError(
            f"metric {name!r} must have one entry a frame, shape ({frames},), got events of "
            f"shape {events.shape} and trials of shape {trials.shape}"
        )
    if bounded and ((events < 0) | (events > trials)).any():
        raise ValueError(f"the events of metric {name!r} must lie between 0 and its trials")
    trials = np.broadcast_to(trials, events.shape)
    sums = Sums(
        float(events.sum()),
        float(trials.sum()),
        float((events * events).sum()),
        float((events * trials).sum()),
        float((trials * trials).sum()),
        int(np.count_nonzero(events)),
        int(np.count_nonzero(events < trials)),
    )
    scale = _checks.number(f"the scale of metric {name!r}", count.scale)
    return sums, scale if bounded else None


def _mean(sums: Sums, frames: int) -> Estimate:
    """Student's interval."""
    mean = sums.events / frames
    if frames == 1:
        return Estimate(mean, -math.inf, math.inf)
    variance = max(sums.events_squared / frames - mean**2, 0) / (frames - 1)
    margin = float(special.stdtrit(frames - 1, 1 - _TAIL)) * math.sqrt(variance)
    return Estimate(mean, mean - margin, mean + margin)


def _proportion(sums: Sums) -> Estimate:
    """Clopper-Pearson at the number of independent trials that the frames are worth.

    That number is what the variance between frames implies. It is discounted when few frames
    inform the variance, and is never below one trial a frame, the worst case, so a metric
    that is 0 or 1 in each frame gets the exact interval.
    """
    if not sums.trials:
        return Estimate(0.0, 0.0, 1.0)
    p = min(sums.events / sums.trials, 1.0)
    size = sums.trials**2 / sums.trials_squared
    spread = sums.events_squared - 2 * p * sums.events_by_trials + p * p * sums.trials_squared
    informative = min(sums.frames_with_events, sums.frames_with_misses)
    if informative > 1 and spread > 1e-12 * sums.events_squared:
        discount = special.ndtri(1 - _TAIL) / special.stdtrit(informative - 1, 1 - _TAIL)
        size = max(size, p * (1 - p) * sums.trials**2 / spread * discount**2)
    hits, misses = size * p, size * (1 - p)
    low = special.betaincinv(hits, misses + 1, _TAIL) if hits else 0.0
    high = special.betaincinv(hits + 1, misses, 1 - _TAIL) if misses else 1.0
    return Estimate(p, float(low), float(high))
