"""Run the notebooks of a study's stages, side by side where cores allow, with progress bars."""

import os
import queue
import threading
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any

from rich.console import Console
from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn, TimeElapsedColumn

from mselib import progress
from mselib.errors import MseError
from mselib.workbook.storage.folder import Folder, unwritable

if TYPE_CHECKING:
    from mselib.workbook.running.kernels import Kernels

_KEYS = ".mselib/stages.json"
_POLL_S = 0.1
_MOST_AT_ONCE = 4  # each kernel takes a few hundred megabytes


@dataclass(frozen=True, eq=False)
class Stage:
    """One notebook to execute, with its parameters besides `folder`."""

    title: str
    notebook: Path
    output: str  # the executed notebook's name in the output folder
    parameters: Mapping[str, Any] = field(default_factory=dict)


def cores() -> int:
    """How many cores this process may use. NUMBA_NUM_THREADS overrides it."""
    usable = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    return int(os.environ.get("NUMBA_NUM_THREADS", usable))


class Stages:
    """Runs stages in one output folder, and remembers what each was last run on."""

    def __init__(self, folder: Folder, console: Console) -> None:
        self._folder, self._console = folder, console
        self._done: dict[str, Any] = (folder.read_json(_KEYS) or {}).get("stages", {})
        self._kernels: Kernels | None = None

    def close(self) -> None:
        """Stop the kernels."""
        if self._kernels:
            self._kernels.stop()

    def is_current(self, stage: Stage, key: str) -> bool:
        """Whether the stage last ran on the same things, and all that it wrote is still there."""
        done = self._done.get(stage.output, {})
        return done.get("key") == key and all((self._folder / name).is_file() for name in done["files"])

    def mark(self, stage: Stage, key: str | None, files: Sequence[str] = ()) -> None:
        """Record that the stage ran on `key` and wrote `files`. A key of None makes it stale."""
        self._done[stage.output] = {"key": key, "files": [stage.output, *files]}
        self._folder.write_json(_KEYS, {"stages": self._done})

    def run(self, stages: Sequence[Stage], at_once: int = _MOST_AT_ONCE, *, are_last: bool = False) -> None:
        """Execute the stages. After a failure, those that have begun finish, and then it is raised.

        Args:
            stages: In the order in which to start them.
            at_once: The most to run side by side.
            are_last: Whether no more will follow, so that a kernel can stop as soon as it is idle.
        """
        if not stages:
            return
        from mselib.workbook.running.kernels import Kernels  # slow, and an unchanged study needs none

        at_once = max(1, min(at_once, cores(), len(stages)))
        columns = TextColumn("{task.description}", markup=False), BarColumn(), TaskProgressColumn()
        kernels = self._kernels = self._kernels or Kernels(cores())
        # A spare one gets ready meanwhile, since the report and the conditioning notebook are still to come.
        kernels.start(at_once if are_last else max(at_once, min(2, cores())))
        waiting = list(stages)
        failures: list[BaseException] = []
        finished: queue.Queue[tuple[Stage, BaseException | None]] = queue.Queue()
        running: dict[Stage, Any] = {}

        def work(stage: Stage, threads: int) -> None:
            try:
                self._execute(stage, kernels, threads)
            except BaseException as error:
                finished.put((stage, error))
            else:
                finished.put((stage, None))

        with Progress(*columns, TimeElapsedColumn(), console=self._console) as bars:
            while running or (waiting and not failures):
                while waiting and not failures and len(running) < at_once:
                    stage = waiting.pop(0)
                    running[stage] = bars.add_task(stage.title, total=None)
                    # The last to start will soon have the machine to itself.
                    threads = cores() // at_once if waiting else cores()
                    threading.Thread(target=work, args=(stage, threads), daemon=True).start()
                try:
                    stage, error = finished.get(timeout=_POLL_S)
                except queue.Empty:
                    for stage, bar in running.items():
                        if now := progress.read_progress(self._scratch(stage, ".progress")):
                            bars.update(bar, completed=min(now[0], now[1] * 0.99), total=now[1] or None)
                    continue
                bars.update(running.pop(stage), total=1, completed=0 if error else 1)
                failures += [error] if error else []
                if are_last and not waiting:
                    kernels.stop_idle()
        if failures:
            raise failures[0]

    def _scratch(self, stage: Stage, suffix: str) -> Path:
        return self._folder.scratch / Path(stage.output).with_suffix(suffix).name

    def _execute(self, stage: Stage, kernels: "Kernels", threads: int) -> None:
        draft = self._scratch(stage, ".ipynb")
        parameters = {"folder": str(self._folder.path), **stage.parameters}
        try:
            kernels.execute(stage.notebook, draft, parameters, self._scratch(stage, ".progress"), threads)
        except MseError as error:
            kept = self._folder.write(stage.output, draft.read_bytes()) if draft.is_file() else None
            where = f"\nThe executed notebook is {kept}" if kept else ""
            raise MseError(f"{stage.title} failed: {error}{where}\nFinished stages are kept.") from None
        except OSError as error:
            raise unwritable(self._folder / stage.output, error) from None
        self._folder.write(stage.output, draft.read_bytes())
        draft.unlink()
