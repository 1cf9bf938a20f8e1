"""The advice on one page, for the meeting that sets the TAC."""

from collections.abc import Sequence
from html import escape
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from mselib.loop.step_table import readable
from mselib.plots.lettering import font_notice
from mselib.plots.monitoring import real_over_simulated
from mselib.plots.style import keep_colours, png_of
from mselib.words import named_or_counted
from mselib.workbook.book import Workbook
from mselib.workbook.commands.advise_checks import simulated_range
from mselib.workbook.commands.advise_text import amount_of
from mselib.workbook.commands.playback import readable_series
from mselib.workbook.reporting.blocks import blocks_of
from mselib.workbook.reporting.markup import figure_html, paragraphs_html, table_html
from mselib.workbook.reporting.page import framed
from mselib.workbook.reporting.word import word_of
from mselib.workbook.storage.folder import file_name

if TYPE_CHECKING:
    from mselib.workbook.commands.advise import Advised

# What one page has room for.
_MOST_PROCEDURES, _MOST_INDICES, _MOST_REASONS, _LETTERS_OF_NOTES = 8, 5, 4, 900
_YEARS_BEFORE, _YEARS_AFTER = 10, 1


def write_sheet(
    book: Workbook, found: dict[str, Any], advised: Sequence["Advised"], procedure: str | None
) -> list[Path]:
    """Write it in advice/, as HTML and for Word. `found` is what the command prints."""
    title, shown = f"Advice for {found['year']}: {found['study']}", advised[:_MOST_PROCEDURES]
    notes = [*_by_procedure(shown, "warnings"), *found["warnings"], *found["doubts"], " ".join(found["read"])]
    body = f"<h1>{escape(title)}</h1>{_opening(advised)}{_table(shown, len(advised))}{_figure(shown)}"
    page = framed(f'<div class="sheet">{body}<div class="notes">{_notes(notes)}</div></div>', title)
    stem = f"advice/advice_{found['year']}" + (f"_{file_name(procedure)}" if procedure else "")
    word = word_of(blocks_of(page), title, is_sheet=True)
    return [book.folder.write(f"{stem}.html", page), book.folder.write(f"{stem}.docx", word)]


def _opening(advised: Sequence["Advised"]) -> str:
    first, reasons = advised[0].advice, _by_procedure(advised, "reasons")
    said = [f"{first['procedure']}: {amount_of(first)} ({first['note']})."] * (len(advised) == 1)
    if not reasons:
        is_checked = any(each.advice["checks"] for each in advised)
        said += [
            "No exceptional circumstances were found."
            + " There is no new index value to check against the simulations." * (not is_checked)
        ]
    html = f'<div class="headline">{paragraphs_html(said)}</div>' if said else ""
    if reasons:
        more = [f"The command lists {len(reasons) - _MOST_REASONS} more."] * (len(reasons) > _MOST_REASONS)
        listed = escape(" ".join([*reasons[:_MOST_REASONS], *more]))
        lead = "<strong>Exceptional circumstances: review them before the advice is used.</strong>"
        html = f'<p class="notice">{lead} {listed}</p>{html}'
    return html


def _by_procedure(advised: Sequence["Advised"], key: str) -> list[str]:
    """Each sentence once, those that hold for every procedure first."""
    holds: dict[str, list[str]] = {}
    for each in advised:
        for text in each.advice[key]:
            holds.setdefault(text, []).append(each.advice["procedure"])

    def whose(names: list[str]) -> str:
        return named_or_counted(names, _MOST_REASONS, "procedure", "; ")

    return [
        text if len(names) == len(advised) else f"For {whose(names)}: {text}"
        for text, names in sorted(holds.items(), key=lambda item: -len(item[1]))
    ]


def _table(shown: Sequence["Advised"], count: int) -> str:
    if count == 1:
        if (working := shown[0].working) is None:
            return ""
        rows = [
            (label, "; ".join(filter(None, (how, note))), value) for label, how, value, note in working.rows()
        ]
        return table_html(
            pd.DataFrame(rows, columns=["quantity", "working", "value"]), "Table 1", "The decision."
        )
    status = {True: "declared", False: "none", None: "no index to check"}
    table = pd.DataFrame(
        {
            "procedure": one["procedure"],
            "advice": amount_of(one),
            "TAC before": "" if pd.isna(one["previous_tac"]) else readable(one["previous_tac"]),
            "why": one["note"],
            "exceptional circumstances": status[one["exceptional_circumstances"]],
        }
        for one in (each.advice for each in shown)
    )
    which = (
        f"The first {len(shown)} of {count} procedures." if count > len(shown) else "Each procedure's advice."
    )
    return table_html(table, "Table 1", f"{which} With --procedure NAME, the sheet works one out in full.")


def _figure(shown: Sequence["Advised"]) -> str:
    playback = shown[0].playback
    first, last = (
        playback.years.start - _YEARS_BEFORE,
        max([playback.years[-1] + _YEARS_AFTER, *playback.real.known(playback.index)]),
    )
    series = {}
    for name in [*readable_series(playback), "catch"]:
        known = playback.studied(name) | playback.real.known(name)
        values = {year: value for year, value in known.items() if year >= first}
        if (values and name not in playback.fixed) or name in (playback.index, "catch"):
            series[name] = pd.Series(values, dtype=float)
    units = {name: playback.variables[name].units for name in series}
    names = [*list(series)[:-1][:_MOST_INDICES], "catch"]
    labels = {name: name if units[name] in ("1", "") else f"{name} ({units[name]})" for name in names}
    ranges = [
        (label, each.advice["procedure"], year, *ends)
        for name, label in labels.items()
        for each in shown
        for year in range(playback.years.start, last + 1)
        if (ends := simulated_range(each.simulated, name, year))
    ]
    keep_colours(each.advice["procedure"] for each in shown)
    figure = real_over_simulated(
        pd.DataFrame({label: series[name] for name, label in labels.items()}).sort_index(),
        pd.DataFrame(ranges, columns=["series", "procedure", "year", "low", "high"]),
        pd.Series(
            {year: tac for year, tac in playback.real.known("tac").items() if year >= first}, dtype=float
        ),
    )
    caption = "The real data. A bar holds the central 95% of a procedure's simulations for that year."
    return figure_html(png_of(figure), "Figure 1", caption + font_notice(figure))


def _notes(notes: Sequence[str]) -> str:
    kept: list[str] = []
    while len(kept) < len(notes) and sum(map(len, kept)) < _LETTERS_OF_NOTES:
        kept.append(notes[len(kept)])
    more = [f"The command prints {len(notes) - len(kept)} more notes."] * (len(kept) < len(notes))
    return paragraphs_html([*kept, *more])
