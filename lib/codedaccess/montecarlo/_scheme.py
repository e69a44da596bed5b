"""What a scheme is, and what it returns."""

import copy
import dataclasses
import inspect
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np
from numpy.typing import ArrayLike

from codedaccess import _checks

FRAME_ERROR = "frame_error_rate"
_DEFAULT_BATCH = 250


@dataclass(frozen=True, eq=False)
class Count:
    """``events`` out of ``trials`` in each frame of a batch.

    The metric is ``scale * sum(events) / sum(trials)``, and 0 when there was no trial.
    ``events`` has shape (frames,); ``trials`` has that shape or is one number.
    """

    events: ArrayLike
    trials: ArrayLike = 1
    scale: float = 1.0


class Scheme(Protocol):
    """Anything that ``simulate`` and ``sweep`` can run: an object with one method.

    It may also have an attribute ``batch_frames``, the frames in one call (250 otherwise).
    """

    def run(self, frames: int, rng: np.random.Generator) -> Mapping[str, Count | ArrayLike]:
        """Simulate ``frames`` frames with randomness from ``rng`` alone; return counts by name.

        A metric is a ``Count``, a boolean array (frames,) for a probability, or a numeric
        array (frames,) for a mean. The metric ``"frame_error_rate"`` marks the error frames
        that ``errors=`` counts. Several threads call this at once.
        """
        ...


def batch_frames(scheme: Scheme) -> int:
    """The size of a scheme's batches, after checking that it is a scheme."""
    if isinstance(scheme, type) or not callable(getattr(scheme, "run", None)):
        raise TypeError(f"scheme must be an object with a method run(frames, rng), got {scheme!r}")
    return _checks.integer("batch_frames", getattr(scheme, "batch_frames", _DEFAULT_BATCH), 1)


def parameters(scheme: Any) -> dict[str, Any]:
    """The fields of a dataclass, or the public attributes of another object."""
    if dataclasses.is_dataclass(scheme):
        return {f.name: getattr(scheme, f.name) for f in dataclasses.fields(scheme) if f.init}
    names = [*getattr(scheme, "__dict__", ()), *getattr(scheme, "__slots__", ())]
    names += getattr(scheme, "_fields", ())
    return {name: getattr(scheme, name) for name in names if not name.startswith("_")}


def with_changes(scheme: Any, changes: Mapping[str, Any]) -> Scheme:
    """A copy of a scheme with some parameters changed, checked again by its constructor."""
    current = parameters(scheme)
    for name in changes:
        if name not in current:
            raise ValueError(
                f"grid names {name!r}, but the parameters of {type(scheme).__name__} are "
                f"{', '.join(current) or 'none'}"
            )
    if dataclasses.is_dataclass(type(scheme)):
        return dataclasses.replace(scheme, **changes)
    arguments = inspect.signature(type(scheme)).parameters
    if changes.keys() <= arguments.keys() <= current.keys():
        return type(scheme)(**{name: changes.get(name, current[name]) for name in arguments})
    changed = copy.copy(scheme)
    for name, value in changes.items():
        setattr(changed, name, value)
    return changed
