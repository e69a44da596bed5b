"""Everything that a scheme's counts depend on, as text: what decides if stored counts apply."""

import dataclasses
import enum
import functools
import hashlib
import inspect
import os
from collections.abc import Iterator, Mapping
from types import CodeType, FunctionType
from typing import Any

import numpy as np
from scipy import sparse

from codedaccess import _source
from codedaccess._version import __version__
from codedaccess.montecarlo._scheme import Scheme, parameters

_HARNESS = "codedaccess.montecarlo._tally"


def identity(scheme: Scheme, seed: int, batch: int) -> dict[str, Any]:
    """A JSON-ready record that differs whenever the counts might."""
    code: list[Any] = []
    try:
        described = _describe(scheme, code)
    except RecursionError:
        raise TypeError("store= cannot record a scheme whose parameters contain it") from None
    return {
        "scheme": described.pop("class"),
        "parameters": described["parameters"],
        "seed": seed,
        "batch_frames": batch,
        "library": __version__,
        "numpy": np.__version__,
        "code": _code_digest(code),
    }


def _describe(value: Any, code: list[Any]) -> Any:
    """A value as JSON; the classes and functions met on the way are added to ``code``."""
    if isinstance(value, enum.Enum | complex | bytes | range | os.PathLike):
        return repr(value)
    if isinstance(value, np.generic):
        return _describe(value.item(), code)
    if value is None or isinstance(value, int | str):
        return value
    if isinstance(value, float):
        return value if np.isfinite(value) else repr(value)
    if isinstance(value, np.ndarray):
        if value.size <= 16 or value.dtype == object:
            return _describe(value.tolist(), code)
        return f"{value.dtype}{list(value.shape)} {_digest(value.tobytes())}"
    if sparse.issparse(value):
        rows = value.tocsr()
        return _describe([rows.shape, rows.indptr, rows.indices, rows.data], code)
    if isinstance(value, Mapping):
        return [[_describe(key, code), _describe(item, code)] for key, item in value.items()]
    if isinstance(value, set | frozenset):
        return sorted((_describe(item, code) for item in value), key=repr)
    if isinstance(value, list | tuple) and not hasattr(value, "run"):
        return [_describe(item, code) for item in value]
    if isinstance(value, functools.partial):
        return _describe([value.func, value.args, value.keywords], code)
    if inspect.ismethod(value):
        return _describe([value.__self__, value.__func__], code)
    if isinstance(value, np.ufunc) or inspect.isbuiltin(value):
        return value.__name__
    value = getattr(value, "py_func", value)
    if isinstance(value, type | FunctionType):
        code.append(value)
        captured = [cell.cell_contents for cell in getattr(value, "__closure__", None) or ()]
        return [value.__qualname__, *_describe(captured, code)]
    if not (hasattr(value, "__dict__") or hasattr(value, "__slots__")):
        raise TypeError(
            f"store= cannot record the parameter value {value!r:.60}: use numbers, strings, "
            "arrays, functions, and containers or dataclasses of them"
        )
    code.append(type(value))
    state = parameters(value) if dataclasses.is_dataclass(value) else _attributes(value)
    return {
        "class": type(value).__qualname__,
        "parameters": {name: _describe(item, code) for name, item in state.items()},
    }


def _attributes(value: Any) -> dict[str, Any]:
    """The state of a plain object, less what it computes lazily from the rest."""
    state = parameters(value) | getattr(value, "__dict__", {})
    return {
        name: item
        for name, item in state.items()
        if not isinstance(getattr(type(value), name, None), functools.cached_property)
    }


def _code_digest(roots: list[Any]) -> str:
    """Our code counts by its source. A reader's counts by its bytecode, with all of ours."""
    modules = {_HARNESS}
    pieces: list[str] = []
    seen: set[int] = set()
    for root in roots:
        if root.__module__ in _source.LOADED:
            modules.add(root.__module__)
        else:
            modules.update(name for name in _source.LOADED if ".present" not in name)
            pieces += _own_code(root, root.__module__, seen)
    return _digest("\n".join([_source.fingerprint(modules), *pieces]).encode())


def _own_code(value: Any, module: str, seen: set[int]) -> Iterator[str]:
    """A class or function, and those of the same module that it names."""
    for wrapper in ("py_func", "fget", "func", "__func__", "__wrapped__"):
        if callable(value) or inspect.isdatadescriptor(value) or inspect.ismethoddescriptor(value):
            value = getattr(value, wrapper, value)
    if not isinstance(value, type | FunctionType) or id(value) in seen:
        return
    seen.add(id(value))
    if isinstance(value, type):
        for base in value.__mro__[:-1]:
            for name, member in vars(base).items():
                if isinstance(member, int | float | str) and not name.startswith("_"):
                    yield f"{name}={member!r}"
                elif not name.startswith("__") or name in ("__post_init__", "__call__"):
                    yield from _own_code(member, module, seen)
        return
    yield repr([item for item in value.__defaults__ or () if isinstance(item, int | float | str)])
    for block in _blocks(value.__code__):
        constants = [
            sorted(map(repr, item)) if isinstance(item, frozenset) else item
            for item in block.co_consts
            if not isinstance(item, CodeType)
        ]
        yield f"{block.co_code.hex()} {block.co_names} {constants}"
        for name in block.co_names:
            named = value.__globals__.get(name)
            if name.isupper() and isinstance(named, int | float | str):
                yield f"{name}={named!r}"
            elif getattr(named, "__module__", None) == module:
                yield from _own_code(named, module, seen)


def _blocks(code: CodeType) -> Iterator[CodeType]:
    yield code
    for item in code.co_consts:
        if isinstance(item, CodeType):
            yield from _blocks(item)


def _digest(data: bytes) -> str:
    return hashlib.sha256(data).hexdigest()[:16]
