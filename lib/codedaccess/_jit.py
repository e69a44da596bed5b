"""The one way the library compiles a kernel.

numba's disk cache looks only at the file that a function stands in, so it returns the old
answer after an edit to a callee elsewhere. Here each module's kernels go in a folder named
after the fingerprint of that module and of everything it imports.
"""

import os
import shutil
from collections.abc import Callable
from functools import cache, partial
from pathlib import Path
from typing import Any

import numba

from codedaccess import _source

_BESIDE_SOURCE = _source.ROOT / "__pycache__" / "kernels"


def kernel(function: Callable[..., Any] | None = None, /, **options: Any) -> Any:
    """``numba.njit`` that releases the GIL and keeps a disk cache that cannot go stale."""
    if function is None:
        return partial(kernel, **options)
    options = {"nogil": True, "error_model": "numpy", **options}
    module, root = function.__module__, _cache_root()
    if root is None or module not in _source.LOADED or _source.edited_since_import(module):
        return numba.njit(**options)(function)
    config: Any = numba.config
    previous, config.CACHE_DIR = config.CACHE_DIR, str(_cache_folder(root, module))
    try:
        return numba.njit(cache=True, **options)(function)
    except RuntimeError:  # numba found nowhere to write after all
        return numba.njit(**options)(function)
    finally:
        config.CACHE_DIR = previous


@cache
def _cache_root() -> Path | None:
    """The first writable one of numba's own setting, the package and the user's cache."""
    chosen = os.environ.get("NUMBA_CACHE_DIR")
    user = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")
    for folder in (
        Path(chosen, _source.PACKAGE) if chosen else _BESIDE_SOURCE,
        Path(user, _source.PACKAGE),
    ):
        try:
            folder.mkdir(parents=True, exist_ok=True)
        except OSError:
            continue
        if os.access(folder, os.W_OK):
            return folder
    return None


@cache
def _cache_folder(root: Path, module: str) -> Path:
    folder = root / f"{module}-{_source.fingerprint([module])}"
    # Only beside the source is it certain that no other installation needs the older folders.
    if root == _BESIDE_SOURCE:
        for older in set(root.glob(f"{module}-*")) - {folder}:
            shutil.rmtree(older, ignore_errors=True)
    return folder
