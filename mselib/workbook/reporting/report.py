"""What a report notebook calls to show its text, figures and tables, and to save them."""

import os
import re
from html import escape

import pandas as pd
from matplotlib.figure import Figure

from mselib.errors import MseError
from mselib.plots.lettering import font_notice
from mselib.plots.style import keep_colours, png_and_svg_of
from mselib.resources import PARAMS
from mselib.workbook.book import Workbook
from mselib.workbook.doubts import doubts_of
from mselib.workbook.reporting.assumptions import assumptions_table
from mselib.workbook.reporting.departures import what_if_notice
from mselib.workbook.reporting.failures import failures_table
from mselib.workbook.reporting.markup import figure_html, paragraphs_html, show, table_html, with_index
from mselib.workbook.storage.folder import file_name
from mselib.workbook.storage.spreadsheets import csv_text

_COMPARED = ["published", "reproduced", "mc_error", "role"]
_NUMBERED = re.compile(r"[A-Z]{0,2}\d+(\.\d+)?[a-z]?")


class Report(Workbook):
    """A finished study, and the means to write it up. All text is shown as plain text.

    A `label` is the paper's number, such as 7, "2.1" or "A2.1", or else a word for one that has no number.
    """

    def __init__(self, folder: str | os.PathLike[str]) -> None:
        super().__init__(folder)
        self._findings: dict[str, tuple[bool, str]] = {}
        keep_colours(self.file.procedures)
        self.results  # noqa: B018  (so that all that follows describes the study as it was run)
        if notice := what_if_notice(self):
            show(f'<p class="notice">{escape(notice)}</p>')

    def say(self, *paragraphs: str) -> None:
        """Show prose whose numbers were computed."""
        show(paragraphs_html(paragraphs))

    def headline(self, *paragraphs: str) -> None:
        """Show the result that the report opens with. Every doubt about it is added."""
        marked = "".join(
            f'<p class="doubt"><strong>Caution.</strong> {escape(text)}</p>' for text in doubts_of(self)
        )
        show(f'<div class="headline">{paragraphs_html(paragraphs)}{marked}</div>')

    def heading(self, text: str, level: int = 2) -> None:
        """Show a heading that holds a name from the study. Level 1 is the report's title."""
        show(f"<h{level:d}>{escape(text)}</h{level:d}>")

    def figure(self, label: int | str, figure: Figure, caption: str) -> None:
        """Show a figure, and save it in figures/ as PNG and SVG."""
        png, svg = png_and_svg_of(figure)
        self.folder.write(f"figures/figure_{_stem(label, digits=2)}.png", png)
        self.folder.write(f"figures/figure_{_stem(label, digits=2)}.svg", svg)
        show(figure_html(png, _title("Figure", label), caption + font_notice(figure)))

    def table(
        self,
        label: int | str | None,
        table: pd.DataFrame,
        caption: str = "",
        *,
        shown: pd.DataFrame | None = None,
    ) -> None:
        """Save a table in tables/, and show it or its tidied form `shown`. A label of None only shows it.

        A named index becomes the first columns.
        """
        if label is not None:
            stem = f"table_{_stem(label)}" if _title("Table", label) else _stem(label)
            self.folder.write(f"tables/{stem}.csv", csv_text(with_index(table)))
        if shown is None or not shown.empty:
            show(table_html(with_index(table if shown is None else shown), _title("Table", label), caption))

    def published(self, name: str) -> pd.DataFrame:
        """A paper's printed numbers, as shipped. Every column but `value` is text, exactly as printed."""
        table = pd.read_csv(PARAMS / "published" / f"{name}.csv", dtype=str, keep_default_na=False)
        return table.assign(value=table["value"].astype(float))

    def comparison(self, table: pd.DataFrame) -> None:
        """Save comparison.csv: the key columns, then published, reproduced, mc_error, role and any note."""
        if not set(_COMPARED) <= set(table) or not table["role"].isin(["calibrated", "predicted"]).all():
            raise MseError(
                f"A comparison needs the columns {', '.join(_COMPARED)}; role is calibrated or predicted."
            )
        last = [*_COMPARED, *(["note"] if "note" in table else [])]
        self.folder.write(
            "comparison.csv", csv_text(table[[name for name in table if name not in last] + last])
        )

    def finding(self, claim: str, holds: bool, evidence: str) -> None:
        """Record one of the paper's claims, as computed, in findings.csv. `findings` shows them."""
        self._findings[claim] = bool(holds), evidence
        table = self._findings_table()
        self.folder.write("findings.csv", csv_text(table.assign(holds=table["holds"].map(str).str.lower())))

    def findings(self, caption: str = "") -> None:
        """Show the findings recorded so far."""
        table = self._findings_table()
        self.table(
            None, table, caption or f"{table['holds'].sum()} of {len(table)} findings hold on our model."
        )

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

    def _findings_table(self) -> pd.DataFrame:
        rows = [(claim, holds, evidence) for claim, (holds, evidence) in self._findings.items()]
        return pd.DataFrame(rows, columns=["finding", "holds", "evidence"])


def _title(kind: str, label: int | str | None) -> str:
    return f"{kind} {label}" if _NUMBERED.fullmatch(str(label)) else ""


def _stem(label: int | str, digits: int = 1) -> str:
    if not _NUMBERED.fullmatch(str(label)):
        return file_name(str(label))
    return re.sub(r"^\d+", lambda number: number[0].zfill(digits), str(label)).replace(".", "_")
