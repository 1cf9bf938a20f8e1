"""Lay out long tables of values and their errors for a page."""

import numpy as np
import pandas as pd

from mselib.loop.step_table import readable


def with_errors(table: pd.DataFrame, *, finer: bool = False) -> list[str]:
    """Each row's value ± its Monte Carlo error, to the digits that the error allows.

    Args:
        table: With the columns value, mc_error, and statistic or limit.
        finer: Whether to give the error two figures, for a value that may lie just either side of a limit.

    Returns:
        The text for each row.
    """
    texts = []
    for value, error in zip(without_dust(table), table["mc_error"], strict=True):
        if np.isfinite(value) and value and 0 < error < np.inf:
            digits = -int(np.floor(np.log10(max(error / 10**finer, abs(value) / 1000))))
            value, error = (
                f"{round(number, digits):,.{max(digits, 0)}f}"
                for number in (value, max(error, 10.0**-digits))
            )
            texts.append(f"{value} ± {error}")
        else:
            texts.append(readable(value))
    return texts


def with_changes(table: pd.DataFrame) -> list[str]:
    """As `with_errors`, for the change in each row of the `table`, with its sign."""
    texts = with_errors(table.assign(value=table["change"]))
    return [
        f"+{text}" if change > 0 and text != "0" else text
        for change, text in zip(table["change"], texts, strict=True)
    ]


def without_dust(table: pd.DataFrame) -> pd.Series:
    """The values of the `table`, but 0 for what is left of a collapsed stock, such as 5e-11."""
    size = table["value"].abs()
    largest = size.groupby(table["statistic" if "statistic" in table else "limit"].to_numpy()).transform(
        "max"
    )
    # A ratio to a collapsed stock can be vast, and must not make dust of ordinary values.
    return table["value"].mask((size < 1e-5 * largest.clip(upper=1000)) & np.isfinite(largest), 0)


def wide(table: pd.DataFrame, rows: list[str], columns: str, cells: object) -> pd.DataFrame:
    """Spread a long table out.

    Args:
        table: The long table.
        rows: Its columns that are to label the rows.
        columns: The one that is to label the columns.
        cells: What to show, one for each row of `table`.

    Returns:
        The cells, with rows and columns in their order of appearance.
    """
    spread = table.assign(cell=cells).pivot(index=rows, columns=columns, values="cell")
    return spread.loc[table.set_index(rows).index.unique(), table[columns].unique()]


def grouped(table: pd.DataFrame) -> pd.DataFrame:
    """The `table`, with the outer label of its rows written only where it changes."""
    if table.index.nlevels < 2:
        return table
    labels = table.index.to_frame(index=False)
    outer = labels.iloc[:, 0]
    labels.isetitem(0, outer.where(outer != outer.shift(), ""))
    return table.set_axis(pd.MultiIndex.from_frame(labels))


def page_wide(table: pd.DataFrame, characters: int = 115) -> list[pd.DataFrame]:
    """A `table` of text, cut into as few even sets of columns as will fit a line of `characters`."""
    labels = sum(
        min(max(len(str(label)) for label in level), 30) + 3 for _, level in table.index.to_frame().items()
    )
    widths = [max(map(len, [*cells, *str(name).split()])) + 3 for name, cells in table.items()]
    count = min(len(widths), -(-sum(widths) // max(characters - labels, 40)))
    return [table.iloc[:, part] for part in np.array_split(range(len(widths)), count)]
