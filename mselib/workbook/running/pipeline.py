"""`mse run`: condition, tune, simulate and report, skipping whatever has nothing new to do."""

from collections import Counter
from collections.abc import Sequence
from contextlib import closing
from importlib import import_module
from pathlib import Path

from mselib.errors import MseError
from mselib.loop.cluster import connect
from mselib.resources import NOTEBOOKS, PARAMS
from mselib.stocks.downloads import cache_folder
from mselib.workbook.book import Workbook
from mselib.workbook.reporting.departures import what_if_notice
from mselib.workbook.running.kernels import Kernels
from mselib.workbook.running.last_report import PAGE, LastReport
from mselib.workbook.running.stages import Stage, Stages
from mselib.workbook.running.summing_up import stored_doubts
from mselib.workbook.storage import netcdf, store
from mselib.workbook.storage.folder import Folder, file_name
from mselib.workbook.storage.keys import key_of, source_key
from mselib.workbook.storage.results import MANIFEST
from mselib.workbook.studies.checks import check_against_models
from mselib.workbook.studies.study import Study

_STAGES = NOTEBOOKS / "stages"
_ALWAYS_WRITTEN = ("study.yaml", "statistics.csv", "statistics.nc", PAGE, MANIFEST)


def run_study(
    study: Study,
    folder: Folder,
    kernels: Kernels,
    *,
    recondition: bool = False,
    scheduler: str | None = None,
    workers: int | None = None,
) -> Path:
    """Run a study's stages, reusing whatever its output folder already holds.

    Args:
        study: From `load_study`.
        folder: The output folder.
        kernels: They execute its notebooks, and are then stopped.
        recondition: Whether to fit the model again, though a fit is stored.
        scheduler: The address of a Dask cluster to simulate on.
        workers: Or else how many processes to share a costly procedure among.

    Returns:
        The path of report.html. If the run fails, the last good report is kept and marked as earlier.
    """
    if scheduler and workers:
        raise MseError("Give --workers or --scheduler, and not both.")
    folder.read_json(MANIFEST)  # refuses a newer format
    folder.refuse_foreign([*_ALWAYS_WRITTEN, *study.inputs.copies().values()])
    check_against_models(study)
    if scheduler:
        connect(scheduler).close()
    with folder.locked(), LastReport(folder).kept_on_failure():
        study.save(folder)
        stages = Stages(folder, kernels)
        for name in store.remove_damaged(folder):
            stages.console.print(f"{folder / name} is damaged, so its runs will be simulated again.")
        with closing(kernels):
            _Pipeline(stages).run(study, recondition, scheduler, workers)
    return folder / PAGE


