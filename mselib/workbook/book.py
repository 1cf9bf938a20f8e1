"""A study in its output folder: what the notebooks of the stages work with."""

import os
import re
import unicodedata
from collections.abc import Hashable, Iterable, Sequence
from contextlib import closing, nullcontext, suppress
from functools import cached_property
from itertools import count

import pandas as pd
import xarray as xr

from mselib.errors import MseError, warn
from mselib.loop.cluster import connect
from mselib.loop.selection import axes_of
from mselib.loop.summaries import Level
from mselib.workbook.running.units import Units
from mselib.workbook.storage import netcdf
from mselib.workbook.storage.folder import Folder
from mselib.workbook.storage.keys import key_of, source_key
from mselib.workbook.storage.results import MANIFEST, open_results, stitched
from mselib.workbook.studies import performance
from mselib.workbook.studies.judging import Judging
from mselib.workbook.studies.searches import Searches
from mselib.workbook.studies.study import Study
from mselib.workbook.studies.yaml_file import Document

_STATISTICS = "statistics.nc"


class Workbook(Study):
    """The study that `mse run` saved in a folder, with its fits, tunings and results.

    Args:
        folder: The output folder. It holds study.yaml.
    """

    def __init__(self, folder: str | os.PathLike[str]) -> None:
        self.folder = Folder(folder)
        if not (self.folder / "study.yaml").is_file():
            raise MseError(
                f"{self.folder.path} has no study.yaml. Make it with `mse run STUDY --out {folder}`."
            )
        super().__init__(Document.read(self.folder / "study.yaml"), self.folder)
        self.units = Units(self, self.folder)

    @property
    def searches(self) -> Searches:
        """The study's searches for the best trade-offs, which are stored in the folder."""
        return self.tunings.searches

    def condition(self, recondition: bool = False) -> pd.DataFrame:
        """Get every scenario's fit, and keep it in the folder.

        Args:
            recondition: Whether to fit them all again, though a fit is stored.

        Returns:
            A row for each `scenario`, with where its `fit` came from and its `file`.
        """
        rows = []
        for scenario in self.scenarios:
            settings = self.settings(scenario)
            fit = self.fits.refit(settings) if recondition else self.fits.get(settings)
            self.fits.keep(settings)
            origin = (
                "the stored fit that ships with mselib"
                if fit.attrs["origin"] == "shipped"
                else "fitted to the data"
                if fit.variables
                else "none: the model takes only its settings"
            )
            rows.append({"scenario": scenario, "fit": origin, "file": f"model/{self.fits.name(settings)}"})
        return pd.DataFrame(rows)

    def simulate(
        self, scenario: str | None = None, scheduler: str | None = None, workers: int | None = None
    ) -> xr.Dataset:
        """Simulate what is not yet stored of a scenario.

        Args:
            scenario: Left out: the study's first.
            scheduler: The address of a Dask cluster to do the work.
            workers: Or else how many processes to share it among, for a costly procedure of your own. In a
                script, make the call under `if __name__ == "__main__":`.

        Returns:
            The scenario's results, lazily, as from `open_results`. The attribute `blocks_computed` counts the
            blocks that were simulated now.
        """
        self.settings(scenario)
        scenario = scenario or self.scenarios[0]
        with closing(connect(scheduler)) if scheduler else nullcontext() as client:
            computed = self.units.simulate(scenario, client, workers)
        if self.units.are_all_stored():
            self.collect()
        return stitched(self.folder, self.units.addresses(scenario)).assign_attrs(blocks_computed=computed)

    def collect(self) -> list[dict]:
        """Find the finished runs and, once all are there, write the manifest for `open_results`.

        Returns:
            For each finished run, its `axes` and the `files` that hold it.
        """
        runs = self.units.addresses()
        if len(runs) == len(self.runs):
            tunings = {candidate.label: self.tunings.file(candidate) for candidate in self.tunings.asked}
            searches = {candidate.label: self.searches.file(candidate) for candidate in self.searches.asked}
            found = {"tunings": tunings} | ({"searches": searches} if searches else {})
            self.folder.write_json(MANIFEST, {"study": self._study_key(), **found, "runs": runs})
        return runs

    @cached_property
    def results(self) -> xr.Dataset:
        """As from `open_results`. From now on, procedures have the tunings that gave these results."""
        results, manifest = open_results(self.folder.path), self.folder.read_json(MANIFEST) or {}
        if manifest.get("study") != self._study_key():
            raise MseError(
                f"The results in {self.folder.path} are unfinished, or its study has changed since. "
                f'Finish them with: mse run "{self.folder / "study.yaml"}" --out "{self.folder.path}"'
            )
        self.tunings.recall(manifest["tunings"])
        self.searches.recall(manifest.get("searches", {}))
        return results

    def _study_key(self) -> str:
        """Of the study and its data and Python. A report's notebook may change freely."""
        return key_of(self.folder / "study.yaml", [p for p in self.inputs.copies() if p.suffix != ".ipynb"])

    @cached_property
    def statistics(self) -> xr.Dataset:
        """Each statistic by run and replicate. `select` works on it as on the results."""
        definitions = [(name, self.measure_key(name)) for name in self.measures]
        code = source_key("loop/statistics.py", "workbook/studies/performance.py")
        key = key_of(self.folder.read_json(MANIFEST), definitions, code)
        with suppress(netcdf.DamagedFileError):
            stored = netcdf.load(self.folder / _STATISTICS)
            if stored.attrs.get("key") == key and stored.attrs.get("checksum") == netcdf.checksum(stored):
                names = {each.attrs["long_name"]: name for name, each in stored.data_vars.items()}
                values = xr.Dataset({name: stored[names[name]] for name in self.measures})
                order = stored.attrs["axes"].split()
                return values.drop_vars(order).assign_coords({axis: stored[axis].variable for axis in order})
        values = performance.measured(self, self.results)
        for name in self.measures:
            values[name].attrs["long_name"] = name
        stored = values.rename(_variable_names(self.measures, taken=[*values.coords, *values.dims]))
        axes = " ".join(axes_of(values))
        stamped = stored.assign_attrs(key=key, axes=axes, checksum=netcdf.checksum(stored))
        self.folder.write(_STATISTICS, netcdf.netcdf_bytes(stamped))
        return values

    @cached_property
    def judging(self) -> Judging:
        """Its statistics over scenarios and weighted sets, with their limits."""
        return Judging(self)

    def summary(self, statistic: str, quantile: Level | None = None) -> xr.Dataset:
        """Summarise one statistic over replicates. `summaries` has the values over each set.

        Args:
            statistic: Its name in the study.
            quantile: From 0 to 1, or "mean". Left out: the statistic's own, or else the median, or the mean
                of a probability.

        Returns:
            Its `value` and standard error `mc_error`, in its own units, by run and any area or fleet.
        """
        level = self.judging.level(statistic, quantile)
        return performance.summary(self, self.statistics[statistic], level)

    def summaries(self, quantiles: Sequence[Level] | None = None) -> pd.DataFrame:
        """Summarise every statistic over replicates.

        Args:
            quantiles: Each from 0 to 1, or "mean". Left out: those of statistics.csv.

        Returns:
            A table of the axes and any area or fleet, then statistic, quantile, value and mc_error. Each set
            has rows of its own, with its name as their scenario.
        """
        return self.judging.summaries(quantiles)

    def limits(self) -> pd.DataFrame:
        """Check each run against the study's limits.

        Returns:
            A table of the axes, then limit_name, value, mc_error and met. In a study with sets, a limit has
            rows only for the set that it is judged on.
        """
        for sentence in self.judging.unsaid().values():
            warn(sentence)
        return self.judging.limits()


def _variable_names(statistics: Iterable[str], taken: Iterable[Hashable]) -> dict[str, str]:
    """For each statistic a distinct name that netCDF accepts: B2022/B2004 becomes B2022_over_B2004."""
    names: dict[str, str] = {}
    used = set(taken)
    for statistic in statistics:
        words = unicodedata.normalize("NFC", statistic)
        for sign, word in {"/": "over", "<": "below", ">": "above", "%": "percent"}.items():
            words = words.replace(sign, f" {word} ")
        name = stem = "_".join(re.findall(r"\w+", words))[:60] or "statistic"
        for number in count(2):
            if name not in used:
                break
            name = f"{stem}_{number}"
        used.add(name)
        names[statistic] = name
    return names
