"""Run the notebooks of a study's stages, side by side where cores allow, with progress bars."""

import queue
import re
import sys
import threading
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import cache, partial
from pathlib import Path
from typing import Any

from rich.console import Console
from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn, TimeElapsedColumn

from mselib import progress
from mselib.errors import MseError
from mselib.workbook.reporting import pictures
from mselib.workbook.running.kernels import Kernels, cores
from mselib.workbook.storage.folder import Folder, unwritable

_KEYS = ".mselib/stages.json"
_POLL_S = 0.1
_MOST_AT_ONCE = 4  # each kernel takes a few hundred megabytes
_OWN_FIGURES = re.compile(
    r"""["'/]figures["'/]"""
)  # such a notebook may read a figure as soon as it is shown


@dataclass(frozen=True, eq=False)
class Stage:
    """One notebook to execute, with its parameters besides `folder`."""

    title: str
    notebook: Path
    output: str  # the executed notebook's name in the output folder
    parameters: Mapping[str, Any] = field(default_factory=dict)


_Job = tuple[Stage | None, Callable[[int], None]]  # what its bar shows, and the work, given its threads


class Stages:
    """Runs stages in one output folder, and remembers what each was last run on."""

    def __init__(self, folder: Folder, kernels: Kernels) -> None:
        self.folder, self._kernels = folder, kernels
        self.console = Console(stderr=True, markup=False, highlight=False, soft_wrap=True)
        self._done: dict[str, Any] = (folder.read_json(_KEYS) or {}).get("stages", {})

    def is_current(self, stage: Stage, key: str) -> bool:
        """Whether the stage last ran on the same things, and all that it wrote is still there."""
        done = self._done.get(stage.output, {})
        return done.get("key") == key and all((self.folder / name).is_file() for name in done["files"])

    def mark(self, stage: Stage, key: str | None, files: Sequence[str] = ()) -> None:
        """Record that the stage ran on `key` and wrote `files`. A key of None makes it stale."""
        self._done[stage.output] = {"key": key, "files": [stage.output, *files]}
        self.folder.write_json(_KEYS, {"stages": self._done})

    def run(
        self,
        stages: Sequence[Stage],
        at_once: int = _MOST_AT_ONCE,
        meanwhile: Callable[[], object] | None = None,
    ) -> None:
        """Execute the stages. After a failure, those that have begun finish, and then it is raised.

        Args:
            stages: In the order in which to start them.
            at_once: The most to run side by side.
            meanwhile: Called here once they have begun.
        """
        if stages:
            at_once = max(1, min(at_once, cores(), len(stages)))
            self._kernels.start(at_once)
            _import_papermill()
            self._side_by_side(
                [(stage, partial(self._execute, stage)) for stage in stages], at_once, meanwhile
            )

    def report(self, report: Stage, others: Sequence[Stage], meanwhile: Callable[[], object]) -> None:
        """Execute the report and the last `others`. Each core that they leave free draws its figures.

        `meanwhile` is called once they have begun.
        """
        at_once = min(_MOST_AT_ONCE, cores())
        (kernels := self._kernels).start(at_once)
        with self._named(report):
            notebook = _notebook_of(report)
        (figures := self._scratch(report, "")).mkdir()

        def draw(threads: int) -> None:
            with self._named(report), kernels.fresh(self._scratch(report, ".unused"), threads) as kernel:
                kernel.call(pictures.__name__, "draw_queued", str(figures))

        def write(threads: int) -> None:
            with self._named(report):
                try:
                    with kernels.fresh(self._scratch(report, ".progress"), threads) as kernel:
                        kernel.call(
                            "mselib.workbook.running.summing_up", "before_report", str(self.folder.path)
                        )
                        if not any(
                            _OWN_FIGURES.search(cell.source)
                            for cell in notebook.cells
                            if cell.cell_type == "code"
                        ):
                            kernel.call(pictures.__name__, "use_queue", str(figures))
                        kernel.execute(notebook, self._scratch(report, ".ipynb"), self._parameters(report))
                finally:
                    pictures.close_queue(figures)

        jobs: list[_Job] = [(report, write), *((stage, partial(self._execute, stage)) for stage in others)]
        try:
            self._side_by_side([*jobs, *[(None, draw)] * at_once], at_once, meanwhile)
        finally:
            self._keep(report, lambda text: pictures.with_pictures(text, figures, self.folder))

    def _side_by_side(
        self, jobs: Sequence[_Job], at_once: int, meanwhile: Callable[[], object] | None = None
    ) -> None:
        columns = TextColumn("{task.description}", markup=False), BarColumn(), TaskProgressColumn()
        waiting = list(enumerate(jobs))
        failures: list[BaseException] = []
        finished: queue.Queue[tuple[int, BaseException | None]] = queue.Queue()
        running: dict[int, Any] = {}

        def work(place: int, threads: int) -> None:
            try:
                jobs[place][1](threads)
            except BaseException as error:
                finished.put((place, error))
            else:
                finished.put((place, None))

        with Progress(*columns, TimeElapsedColumn(), console=self.console) as bars:
            while running or (waiting and not failures):
                while waiting and not failures and len(running) < at_once:
                    place, (stage, _) = waiting.pop(0)
                    running[place] = bars.add_task(
                        stage.title if stage else "", total=None, visible=bool(stage)
                    )
                    # The last to start will soon have the machine to itself.
                    threads = cores() // at_once if waiting else cores()
                    threading.Thread(target=work, args=(place, threads), daemon=True).start()
                if meanwhile:
                    meanwhile()
                    meanwhile = None
                try:
                    place, error = finished.get(timeout=_POLL_S)
                except queue.Empty:
                    for place, bar in running.items():
                        if (stage := jobs[place][0]) and (
                            now := progress.read_progress(self._scratch(stage, ".progress"))
                        ):
                            bars.update(bar, completed=min(now[0], now[1] * 0.99), total=now[1] or None)
                    continue
                bars.update(running.pop(place), total=1, completed=0 if error else 1)
                failures += [error] if error else []
        if failures:
            raise failures[0]

    def _scratch(self, stage: Stage, suffix: str) -> Path:
        return self.folder.scratch / Path(stage.output).with_suffix(suffix).name

    def _parameters(self, stage: Stage) -> dict[str, Any]:
        return {"folder": str(self.folder.path), **stage.parameters}

    def _execute(self, stage: Stage, threads: int) -> None:
        try:
            with self._named(stage):
                notebook = _notebook_of(stage)
                with self._kernels.fresh(self._scratch(stage, ".progress"), threads) as kernel:
                    self._kernels.start(min(2, cores()))  # a spare one, since the report is still to come
                    kernel.execute(notebook, self._scratch(stage, ".ipynb"), self._parameters(stage))
        finally:
            self._keep(stage)

    @contextmanager
    def _named(self, stage: Stage) -> Iterator[None]:
        """Errors inside the block say which stage failed, and where its notebook will be kept."""
        try:
            yield
        except MseError as error:
            has_run = self._scratch(stage, ".ipynb").is_file()
            where = f"\nThe executed notebook is {self.folder / stage.output}" * has_run
            raise MseError(f"{stage.title} failed: {error}{where}\nFinished stages are kept.") from None
        except OSError as error:
            raise unwritable(self.folder / stage.output, error) from None

    def _keep(self, stage: Stage, completed: Callable[[str], str] = str) -> None:
        if (draft := self._scratch(stage, ".ipynb")).is_file():
            self.folder.write(stage.output, completed(draft.read_bytes().decode()))
            draft.unlink()


@cache
def _import_papermill() -> None:
    """Before any thread starts, since two that import at once can deadlock."""
    # jsonschema spends a second or more on this grammar, for a kind of text that no notebook holds.
    is_hidden = sys.modules.setdefault("rfc3987_syntax", None) is None  # type: ignore[arg-type]
    try:
        import papermill  # noqa: F401
    finally:
        if is_hidden:
            del sys.modules["rfc3987_syntax"]


def _notebook_of(stage: Stage) -> Any:
    _import_papermill()
    import nbformat

    try:
        return nbformat.read(stage.notebook, as_version=4)
    except (OSError, ValueError, AttributeError, nbformat.ValidationError) as error:
        raise MseError(f"{stage.notebook} is not a notebook that can be read: {str(error)[:100]}") from None
