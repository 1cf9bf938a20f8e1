"""What a report notebook calls to show its text, figures and tables, and to save them."""

import os
import re
from collections.abc import Callable, Mapping, Sequence
from functools import cached_property
from html import escape
from typing import Any

import pandas as pd
import xarray as xr
from matplotlib.figure import Figure
from numpy.typing import ArrayLike

from mselib.errors import MseError
from mselib.loop.selection import Results
from mselib.plots.style import keep_colours
from mselib.resources import PARAMS
from mselib.workbook.book import Workbook
from mselib.workbook.doubts import doubts_of
from mselib.workbook.reporting.agreement import checked, scored, tidied
from mselib.workbook.reporting.assumptions import assumptions_table
from mselib.workbook.reporting.departures import paper_of, what_if_notice
from mselib.workbook.reporting.failures import failures_table
from mselib.workbook.reporting.findings import Findings, bootstrap_error, could_turn
from mselib.workbook.reporting.lineup import Lineup
from mselib.workbook.reporting.markup import LABEL, paragraphs_html, show, table_html, with_index
from mselib.workbook.reporting.pictures import show_figure
from mselib.workbook.running.parameters import refuse_unlisted
from mselib.workbook.storage.folder import file_name
from mselib.workbook.storage.spreadsheets import csv_text

_NUMBERED = re.compile(LABEL)
_MOST_ROWS = 60
_NOT_ADVICE = (
    "The operating model is our reconstruction from what was published, and not the original. "
    "These results are for study and teaching, and not for management advice."
)