class _Pipeline:
    def __init__(self, stages: Stages) -> None:
        self.folder, self.console, self.stages = stages.folder, stages.console, stages
        self.book = Workbook(self.folder.path)

    def run(self, stated: Study, recondition: bool, scheduler: str | None, workers: int | None) -> None:
        """`stated` is the study in the user's own file, which errors cite."""
        book = self.book
        fits = [(each, book.fits.stored(each)) for each in map(book.settings, book.scenarios)]
        recondition |= any(fit is not None and not each.is_read_as(fit) for each, fit in fits)
        conditioning = Stage(
            "Conditioning", book.stock.notebook, "notebooks/condition.ipynb", {"recondition": recondition}
        )
        if is_fitted_now := recondition or any(fit is None for _, fit in fits):
            self.stages.mark(conditioning, None)
            self.stages.run_and_draw_later(conditioning, meanwhile=netcdf.warm_up)
            self.book = book = Workbook(self.folder.path)
        try:
            check_against_models(stated, book)
        except MseError:
            self.stages.run([])  # the fit's notebook is still worth having
            raise
        book.condition()

        if not all(map(book.tunings.is_stored, book.tunings.asked)):
            self.stages.run([Stage("Tuning", _STAGES / "tune.ipynb", "notebooks/tune.ipynb")])
        if not all(map(book.searches.is_stored, book.searches.asked)):
            self.stages.run([Stage("Searching", _STAGES / "search.ipynb", "notebooks/search.ipynb")])
        self._simulate(scheduler, workers)
        if is_fitted_now:
            self.stages.mark(conditioning, self._conditioning_key(conditioning))
        self._report(conditioning)
        for doubt in stored_doubts(self.book):
            if doubt not in stated.unused:  # those were said when the study was read
                self.console.print(f"Caution: {doubt}")

    def _simulate(self, scheduler: str | None, workers: int | None) -> None:
        book, pending = self.book, self.book.units.pending()
        total = sum(unit.run is not None for unit in book.units.of())
        new = sum(unit.run is not None for unit in pending)
        self.console.print(
            f"{len(book.runs):,} runs of {book.replicates:,} replicates, in {total:,} blocks: "
            f"{new:,} to simulate, {total - new:,} reused."
        )
        work = Counter(unit.scenario for unit in pending)
        stages = [
            Stage(
                f"Simulating {scenario}",
                _STAGES / "simulate.ipynb",
                self._simulation_notebook(scenario),
                {"scenario": scenario, "scheduler": scheduler, "workers": workers},
            )
            for scenario, _ in work.most_common()
        ]
        # A scenario that is most of the work gets every core. The rest share them.
        alone = int(bool(work) and max(work.values()) > 0.6 * work.total())
        alone = len(stages) if workers else alone
        self.stages.run(stages[:alone], at_once=1)
        self.stages.run(stages[alone:])
        runs = book.collect()
        if len(runs) < len(book.runs):
            raise MseError("mselib or the output folder was changed while the study ran. Run it again.")
        self._tidy(runs)

    def _simulation_notebook(self, scenario: str) -> str:
        # Some file systems ignore case, and two scenarios may differ in nothing else.
        twins = sum(name.lower() == scenario.lower() for name in self.book.scenarios) > 1
        return f"notebooks/simulate_{file_name(scenario + ' ' * twins)}.ipynb"

    def _tidy(self, runs: Sequence[dict]) -> None:
        """Delete our own files that the study no longer uses."""
        book = self.book
        used = {name for run in runs for name, _ in run["files"]}
        used |= {f"model/{book.fits.name(book.settings(scenario))}" for scenario in book.scenarios}
        used |= {book.tunings.file(candidate) for candidate in book.tunings.asked}
        used |= {book.searches.file(candidate) for candidate in book.searches.asked}
        used |= {self._simulation_notebook(scenario) for scenario in book.scenarios}
        used |= set(book.inputs.copies().values())
        prefixes = ("results/", "model/", "inputs/", "notebooks/simulate_")
        self.folder.remove(
            name for name in self.folder.ours() if name.startswith(prefixes) and name not in used
        )

    def _report(self, conditioning: Stage) -> None:
        book, folder = self.book, self.folder
        report = Stage("The report", book.report_notebook, "notebooks/report.ipynb")
        inputs = [folder / "study.yaml", folder / MANIFEST, *book.inputs.copies()]
        published = sorted((PARAMS / "published").glob("*.csv"))
        keys = {
            report: key_of(self._surroundings(report), inputs, published),
            # With a stored fit this notebook only draws, so it can wait until now, when a core is free.
            conditioning: self._conditioning_key(conditioning),
        }
        last = LastReport(folder)
        if last.is_earlier:
            self.stages.mark(report, None)
        stale = [stage for stage, key in keys.items() if not self.stages.is_current(stage, key)]
        if report in stale:
            self.stages.mark(report, None)
            last.set_aside()
            if notice := what_if_notice(book):
                self.console.print(notice)
            self.stages.report(report, stale[1:], meanwhile=_prepare_page)
        else:
            self.stages.run(stale)
        if conditioning in stale:
            self.stages.mark(conditioning, keys[conditioning])
        if report in stale:
            last.replace(self._page(report))
            self.stages.mark(report, keys[report], ["statistics.csv", *last.files()])

    def _page(self, report: Stage) -> str:
        import nbformat

        from mselib.workbook.reporting.page import page_of

        executed = nbformat.read(self.folder / report.output, as_version=4)
        return page_of(executed, self.book.title)

    def _conditioning_key(self, stage: Stage) -> str:
        fits = [
            (name, self.book.model_key(name), self.book.fit(name).attrs["origin"])
            for name in self.book.scenarios
        ]
        return key_of(self._surroundings(stage), fits)

    def _surroundings(self, stage: Stage) -> str:
        """What any notebook that draws depends on: itself, the library, and which downloads are at hand."""
        at_hand = [name for name in self.book.stock.data_hashes if (cache_folder() / name).is_file()]
        return key_of(stage.notebook, source_key("**/*.py", "**/*.css"), at_hand)


def _prepare_page() -> None:
    """Import what writes the page, while there is nothing else to do here."""
    import_module("mselib.workbook.reporting.page")
