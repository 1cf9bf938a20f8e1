"""Pieces of HTML for a report, in which users' text stays text."""

from base64 import b64encode
from collections.abc import Iterable
from html import escape
from itertools import groupby
from numbers import Integral, Real
from typing import Any

import numpy as np
import pandas as pd

from mselib.loop.step_table import readable

LABEL = r"[A-Z]{0,2}\d+(?:\.\d+)?[a-z]?"  # of a figure or table that has a number


def show(html: str) -> None:
    """Display this `html` in the notebook that is running."""
    from IPython.display import HTML, display

    # The classes keep Jupyter from reading a name such as $a_b$ as mathematics.
    display(HTML(f'<div class="mathjax_ignore tex2jax_ignore">{html}</div>'))


def paragraphs_html(paragraphs: Iterable[str]) -> str:
    """HTML with each of the `paragraphs` as plain text."""
    return "".join(f"<p>{escape(text)}</p>" for text in paragraphs)


def with_index(table: pd.DataFrame) -> pd.DataFrame:
    """The `table`, with a named index as its first columns."""
    return table.reset_index() if any(table.index.names) else table


def captioned(title: str, caption: str) -> str:
    """HTML for a `caption`, after its `title` in bold, such as "Table 1". The title may be empty."""
    lead = f"<strong>{escape(title)}.</strong> " if title else ""
    return f"<figcaption>{lead}{escape(caption)}</figcaption>"


def figure_html(png: bytes, title: str, caption: str) -> str:
    """HTML that embeds the bytes of a `png`, with its `title` and `caption` below."""
    image = f'<img alt="{escape(title or caption)}" src="data:image/png;base64,{b64encode(png).decode()}">'
    return f"<figure>{image}{captioned(title, caption)}</figure>"


def table_html(table: pd.DataFrame, title: str = "", caption: str = "") -> str:
    """HTML for a `table` without its index, below its `title` and `caption`. Numbers are set right."""
    cells = table.astype(object).map(_cell)
    aligned = [
        "prose"
        if any(
            len(text) > 24 or text[:1].isalpha() or text[:2] in ("✓ ", "✗ ") for text in cells.iloc[:, column]
        )
        else "number"
        for column in range(cells.shape[1])
    ]
    columns = table.columns
    if columns.nlevels > 1:  # a heading with none under it belongs in the last row
        columns = pd.MultiIndex.from_tuples(
            [tuple(sorted(names, key=lambda name: name != "")) for names in columns]
        )
    head = "".join(_spanning_row(columns, level) for level in range(columns.nlevels - 1))
    head += _row("th", [str(name) for name in columns.get_level_values(-1)], aligned)
    body = "".join(_row("td", list(row), aligned) for row in cells.itertuples(index=False))
    grid = f'<div class="scroll"><table><thead>{head}</thead><tbody>{body}</tbody></table></div>'
    return f'<figure class="table">{captioned(title, caption) if title or caption else ""}{grid}</figure>'


def _spanning_row(columns: pd.Index, level: int) -> str:
    """A heading over several columns is written once."""
    cells = ""
    for names, under in groupby(columns, key=lambda names: names[: level + 1]):
        name = escape(str(names[-1]))
        cells += f'<th colspan="{len(list(under))}" class="{"over" if name else ""}">{name}</th>'
    return f"<tr>{cells}</tr>"


def _row(tag: str, texts: list[str], aligned: list[str]) -> str:
    marks = {"✓": " yes", "✗": " no"}
    cells = (
        f'<{tag} class="{kind}{marks.get(text[:1], "")}">{escape(text)}</{tag}>'
        for text, kind in zip(texts, aligned, strict=True)
    )
    return f"<tr>{''.join(cells)}</tr>"


def _cell(value: Any) -> str:
    if isinstance(value, bool | np.bool_):
        return "✓ yes" if value else "✗ no"
    if isinstance(value, Integral):
        return f"{value:,}" if abs(int(value)) >= 10_000 else str(value)  # a year takes no comma
    if isinstance(value, Real):
        return "" if np.isnan(float(value)) else readable(float(value))
    return "" if value is None or value is pd.NA else str(value)