class Report(Workbook):
    """A finished study, and the means to write it up in a notebook. All text is shown as plain text.

    Args:
        folder: The study's output folder.
        paper: The shipped study that the notebook was written for, such as "sbt-2005". The report then
            knows what a what-if has added and dropped. Left out, it is told by the study's report or title.
    """

    def __init__(self, folder: str | os.PathLike[str], *, paper: str | None = None) -> None:
        if paper:  # a notebook that names none may be a user's own, with parameters that it never lists
            refuse_unlisted()
        super().__init__(folder)
        self._findings = Findings()
        keep_colours(self.file.procedures)
        self.results  # noqa: B018  (so that all that follows describes the study as it was run)
        self._paper = paper_of(self, paper)
        self._lineup = Lineup(self, self._paper)
        self._notice = what_if_notice(self, self._paper)
        self._has_headline = False
        if self._notice:
            show(f'<p class="notice">{escape(self._notice)}</p>')

    def say(self, *paragraphs: str) -> None:
        """Show prose whose numbers were computed.

        Args:
            paragraphs: The text of each paragraph.
        """
        show(paragraphs_html(paragraphs))

    def headline(self, *paragraphs: str) -> None:
        """Show a result in a box, with every doubt about it. The first box should answer the title.

        In a paper's report, the first box also says that the model is a reconstruction, and not for advice.

        Args:
            paragraphs: The text of each paragraph.
        """
        marked = "".join(
            f'<p class="doubt"><strong>Caution.</strong> {escape(text)}</p>' for text in self._doubts
        )
        if self._paper and not self._has_headline:
            marked += f'<p class="standing">{_NOT_ADVICE}</p>'
        self._has_headline = True
        show(f'<div class="headline">{paragraphs_html(paragraphs)}{marked}</div>')

    @cached_property
    def _doubts(self) -> list[str]:
        return doubts_of(self)

    def heading(self, text: str, level: int = 2) -> None:
        """Show a heading that holds a name from the study.

        Args:
            text: The heading.
            level: 1 is the report's title. Levels 2 and 3 are listed in the contents.
        """
        show(f"<h{level:d}>{escape(text)}</h{level:d}>")

    def figure(self, label: int | str, figure: Figure, caption: str) -> None:
        """Show a figure, and save it in figures/ as PNG and SVG.

        Args:
            label: Its number, such as 7, "2.1" or "A2.1", or else a word for one that has no number.
            figure: A Matplotlib figure.
            caption: What it shows. The contents list it by the first sentence.
        """
        stem = f"figures/figure_{_stem(label, digits=2)}"
        show_figure(figure, _title("Figure", label), caption, self.folder, stem)

    def table(
        self,
        label: int | str | None,
        table: pd.DataFrame,
        caption: str = "",
        *,
        shown: pd.DataFrame | None = None,
    ) -> None:
        """Save a table in tables/, and show it. A named index becomes the first columns.

        Args:
            label: Its number or a word, as for `figure`. None shows it without saving it.
            table: The values to save.
            caption: What it shows. The contents list it by the first sentence.
            shown: A tidied form to show in its place. An empty one shows nothing.
        """
        if label is not None:
            stem = f"table_{_stem(label)}" if _title("Table", label) else _stem(label)
            self.folder.write(f"tables/{stem}.csv", csv_text(with_index(table)))
        if shown is None or not shown.empty:
            show(table_html(with_index(table if shown is None else shown), _title("Table", label), caption))

    def published(self, name: str) -> pd.DataFrame:
        """A paper's printed numbers, as shipped.

        Args:
            name: A file in params/published without its ".csv", such as "sbt_2005".

        Returns:
            A row for each number. Every column but `value` is text, exactly as printed.
        """
        table = pd.read_csv(PARAMS / "published" / f"{name}.csv", dtype=str, keep_default_na=False)
        return table.assign(value=table["value"].astype(float))

    def comparison(self, table: pd.DataFrame) -> None:
        """Save comparison.csv, which sets our values beside the paper's.

        Args:
            table: Any key columns, and published, reproduced, mc_error, role and perhaps note. The role is
                "calibrated" where something was fitted to the value, "informed" where a choice was made
                with it in view, and "predicted" where it is blind.
        """
        self.folder.write("comparison.csv", csv_text(checked(table)))

    def scores(
        self, comparison: pd.DataFrame, by: str | Sequence[str] = "table", *, relative: bool = False
    ) -> pd.DataFrame:
        """How far our values are from the published ones. Only the role "predicted" belongs in a headline.

        Args:
            comparison: As for `comparison`, with each distinct result once.
            by: The columns to group by, besides the role. `[]` gives one row for each role.
            relative: Whether to divide each error by the published value.

        Returns:
            For each group and role: the number of `values`, the `median` and 90th percentile (`p90`) of the
            absolute error, and `within_mc_error`, the share that are within two standard errors of the
            published value. That share leaves out values that have no Monte Carlo error.
        """
        return scored(comparison, by, relative)

    def agreement(
        self,
        label: int | str | None,
        comparison: pd.DataFrame,
        caption: str = "",
        by: str | Sequence[str] = "table",
        *,
        relative: bool = False,
    ) -> None:
        """Show and save the table of `scores`, with a caption that says how they are made.

        Args:
            label: The table's number or a word, as for `table`.
            comparison: As for `comparison`, with each distinct result once.
            caption: What is compared.
            by: The columns to group by, besides the role.
            relative: Whether to divide each error by the published value.
        """
        scores = scored(comparison, by, relative)
        shown, method = tidied(scores, relative)
        self.table(
            label, scores, f"{caption or 'Agreement with the published values.'} {method}", shown=shown
        )

    def finding(
        self,
        claim: str,
        holds: bool,
        evidence: str,
        *,
        role: str | None = None,
        margin: ArrayLike | None = None,
        mc_error: ArrayLike | None = None,
    ) -> None:
        """Record one of the paper's claims, as computed, in findings.csv. `findings` shows them.

        Args:
            claim: What the paper says.
            holds: Whether it is so on our model.
            evidence: The numbers that decide it, as a sentence.
            role: "predicted" (the default), "informed" or "calibrated", as for `comparison`.
            margin: How far the result is from the claim's threshold: positive where the claim holds. An
                array means that the claim needs all of them to be positive.
            mc_error: The standard error of each margin. If two of them could turn the verdict, the report
                says so.
        """
        self._findings.record(claim, holds, evidence, role, could_turn(margin, mc_error))
        self.folder.write("findings.csv", csv_text(self._findings.saved()))

    def mc_error(self, function: Callable[..., xr.DataArray], *values: xr.DataArray) -> xr.DataArray:
        """The Monte Carlo error of any summary over replicates, such as a difference between two medians.

        It is a bootstrap with 200 seeded resamples. Runs share their random numbers, so each resample takes
        the same replicates from all of them. Stratified replicates have a smaller error than this.

        Args:
            function: Takes the `values`, and reduces them over "replicate". It must name each dimension that
                it reduces or indexes, since it is handed one more.
            values: Arrays with the same `replicate` dimension.

        Returns:
            The standard error of `function(*values)`, in its shape and units.
        """
        return bootstrap_error(function, values)

    def tally(self) -> str:
        """Count the findings recorded so far.

        Returns:
            A sentence or two for a headline. Only blind findings are counted as holding.
        """
        return self._findings.tally()

    def findings(self, caption: str = "") -> None:
        """Show the findings recorded so far.

        Args:
            caption: Left out: the `tally`.
        """
        self.folder.write("findings.csv", csv_text(self._findings.saved()))
        if (table := self._findings.shown()).empty:
            self.say(self.tally())
        self.table(None, table, caption or self.tally(), shown=table)

    def has(self, what: str | None = None, /, **where: Any) -> bool:
        """Whether the study has the runs that a part of the report needs, which a what-if may have dropped.

        `if report.has("Figure 1", procedure=["CMP_1", "CMP_2"], schedule="d"): ...`

        Args:
            what: The part's name. If it is given and a run is lacking, a note says that the part is left
                out. In a shipped study that has not been changed, that is an error instead.
            where: A level or a list of levels for each axis, and for `statistic`.

        Returns:
            True if every combination was run. A run that lacks an axis matches any level of it.
        """
        lacking = self._lineup.lacking(where)
        if lacking and what:
            if self._paper and not self._notice:
                raise MseError(f"{what} cannot be made: {self._paper.name} has no {lacking}.")
            note = f"Left out: {what}. This study has no {lacking}."
            show(f'<p class="notes left-out">{escape(note)}</p>')
        return not lacking

    def added(self, axis: str) -> list[str]:
        """What a what-if has added to the paper's study.

        Args:
            axis: "procedure", "scenario" or "schedule".

        Returns:
            The names of those that are run, in the study's order.
        """
        return self._lineup.added(axis)

    def lineup(self, axis: str, papers: Sequence[str], /, **where: Any) -> list[str]:
        """The levels that a figure or table should show: the paper's that are left, and the added ones.

        Args:
            axis: An axis of the runs, such as "procedure".
            papers: The levels that the paper shows.
            where: A level, or a list of which any will do, for other axes.

        Returns:
            Those of `papers` that are run there, and then the added ones that are. It may be empty.
        """
        return self._lineup.levels(axis, papers, where)

    def select(self, values: Results, by: str | Sequence[str] = (), **where: Any) -> Results:
        """As `mse.select`, for a study that a what-if may have changed.

        Args:
            values: Results or statistics, with a `run` dimension.
            by: The axes to unstack into dimensions.
            where: A level or a list of levels for each axis. Levels in a list that were not run are skipped.

        Returns:
            The matching runs. Where a what-if has added a grid or variants, their first level is taken.
        """
        return self._lineup.select(values, by, where)

    def additions(self, statistics: Mapping[str, str] | None = None, /, **where: Any) -> None:
        """Show a section that sets whatever a what-if has added beside the paper's. Else show nothing.

        The tables are saved as added_procedures.csv, added_scenarios.csv and added_schedules.csv.

        Args:
            statistics: A heading for each statistic to show. Dropped ones are skipped. Left out: all.
            where: The main case: one level for each axis or further dimension, such as `area="T"`. Left out:
                the first scenario and schedule. An addition that was not run there is shown where it was.
        """
        if not any(map(self.added, ("procedure", "scenario", "schedule"))):
            return
        labels = {name: label for name, label in (statistics or {}).items() if name in self.measures}
        labels = labels or {name: name for name in self.measures}
        labels = {name: f"{label}: {self.judging.summarised(name)}" for name, label in labels.items()}
        self.heading("What this study adds to the paper's")
        for axis, table in self._lineup.beside(labels, where):
            fixed = [name for name in table if name not in ("procedure", *labels.values())]
            fixed = [name for name in fixed if name != axis and table[name].nunique() == 1]
            place = ", ".join(f"{name} {table[name].iloc[0]}" for name in fixed)
            caption = f"Added {axis}s beside the paper's. Added: {', '.join(self.added(axis))}. "
            caption += f"All rows have {place}. " * bool(place) + "Every run is in statistics.csv."
            caption += f" The first {_MOST_ROWS} rows are shown, of {len(table)}." * (len(table) > _MOST_ROWS)
            self.table(f"added_{axis}s", table, caption, shown=table.drop(columns=fixed).head(_MOST_ROWS))

    def assumptions(self, *, number: int | None = None) -> None:
        """Show every setting that was assumed, recalled, reconstructed or calibrated.

        Args:
            number: The table's number in its caption. Its file is tables/assumptions.csv either way.
        """
        self._named_table(
            "assumptions",
            number,
            assumptions_table(self),
            "Values that were not published. Each is a setting.",
        )

    def failures(self, *, number: int | None = None) -> None:
        """Show, for each procedure, how often advice was unusable, a fit failed or the catch fell short.

        Args:
            number: The table's number in its caption. Its file is tables/failures.csv either way.
        """
        caption = (
            "What went wrong, over all runs and replicates. Unusable advice leaves the TAC as it was. "
            "A fit that did not converge, or stopped at a bound, is flagged and its best point is used. "
            "No replicate is dropped."
        )
        self._named_table("failures", number, failures_table(self), caption)

    def _named_table(self, name: str, number: int | None, table: pd.DataFrame, caption: str) -> None:
        self.table(name, table, shown=table.iloc[:0])
        if len(table):
            show(table_html(with_index(table), _title("Table", number), caption))


def _title(kind: str, label: int | str | None) -> str:
    return f"{kind} {label}" if _NUMBERED.fullmatch(str(label)) else ""


def _stem(label: int | str, digits: int = 1) -> str:
    if not _NUMBERED.fullmatch(str(label)):
        return file_name(str(label))
    return re.sub(r"^\d+", lambda number: number[0].zfill(digits), str(label)).replace(".", "_")
