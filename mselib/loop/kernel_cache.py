"""Keep compiled kernels on disk, for exactly the code that they were compiled from.

Numba looks only at a kernel's own file, though what it calls and reads in other files is compiled into it.
"""

import hashlib
from collections.abc import Callable, Iterator
from contextlib import suppress
from types import CodeType, FunctionType, ModuleType
from typing import Any

import numpy as np
from numba.core.caching import FunctionCache, NullCache


def cache_for(function: Callable[..., Any]) -> Any:
    try:
        return _KeyedOnCode(function)
    except RuntimeError:  # neither the package's folder nor the user's cache can be written
        return NullCache()


class _KeyedOnCode(FunctionCache):
    def _index_key(self, signature: Any, codegen: Any) -> tuple[Any, ...]:
        # The code in memory, and not the file, which may have been replaced since it was imported.
        code = hashlib.sha256("\n".join(_described(self._py_func, set())).encode())
        return (*super()._index_key(signature, codegen)[:2], code.hexdigest())

    def save_overload(self, signature: Any, compiled: Any) -> None:
        with suppress(OSError):  # a full disk costs only the next run's time
            super().save_overload(signature, compiled)


def _described(thing: Any, seen: set[int]) -> Iterator[str]:
    """All that numba would compile in: a function's code, and each function and constant that it names."""
    if isinstance(function := getattr(thing, "py_func", thing), FunctionType):
        if id(function) not in seen:
            seen.add(id(function))
            options = getattr(thing, "targetoptions", {})
            yield repr([(k, sorted(v) if isinstance(v, set) else v) for k, v in sorted(options.items())])
            yield from _function_described(function, seen)
    elif isinstance(thing, CodeType):
        yield f"{thing.co_code.hex()} {thing.co_names}"
        yield from _described(thing.co_consts, seen)
    elif isinstance(thing, tuple):
        yield f"{len(thing)} {getattr(thing, '_fields', '')}"
        for part in thing:
            yield from _described(part, seen)
    elif isinstance(thing, np.ndarray):
        yield f"{thing.dtype} {thing.shape} {thing.tobytes().hex()}"
    elif isinstance(thing, int | float | complex | str | np.generic | np.dtype):
        yield repr(thing)
    elif isinstance(thing, type):
        yield f"{thing.__qualname__} {getattr(thing, '_fields', '')}"


def _function_described(function: FunctionType, seen: set[int]) -> Iterator[str]:
    names = sorted(_names_in(function.__code__))
    enclosed = tuple(cell.cell_contents for cell in function.__closure__ or ())
    yield from _described((function.__code__, function.__defaults__, enclosed), seen)
    for name in names:
        value = function.__globals__.get(name)
        is_ours = isinstance(value, ModuleType) and value.__name__.startswith("mselib")
        yield from _described(tuple(map(vars(value).get, names)) if is_ours else value, seen)


def _names_in(code: CodeType) -> set[str]:
    return set(code.co_names).union(
        *(_names_in(each) for each in code.co_consts if isinstance(each, CodeType))
    )
