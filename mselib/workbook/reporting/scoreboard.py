"""Any study's results as procedures by statistics, for the general report."""

from functools import cached_property
from itertools import product
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from mselib.loop.statistics import Statistic
from mselib.loop.step_table import readable
from mselib.loop.summaries import Level
from mselib.workbook.book import Workbook
from mselib.workbook.reporting.scores import flattened, run_label, scenarios_run, scores_of, total
from mselib.workbook.reporting.tables import wide, without_dust
from mselib.workbook.studies import performance

MOST_DRAWN = 12
_PERIODS = 3


class Scoreboard:
    """Its `results` are those of the first scenario, along a `procedure` dimension."""

    def __init__(self, book: Workbook) -> None:
        self._book = book
        self.scores = scores_of(book)
        self.labels = [run_label(book, run) for run in book.runs]
        self.scenarios = scenarios_run(book)
        self.scenario = self.scenarios[0]
        self.model = book.model(self.scenario, replicates=1)
        self._first = [k for k, run in enumerate(book.runs) if run.scenario == self.scenario]
        self.results = self._by_label(book.results.sel(year=list(self.model.years)), self._first)

    def _by_label(self, data: xr.Dataset, runs: list[int]) -> xr.Dataset:
        chosen = data.isel(run=runs).reset_coords(drop=True).rename_dims(run="procedure")
        return chosen.assign_coords(procedure=[self.labels[k] for k in runs])

    @cached_property
    def drawn(self) -> xr.Dataset:
        """As many as a figure has room for: each procedure's first variant, and then its others."""
        names = [self._book.runs[k].candidate.name for k in self._first]
        ranked = sorted(range(len(names)), key=lambda place: names[:place].count(names[place]))
        return self.results.isel(procedure=sorted(ranked[:MOST_DRAWN]))

    @cached_property
    def table(self) -> pd.DataFrame:
        """Scenario, procedure, statistic, value and mc_error. A value is a median, or a probability."""
        axes = {"scenario": [run.scenario for run in self._book.runs], "procedure": self.labels}
        table = pd.concat(
            pd.DataFrame(axes | {"statistic": name} | self._summary(score.values, score.level))
            for name, score in self.scores.items()
        )
        order = np.lexsort([table.index, table["scenario"].map(self.scenarios.index)])
        return table.iloc[order].reset_index(drop=True)

    def grid(self, scenario: str) -> xr.DataArray:
        """One scenario's values, by procedure and statistic."""
        rows = self.table[self.table["scenario"] == scenario]
        return xr.DataArray(wide(rows, ["procedure"], "statistic", without_dust(rows)))

    def by_period(self) -> pd.DataFrame:
        """The statistics that name no years of their own, in each third of the projection."""
        measures = {
            name: measure
            for name, measure in self._book.measures.items()
            if isinstance(measure, Statistic) and measure.year is None and measure.years is None
        } or {"Mean catch": Statistic(mean="catch"), "Mean biomass": Statistic(mean=self.model.biomass)}
        periods = np.array_split(self.model.years, max(1, min(_PERIODS, len(self.model.years) // 2)))
        tables = []
        for (name, measure), years in product(measures.items(), periods):
            first, last = int(years[0]), int(years[-1])
            when = {"year": last} if measure.summary in ("value", "ratio") else {"years": (first, last)}
            for label, values in flattened(name, self._measured(measure.changed(**when))):
                keys = {
                    "statistic": label,
                    "procedure": values["procedure"].values,
                    "period": f"{first}-{last}",
                }
                level = performance.usual_level(measure, values)
                tables.append(pd.DataFrame(keys | self._summary(values, level)))
        return pd.concat(tables, ignore_index=True)

    @cached_property
    def outline(self) -> xr.Dataset:
        """Medians that any stock has: `catch`, its `variability`, and the `final` biomass."""
        has_msy, biomass, years = "b_over_bmsy" in self.results, self.model.biomass, self.model.years
        measures = {
            "catch": (Statistic(mean="catch"), f"Mean catch ({self.model.variables['catch'].units})"),
            "variability": (Statistic(aav="catch", times=100), "Yearly change in catch (%)"),
            "final": (Statistic(value="b_over_bmsy"), f"B/BMSY in {years[-1]}")
            if has_msy
            else (Statistic(ratio=biomass, over=years[0]), f"Biomass in {years[-1]} over that in {years[0]}"),
        }
        return xr.Dataset(
            {
                name: self._measured(measure, in_total=True).median("replicate").assign_attrs(long_name=label)
                for name, (measure, label) in measures.items()
            }
        ).assign_coords(rule=("run", [self._book.runs[k].candidate.name for k in self._first]))

    def _totals(self, results: xr.Dataset) -> xr.Dataset:
        return results.assign({name: total(results[name]) for name in ("catch", self.model.biomass)})

    def _measured(self, measure: Statistic, *, in_total: bool = False) -> xr.DataArray:
        parts = performance.in_parts(self.results, "procedure")
        values = [measure(self._totals(part) if in_total else part) for part in parts]
        return xr.concat(values, "procedure").swap_dims(procedure="run")

    def _summary(self, values: xr.DataArray, level: Level) -> dict[str, Any]:
        summary = performance.summary(self._book, values, level)
        return {name: summary[name].values for name in ("value", "mc_error")}

    @cached_property
    def limits(self) -> pd.DataFrame:
        """Scenario, procedure, limit, value, mc_error, met, and `close`: within two errors of a bound."""
        tables, stated = [], self._book.limits()
        for name, limit in self._book.file.limits.items():
            rows = stated[stated["limit_name"] == name]
            each = len(rows) // len(self.labels)  # a statistic by area has several rows a run
            further = [
                dim for dim in self._book.statistics[limit.statistic].dims if dim not in ("run", "replicate")
            ]
            bounds = [bound for bound in (limit.at_most, limit.at_least) if bound is not None]
            tables.append(
                rows[["scenario", "value", "mc_error", "met"]].assign(
                    procedure=np.repeat(self.labels, each),
                    limit=[" ".join([name, *map(str, row)]) for row in rows[further].to_numpy()],
                    close=np.any(
                        [abs(rows["value"] - bound) < 2 * rows["mc_error"] for bound in bounds], axis=0
                    ),
                )
            )
        columns = ["scenario", "procedure", "limit", "value", "mc_error", "met", "close"]
        return pd.concat(tables, ignore_index=True)[columns] if tables else pd.DataFrame(columns=columns)

    def verdict(self) -> list[str]:
        """The result, in a few sentences."""
        outline = self.outline.to_dataframe().set_index("procedure")
        unit, final = self.model.variables["catch"].units, self.outline["final"].attrs["long_name"]

        def best(rows: pd.DataFrame, column: str) -> str:
            name = rows[column].fillna(-np.inf).idxmax()
            catch, biomass = (readable(float(f"{rows.loc[name, key]:.3g}")) for key in ("catch", "final"))
            return f"{name} (median {catch} {unit} a year; {final}: {biomass})"

        where = f" in the scenario {self.scenario}" if len(self.scenarios) > 1 else ""
        if len(outline) == 1:
            summary = [f"The one procedure tested{where} is {best(outline, 'catch')}."]
        else:
            summary = [
                f"The highest mean catch{where} comes from {best(outline, 'catch')}, and the largest final "
                f"stock from {best(outline, 'final')}."
            ]
        if self.limits.empty:
            return [*summary, "The study states no limits, so no procedure is ruled out."]
        judged, everywhere, caveats = self._judged()
        met = judged.groupby("procedure", sort=False)["met"].all()
        passed = met.index[met.astype(bool)].tolist()
        if not passed:
            opening = f"No procedure meets all the study's limits{everywhere}.{self._nearest(judged)}"
            return [opening, *summary, *caveats]
        names = f": {'; '.join(passed)}" if len(passed) <= MOST_DRAWN else ""
        opening = f"{len(passed)} of {len(met)} procedures meet{'s' * (len(passed) == 1)} the study's limits"
        among = outline[outline.index.isin(passed)]
        if len(among) > 1:
            summary = [f"Among those, the highest mean catch{where} comes from {best(among, 'catch')}."]
        return [f"{opening}{everywhere}{names}.", *summary, *caveats]

    def _judged(self) -> tuple[pd.DataFrame, str, list[str]]:
        """The limits of the procedures that faced every scenario, words for that, and any caveat."""
        faced = self.limits.groupby("procedure", sort=False)["scenario"].nunique()
        spared = faced.index[faced < len(self.scenarios)].tolist()
        if len(spared) == len(faced):
            return self.limits, " in the scenarios that each was run in", []
        names = "; ".join(spared) if len(spared) <= MOST_DRAWN else f"{len(spared)} procedures"
        return (
            self.limits[~self.limits["procedure"].isin(spared)],
            " in every scenario" if len(self.scenarios) > 1 else "",
            [f"Not run in every scenario, and so not judged against the limits: {names}."] if spared else [],
        )

    def _nearest(self, judged: pd.DataFrame) -> str:
        """With a single one-sided limit, it is plain which procedure comes nearest."""
        (name, limit), *others = self._book.file.limits.items()
        worst = judged.groupby("procedure", sort=False)["value"].agg(
            "max" if limit.at_least is None else "min"
        )
        if others or None not in (limit.at_least, limit.at_most) or worst.isna().all():
            return ""
        best = worst.idxmin() if limit.at_least is None else worst.idxmax()
        return f' The nearest to "{name}" is {best}, at {worst[best]:,.3g}.'
