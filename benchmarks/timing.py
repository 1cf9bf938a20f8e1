"""Clocks that the benchmarks share."""

import subprocess
import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from statistics import median
from typing import Any

import psutil


def fastest(
    work: Callable[[], object], repeats: int = 5, clock: Callable[[], float] = time.perf_counter
) -> float:
    """The least of several times, in seconds, after one call to warm up."""
    work()
    times = []
    for _ in range(repeats):
        start = clock()
        work()
        times.append(clock() - start)
    return min(times)


def time_ratio(first: Callable[[], object], second: Callable[[], object], pairs: int = 9) -> float:
    """The median ratio of two times, taken in turns so that a busy spell slows both."""
    return median(fastest(first, 1) / fastest(second, 1) for _ in range(pairs))


def command_cost(line: Sequence[object], **options: Any) -> tuple[float, float]:
    """A command's wall time in seconds, and the peak resident memory of all its processes together, in GB."""
    start, peak = time.perf_counter(), 0
    process = psutil.Popen(
        list(map(str, line)), stdout=subprocess.DEVNULL, stderr=subprocess.PIPE, text=True, **options
    )
    while True:
        with suppress(psutil.Error):  # a kernel may end between the two calls
            peak = max(
                peak, sum(each.memory_info().rss for each in [process, *process.children(recursive=True)])
            )
        with suppress(subprocess.TimeoutExpired):
            errors = process.communicate(timeout=0.1)[1]
            break
    if process.returncode:
        raise RuntimeError(errors)
    return time.perf_counter() - start, peak / 1e9
