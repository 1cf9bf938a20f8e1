"""Any study's results as procedures by statistics, for the general report."""

from functools import cached_property
from itertools import product

import numpy as np
import pandas as pd
import xarray as xr

from mselib.loop.selection import axes_of
from mselib.loop.statistics import TAC_IN_FORCE, Measure, Statistic, summarised, usual_level
from mselib.workbook.book import Workbook
from mselib.workbook.reporting.failures import unusable_shares
from mselib.workbook.reporting.outline import Axis, outline_axes
from mselib.workbook.reporting.scores import flattened, run_label, scenarios_run, scores_of
from mselib.workbook.reporting.tables import wide, without_dust
from mselib.workbook.reporting.verdict import verdict_of
from mselib.workbook.studies import performance
from mselib.workbook.studies.candidates import POINT
from mselib.workbook.studies.study_file import Limit

MOST_DRAWN = 12
_PERIODS = 3
_MOSTLY = 0.5


class Scoreboard:
    """What is compared is `scenario`: the reference set or, in a study with none, the first scenario.

    A procedure here is one variant under one schedule. A set is one more scenario in every table.
    """

    def __init__(self, book: Workbook) -> None:
        self._book, self._judging = book, book.judging
        self.scores = scores_of(book)
        self.labels = [run_label(book, run) for run in book.runs]
        self.scenarios = scenarios_run(book)
        self.sets = [name for name in book.file.sets if self._judging.runs(name)]
        self.scenario = (self.sets or self.scenarios)[0]
        self._runs = self._judging.runs(self.scenario)
        self._compared = [run_label(book, run) for run in self._runs]
        self.model = book.model(self._runs[0].scenario, replicates=1)
        self.yardsticks = [*dict.fromkeys(run_label(book, r) for r in book.runs if r.candidate.is_yardstick)]

    @property
    def scope(self) -> str:
        """Words for `scenario`, or none where there is no other."""
        if self.sets:
            return f' over the set "{self.scenario}"'
        return f" in the scenario {self.scenario}" if len(self.scenarios) > 1 else ""

    @cached_property
    def results(self) -> xr.Dataset:
        """Along a `procedure` dimension. A set's replicates come from its scenarios by their weights."""
        if self.sets:
            names = [self.model.biomass, self.model.index, "catch", "tac", "b_over_bmsy", "f_over_fmsy"]
            chosen = self._judging.sample(self.scenario, list(dict.fromkeys(names)))
        else:
            chosen = self._book.results.isel(run=[self._book.runs.index(run) for run in self._runs])
        chosen = chosen.sel(year=list(self.model.years)).reset_coords(drop=True).rename_dims(run="procedure")
        return chosen.assign_coords(procedure=self._compared)

    @cached_property
    def drawn(self) -> xr.Dataset:
        """As many as a figure has room for: each procedure's first variant, and then its others."""
        names = [run.candidate.name for run in self._runs]
        ranked = sorted(range(len(names)), key=lambda place: names[:place].count(names[place]))
        return self.results.isel(procedure=sorted(ranked[:MOST_DRAWN]))

    @cached_property
    def headings(self) -> dict[str, str]:
        """Each statistic's name, with how it is summarised over replicates."""
        return {name: f"{name} ({score.summarised})" for name, score in self.scores.items()}

    @cached_property
    def table(self) -> pd.DataFrame:
        """Scenario, procedure, statistic, value, mc_error, and the `summary` that gave the value."""
        axes = {"scenario": [run.scenario for run in self._book.runs], "procedure": self.labels}
        tables = []
        for name, score in self.scores.items():
            found = performance.summary(self._book, score.values, score.level)
            numbers = {key: found[key].values for key in ("value", "mc_error")}
            tables.append(pd.DataFrame(axes | {"statistic": name} | numbers))
        for where, name in product(self.sets, self._book.measures):
            tables += self._pooled(name, name, where, scenario=where)
        table = pd.concat(tables)
        order = np.lexsort([table.index, table["scenario"].map([*self.sets, *self.scenarios].index)])
        summaries = {name: score.summarised for name, score in self.scores.items()}
        return (
            table.iloc[order].reset_index(drop=True).assign(summary=lambda t: t["statistic"].map(summaries))
        )

    def grid(self, scenario: str) -> xr.DataArray:
        """The values in one `scenario` or set, by procedure and statistic."""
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
            is_known = first > self.model.years[0] or TAC_IN_FORCE in self._book.results
            since = first - (
                measure.starts_from_tac_in_force and is_known
            )  # the period's first change counts
            when = {"year": last} if measure.summary in ("value", "ratio") else {"years": (since, last)}
            words = summarised(measure, usual_level(measure, None))
            tables += self._pooled(
                name, measure.changed(**when), self.scenario, period=f"{first}-{last}", summary=words
            )
        return pd.concat(tables, ignore_index=True)[
            ["statistic", "procedure", "period", "value", "mc_error", "summary"]
        ]

    def _pooled(self, name: str, statistic: str | Measure, where: str, **keys: str) -> list[pd.DataFrame]:
        found = self._judging.pooled(statistic, where)
        labels = [run_label(self._book, run) for run in self._judging.runs(where)]
        return [
            pd.DataFrame(keys | {"procedure": labels, "statistic": label, "value": value, "mc_error": error})
            for (label, value), (_, error) in zip(
                *(flattened(name, found[key]) for key in found), strict=True
            )
        ]

    @cached_property
    def axes(self) -> dict[str, Axis]:
        """What any stock can be compared on: `catch`, `risk`, the `final` biomass and `variability`."""
        return outline_axes(self._book, self.model, self.scores)

    @property
    def foremost(self) -> list[str]:
        """The three statistics that matter most: the risk, one of the catch, and those that limits hold."""
        of_catch = [
            name for name, score in self.scores.items() if getattr(score.measure, "mean", 0) == "catch"
        ]
        limited = [limit.statistic for limit in self._book.file.limits.values()]
        ranked = dict.fromkeys([self.axes["risk"].statistic, *of_catch[:1], *limited, *self.scores])
        return [name for name in ranked if isinstance(name, str) and name in self.scores][:3]

    @cached_property
    def outline(self) -> xr.Dataset:
        """Each of `axes` by procedure. Only a procedure that `is_contender` can be called the best."""
        values = {
            name: (
                "run",
                self._judging.pooled(axis.statistic, self.scenario, axis.level)["value"].values,
                {"long_name": axis.label},
            )
            for name, axis in self.axes.items()
        }
        coords = {
            "procedure": self._compared,
            "rule": [run.candidate.name for run in self._runs],
            "is_contender": [label not in (*self.yardsticks, *self.unusable) for label in self._compared],
        }
        return xr.Dataset(values, {name: ("run", each) for name, each in coords.items()})

    @cached_property
    def unusable(self) -> dict[str, float]:
        """The procedures most of whose advice was unusable, with that share. Their results are not theirs."""
        runs = pd.DataFrame({"procedure": self.labels, "share": unusable_shares(self._book)})
        judged = [run.scenario not in self._book.file.trials for run in self._book.runs]
        shares = runs[judged].groupby("procedure", sort=False)["share"].mean()
        return shares[shares > _MOSTLY].to_dict()

    @cached_property
    def unconfirmed(self) -> list[str]:
        """The points that a search chose, and that break a limit on its fresh replicates."""
        found = []
        for run, label in zip(self._book.runs, self.labels, strict=True):
            if run.candidate.searched:
                search = self._book.searches.of(run.candidate)
                if not search.picks.loc[search.chosen[run.candidate.levels[POINT]], "met (fresh)"]:
                    found.append(label)
        return list(dict.fromkeys(found))

    @cached_property
    def limits(self) -> pd.DataFrame:
        """Scenario, procedure, limit, value, mc_error, met, and `close`: within two errors of a bound."""
        judged = self.limits_everywhere[self.limits_everywhere["judged"].astype(bool)]
        return judged.drop(columns="judged").reset_index(drop=True)

    @cached_property
    def limits_everywhere(self) -> pd.DataFrame:
        """The same in every scenario and set, with whether it is `judged` there."""
        columns = [
            "scenario",
            "procedure",
            "limit",
            "value",
            "mc_error",
            "met",
            "close",
            "standard",
            "judged",
        ]
        tables, stated = [], self._judging.limits(everywhere=True)
        for name, limit in self._book.file.limits.items():
            rows = self._labelled(stated[stated["limit_name"] == name])
            further = [
                dim for dim in self._book.statistics[limit.statistic].dims if dim not in ("run", "replicate")
            ]
            bounds = [bound for bound in (limit.at_most, limit.at_least) if bound is not None]
            tables.append(
                rows.assign(
                    limit=[" ".join([name, *map(str, row)]) for row in rows[further].to_numpy()],
                    close=np.any(
                        [abs(rows["value"] - bound) < 2 * rows["mc_error"] for bound in bounds], axis=0
                    ),
                    standard=self._standard(limit),
                )
            )
        return pd.concat(tables, ignore_index=True)[columns] if tables else pd.DataFrame(columns=columns)

    def _standard(self, limit: Limit) -> str:
        ends = {"at least": limit.at_least, "at most": limit.at_most}
        bounds = " and ".join(f"{words} {bound:,.10g}" for words, bound in ends.items() if bound is not None)
        return f"{limit.statistic} ({self._judging.summarised(limit.statistic, limit.quantile)}) {bounds}"

    @cached_property
    def changes(self) -> pd.DataFrame:
        """Trial, procedure, statistic, reference, value, change, the change's mc_error, and summary."""
        found = self._judging.changes()
        names = [
            *axes_of(self._book.statistics),
            "statistic",
            "quantile",
            "reference",
            "value",
            "change",
            "mc_error",
        ]
        further = found[[name for name in found if name not in names]].to_numpy()
        suffixes = [", ".join(str(label) for label in row if label != "") for row in further]
        labels = [
            f"{name} ({at})" if at else name for name, at in zip(found["statistic"], suffixes, strict=True)
        ]
        table = self._labelled(found).assign(
            statistic=labels, summary=[self.scores[each].summarised for each in labels]
        )
        columns = ["procedure", "statistic", "reference", "value", "change", "mc_error", "summary"]
        table = table.rename(columns={"scenario": "trial"})[["trial", *columns]]
        return table.sort_values("trial", key=lambda trials: trials.map(self.scenarios.index), kind="stable")

    @cached_property
    def drivers(self) -> pd.DataFrame:
        """How risk and catch go with each of the model's parameters, across replicates."""
        tables = [
            self._labelled(self._judging.drivers(axis.statistic, self.scenario)).assign(statistic=axis.name)
            for axis in (self.axes["risk"], self.axes["catch"])
        ]
        columns = [
            "statistic",
            "procedure",
            "parameter",
            "label",
            "correlation",
            "mc_error",
            "low",
            "high",
            "share",
        ]
        return pd.concat(tables, ignore_index=True)[columns]

    def _labelled(self, rows: pd.DataFrame) -> pd.DataFrame:
        """With the full label in the place of the procedure's name."""
        axes = {
            name: each.values for name, each in axes_of(self._book.statistics).items() if name != "scenario"
        }
        labels = dict(zip(zip(*axes.values(), strict=True), self.labels, strict=True))
        return rows.assign(procedure=[labels[tuple(row)] for row in rows[list(axes)].to_numpy()])

    def verdict(self) -> list[str]:
        """The result, in a few sentences."""
        return verdict_of(self, self._book.file)
