"""Show what a stock has to say about its fits, in a conditioning notebook or a report."""

from collections.abc import Callable, Iterable
from html import escape
from importlib import import_module

import pandas as pd
from matplotlib.figure import Figure

from mselib.errors import MseError
from mselib.stocks.stock import Exhibit
from mselib.workbook.reporting.markup import paragraphs_html, show, table_html, with_index
from mselib.workbook.reporting.pictures import show_figure
from mselib.workbook.studies.study import Study

ShowFigure = Callable[[Figure, str], None]
ShowTable = Callable[[pd.DataFrame, str], None]


def _figure(figure: Figure, caption: str) -> None:
    show_figure(figure, "", caption)


def _table(table: pd.DataFrame, caption: str) -> None:
    show(table_html(with_index(table), caption=caption))


def show_fits(study: Study, figure: ShowFigure = _figure, table: ShowTable = _table) -> None:
    """Show each distinct fit once: the scenarios that share it, its cautions and its exhibits.

    Args:
        study: A study or a workbook.
        figure: Shows a figure with its caption. A report gives one that also numbers and saves it.
        table: The same for a table.
    """
    sharing: dict[str, list[str]] = {}
    for scenario in study.scenarios:
        sharing.setdefault(study.fit(scenario).attrs["checksum"], []).append(scenario)
    for first, *others in sharing.values():
        fit = study.fit(first)
        found = {
            name: study.stock.cautions(study.settings(name), study.fit(name)) for name in (first, *others)
        }
        exhibits = list(study.stock.exhibits(study.settings(first), fit))
        if not exhibits and not any(found.values()):
            continue
        if len(sharing) > 1:
            show(f"<h3>The fit of {escape(first)}</h3>")
        notes = [f"These scenarios share the fit of {first}: {', '.join(others)}."] if others else []
        for caution in dict.fromkeys(caution for cautions in found.values() for caution in cautions):
            where = [name for name, cautions in found.items() if caution in cautions]
            only = f" ({', '.join(where)})" if len(where) < len(found) else ""
            notes.append(f"Caution{only}: {caution}")
        show(paragraphs_html(notes))
        show_exhibits(exhibits, figure, table)


def show_exhibits(
    exhibits: Iterable[Exhibit], figure: ShowFigure = _figure, table: ShowTable = _table
) -> None:
    """Show the `exhibits` in turn. `figure` and `table` are as for `show_fits`."""
    for exhibit in exhibits:
        if exhibit.plot:
            figure(_plot_named(exhibit.plot)(**exhibit.arguments), exhibit.caption)
        elif exhibit.table is not None:
            table(exhibit.table, exhibit.caption)
        else:
            show(paragraphs_html([exhibit.caption]))


def _plot_named(reference: str) -> Callable[..., Figure]:
    """As "fits:index_fits", or only "index_fits" for one that `mselib.plots` itself offers."""
    module, _, name = reference.rpartition(":")
    try:
        return getattr(import_module(f"mselib.plots.{module}".rstrip(".")), name)
    except (ModuleNotFoundError, AttributeError):
        raise MseError(f'An exhibit asks for the plot "{reference}", which mselib.plots lacks.') from None
