"""Share a scenario's runs among processes, for a costly procedure that threads cannot share."""

import math
import multiprocessing
import os
import signal
import threading
import warnings
from collections.abc import Generator, Sequence
from concurrent.futures import ProcessPoolExecutor
from concurrent.futures.process import BrokenProcessPool
from functools import cache, lru_cache
from pathlib import Path
from typing import Any

import xarray as xr

from mselib.errors import MseError, MseWarning
from mselib.loop.kernels import use_threads
from mselib.loop.model import Model
from mselib.loop.simulation import joined, simulate_block
from mselib.loop.streams import Streams
from mselib.workbook.storage.folder import Folder
from mselib.workbook.studies.study import Study
from mselib.workbook.studies.yaml_file import Document

_PLENTY = 4  # runs for each worker, past which a last one left over costs too little to split


def each_run(
    folder: Path, runs: Sequence[tuple[int, Streams]], workers: int
) -> Generator[xr.Dataset, None, None]:
    """The results, in order, of some replicates of runs that are given by their place in the study.

    Each worker reads the study from its output `folder`, so a user's code need not be pickled.
    """
    pieces = 1 if len(runs) >= _PLENTY * workers else workers // math.gcd(len(runs), workers)
    pool = ProcessPoolExecutor(workers, multiprocessing.get_context("spawn"), _begin)
    try:
        waiting = [
            [
                pool.submit(_simulated, folder, run, part)
                for part in streams.blocks(-(-len(streams) // pieces))
            ]
            for run, streams in runs
        ]
        while waiting:
            yield joined([future.result() for future in waiting.pop(0)], "replicate")
    except BrokenProcessPool:
        raise MseError("A worker died, perhaps for want of memory. Try fewer --workers.") from None
    finally:
        pool.shutdown(wait=False, cancel_futures=True)


def _begin() -> None:
    def end_with_parent() -> None:
        if parent := multiprocessing.parent_process():
            parent.join()
            os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=end_with_parent, daemon=True).start()
    use_threads(1)
    warnings.simplefilter("ignore", MseWarning)  # the run says each once, among its cautions


@cache
def _study(folder: Path) -> Study:
    return Study(Document.read(folder / "study.yaml"), Folder(folder))


@lru_cache(maxsize=2)
def _model(folder: Path, scenario: str, streams: Streams) -> Model[Any]:
    return _study(folder).model(scenario).redrawn(streams)


def _simulated(folder: Path, position: int, streams: Streams) -> xr.Dataset:
    study = _study(folder)
    run = study.runs[position]
    return simulate_block(_model(folder, run.scenario, streams), [study.as_simulated(run)])
