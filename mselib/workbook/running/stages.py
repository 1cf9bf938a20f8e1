"""Run the notebooks of a study's stages, side by side where cores allow."""

import re
import sys
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import AbstractContextManager, contextmanager
from dataclasses import dataclass, field
from functools import cache, partial
from pathlib import Path
from typing import Any

from rich.console import Console

from mselib.errors import MseError
from mselib.workbook.reporting import pictures
from mselib.workbook.running.jobs import Job, do_all
from mselib.workbook.running.kernels import Kernel, Kernels, cores
from mselib.workbook.storage.folder import Folder, unwritable

_KEYS = ".mselib/stages.json"
_MOST_AT_ONCE = 4  # each kernel takes a few hundred megabytes
# A notebook that names this folder may read a figure as soon as it has shown it.
_FIGURE_FILE = re.compile(r"""["'/]figures["'/]""")


@dataclass(frozen=True, eq=False)
class Stage:
    """One notebook to execute, with its parameters besides `folder`."""

    title: str
    notebook: Path
    output: str  # the executed notebook's name in the output folder
    parameters: Mapping[str, Any] = field(default_factory=dict)


class Stages:
    """Runs stages in one output folder, and remembers what each was last run on."""

    def __init__(self, folder: Folder, kernels: Kernels) -> None:
        self.folder, self._kernels = folder, kernels
        self.console = Console(stderr=True, markup=False, highlight=False, soft_wrap=True)
        self._done: dict[str, Any] = (folder.read_json(_KEYS) or {}).get("stages", {})
        self._undrawn: list[Stage] = []

    def is_current(self, stage: Stage, key: str) -> bool:
        """Whether the stage last ran on the same things, and all that it wrote is still there."""
        done = self._done.get(stage.output, {})
        return done.get("key") == key and all((self.folder / name).is_file() for name in done["files"])

    def mark(self, stage: Stage, key: str | None, files: Sequence[str] = ()) -> None:
        """Record that the stage ran on `key` and wrote `files`. A key of None makes it stale."""
        self._done[stage.output] = {"key": key, "files": [stage.output, *files]}
        self.folder.write_json(_KEYS, {"stages": self._done})

    def run(self, stages: Sequence[Stage], at_once: int = _MOST_AT_ONCE) -> None:
        """Execute the stages in order, up to `at_once` side by side, and draw any figures that wait."""
        at_once = min(at_once, cores(), len(stages))
        drawing = [Job(partial(self._complete, stage)) for stage in self._undrawn]
        self._undrawn = []
        jobs = [self._job(stage, self._execute) for stage in stages]
        self._do([*jobs[:at_once], *drawing, *jobs[at_once:]], min(at_once + len(drawing), cores()))

    def run_and_draw_later(self, stage: Stage, meanwhile: Callable[[], object]) -> None:
        """Execute a stage that others wait for. The next `run` draws its figures, and saves its notebook."""
        try:
            self._do([self._job(stage, self._execute_with_queue)], 1, meanwhile)
        except MseError:
            self._keep(stage)
            raise
        self._undrawn.append(stage)

    def report(self, report: Stage, others: Sequence[Stage], meanwhile: Callable[[], object]) -> None:
        """Execute the report and the last `others`. Each core that they leave free draws its figures."""
        at_once = min(_MOST_AT_ONCE, cores())
        jobs = [
            self._job(report, partial(self._execute_with_queue, is_report=True)),
            *(self._job(stage, self._execute) for stage in others),
            *[Job(partial(self._draw, report))] * at_once,
        ]
        try:
            self._do(jobs, at_once, meanwhile)
        finally:
            self._keep(report)

    def _do(self, jobs: Sequence[Job], at_once: int, meanwhile: Callable[[], object] | None = None) -> None:
        if jobs:
            self._kernels.start(at_once)
            _import_papermill()
            self._kernels.start(min(2, cores()))  # a spare one, since figures are still to come
            do_all(jobs, at_once, self.console, meanwhile)

    def _job(self, stage: Stage, work: Callable[[Stage, int], None]) -> Job:
        return Job(partial(work, stage), stage.title, self._scratch(stage, ".progress"))

    def _execute(self, stage: Stage, threads: int) -> None:
        try:
            with self._named(stage), self._kernel_for(stage, threads) as kernel:
                kernel.execute(_notebook_of(stage), self._scratch(stage, ".ipynb"), self._parameters(stage))
        finally:
            self._keep(stage)

    def _execute_with_queue(self, stage: Stage, threads: int, is_report: bool = False) -> None:
        figures = self._scratch(stage, "")
        with self._named(stage), pictures.open_queue(figures), self._kernel_for(stage, threads) as kernel:
            if is_report:
                kernel.call("mselib.workbook.running.summing_up", "before_report", str(self.folder.path))
            notebook = _notebook_of(stage)
            if not any(
                _FIGURE_FILE.search(cell.source) for cell in notebook.cells if cell.cell_type == "code"
            ):
                kernel.call(pictures.__name__, "use_queue", str(figures))
            kernel.execute(notebook, self._scratch(stage, ".ipynb"), self._parameters(stage))

    def _draw(self, stage: Stage, threads: int) -> None:
        with self._named(stage), self._kernel_for(stage, threads) as kernel:
            kernel.call(pictures.__name__, "draw_queued", str(self._scratch(stage, "")))

    def _complete(self, stage: Stage, threads: int) -> None:
        try:
            self._draw(stage, threads)
        finally:
            self._keep(stage)

    def _kernel_for(self, stage: Stage, threads: int) -> AbstractContextManager[Kernel]:
        return self._kernels.fresh(self._scratch(stage, ".progress"), threads)

    def _scratch(self, stage: Stage, suffix: str) -> Path:
        return self.folder.scratch / Path(stage.output).with_suffix(suffix).name

    def _parameters(self, stage: Stage) -> dict[str, Any]:
        return {"folder": str(self.folder.path), **stage.parameters}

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

    def _keep(self, stage: Stage) -> None:
        if (draft := self._scratch(stage, ".ipynb")).is_file():
            notebook = pictures.with_pictures(
                draft.read_bytes().decode(), self._scratch(stage, ""), self.folder
            )
            self.folder.write(stage.output, notebook)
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
    import nbformat

    try:
        return nbformat.read(stage.notebook, as_version=4)
    except (OSError, ValueError, AttributeError, nbformat.ValidationError) as error:
        raise MseError(f"{stage.notebook} is not a notebook that can be read: {str(error)[:100]}") from None
