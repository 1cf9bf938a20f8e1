"""Compile kernels, and spread them over the cores.

Kernels release the GIL and run on plain threads. Unlike numba's `prange`, that is safe inside a
threaded Dask worker, and it compiles faster.
"""

import threading
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from functools import cache
from typing import Any, TypeVar

import numba

from mselib.loop.kernel_cache import cache_for

Function = TypeVar("Function", bound=Callable[..., Any])
Result = TypeVar("Result")

_LANES = 64  # shares start on a multiple of this, so that threads never split a vectorised batch
_threads: int = numba.config.NUMBA_NUM_THREADS  # type: ignore[attr-defined]
_this_thread = threading.local()


def kernel(
    *, fastmath: bool | set[str] = False, inline: bool = False, borrows: bool = False
) -> Callable[[Function], Function]:
    """Decorator: compile with numba, cached on disk, dividing by zero as NumPy does.

    A kernel that `borrows` neither makes nor returns an array, so it need not count references to them.
    Counting can cost more than the sums of a small kernel that takes tuples of arrays.
    """
    options: dict[str, Any] = {
        "nogil": True,
        "error_model": "numpy",
        "fastmath": fastmath,
        "_nrt": not borrows,
    }

    def compiled(function: Any) -> Any:
        inlining: Any = "always" if inline else "never"
        jitted: Any = numba.njit(inline=inlining, **options)(function)
        if jitted is not function:  # it is, with the JIT off
            jitted._cache = cache_for(function)
        return jitted

    return compiled


@cache
def _pool(size: int) -> ThreadPoolExecutor:
    return ThreadPoolExecutor(size, "mselib", initializer=setattr, initargs=(_this_thread, "is_pooled", True))


def _free_threads() -> int:
    """Work that has been handed to a thread is not shared out again."""
    return 1 if getattr(_this_thread, "is_pooled", False) else _threads


def side_by_side(work: Callable[..., Result], tasks: Iterable[tuple[Any, ...]]) -> Iterator[Result]:
    """`work(*task)` for each task in order, a task to a thread.

    That scales better than `over_replicates`, since one task's Python runs during another's kernels.
    """
    if _free_threads() == 1:
        return (work(*task) for task in tasks)
    return _pool(_threads).map(lambda task: work(*task), tasks)


def over_replicates(work: Callable[..., object], count: int, *arguments: object) -> None:
    """Call `work(first, stop, *arguments)` on each thread's share of `count` replicates."""
    share = max(1, -(-count // (_free_threads() * _LANES))) * _LANES
    others = [
        _pool(_threads).submit(work, first, min(first + share, count), *arguments)
        for first in range(share, count, share)
    ]
    work(0, min(share, count), *arguments)
    for other in others:
        other.result()


def use_threads(count: int) -> None:
    """From now on. The default is NUMBA_NUM_THREADS, or else every core."""
    global _threads
    _threads = count


@contextmanager
def threads(count: int) -> Iterator[None]:
    """Use `count` threads inside the block."""
    before = _threads
    use_threads(count)
    try:
        yield
    finally:
        use_threads(before)
