"""Do jobs side by side, with progress bars."""

import queue
import threading
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from rich.console import Console
from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn, TimeElapsedColumn

from mselib.progress import read_progress
from mselib.workbook.running.kernels import cores

_POLL_S = 0.1


class Job(NamedTuple):
    work: Callable[[int], None]  # it is told how many threads to use
    title: str = ""  # with none, it has no bar
    progress: Path | None = None  # where it says how far it has come


def do_all(
    jobs: Sequence[Job], at_once: int, console: Console, meanwhile: Callable[[], object] | None = None
) -> None:
    """In order. After a failure, those that have begun finish, and then it is raised.

    `meanwhile` is called here, once the first have begun.
    """
    columns = TextColumn("{task.description}", markup=False), BarColumn(), TaskProgressColumn()
    waiting = list(jobs)
    failures: list[BaseException] = []
    finished: queue.Queue[tuple[Any, BaseException | None]] = queue.Queue()
    running: dict[Any, Job] = {}

    def do(job: Job, bar: Any, threads: int) -> None:
        try:
            job.work(threads)
        except BaseException as error:
            finished.put((bar, error))
        else:
            finished.put((bar, None))

    with Progress(*columns, TimeElapsedColumn(), console=console) as bars:
        while running or (waiting and not failures):
            while waiting and not failures and len(running) < at_once:
                job = waiting.pop(0)
                running[bar := bars.add_task(job.title, total=None, visible=bool(job.title))] = job
                # The last stage to start will soon have the machine to itself.
                threads = max(cores() // at_once, 1) if any(each.title for each in waiting) else cores()
                threading.Thread(target=do, args=(job, bar, threads), daemon=True).start()
            if meanwhile:
                meanwhile()
                meanwhile = None
            try:
                bar, error = finished.get(timeout=_POLL_S)
            except queue.Empty:
                for bar, job in running.items():
                    if job.progress and (now := read_progress(job.progress)):
                        bars.update(bar, completed=min(now[0], now[1] * 0.99), total=now[1] or None)
                continue
            del running[bar]
            bars.update(bar, total=1, completed=0 if error else 1)
            failures += [error] if error else []
    if failures:
        raise failures[0]
