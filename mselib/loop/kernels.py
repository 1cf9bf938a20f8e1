"""Compile kernels, and spread them over the cores.

Kernels release the GIL and run on plain threads. Unlike numba's `prange`, that is safe inside a
threaded Dask worker, and it compiles faster.
"""

from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from functools import cache
from typing import Any, TypeVar

import numba

Function = TypeVar("Function", bound=Callable[..., Any])

_LANES = 64  # shares start on a multiple of this, so that threads never split a vectorised batch
_threads: int = numba.config.NUMBA_NUM_THREADS  # type: ignore[attr-defined]


def kernel(*, fastmath: bool | set[str] = False, inline: bool = False) -> Callable[[Function], Function]:
    """Decorator: compile with numba, cached on disk, dividing by zero as NumPy does."""
    return numba.njit(  # type: ignore[call-overload, return-value]
        cache=True, nogil=True, error_model="numpy", fastmath=fastmath, inline="always" if inline else "never"
    )


@cache
def _pool(size: int) -> ThreadPoolExecutor:
    return ThreadPoolExecutor(size, thread_name_prefix="mselib")


def over_replicates(work: Callable[..., object], count: int, *arguments: object) -> None:
    """Call `work(first, stop, *arguments)` on each thread's share of `count` replicates."""
    share = max(1, -(-count // (_threads * _LANES))) * _LANES
    others = [
        _pool(_threads - 1).submit(work, first, min(first + share, count), *arguments)
        for first in range(share, count, share)
    ]
    work(0, min(share, count), *arguments)
    for other in others:
        other.result()


@contextmanager
def threads(count: int) -> Iterator[None]:
    """Use `count` threads inside the block. The default is NUMBA_NUM_THREADS, or else every core."""
    global _threads
    before, _threads = _threads, count
    try:
        yield
    finally:
        _threads = before
