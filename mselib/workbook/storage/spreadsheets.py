"""Write CSV in which users' text stays text."""

from typing import Any

import pandas as pd


def as_text(value: Any) -> Any:
    """The `value`, with an apostrophe before it if it is text that a spreadsheet would run as a formula."""
    if not isinstance(value, str) or not value.lstrip(" ").startswith(("=", "+", "-", "@", "\t", "\r")):
        return value
    try:
        float(value)
    except ValueError:
        return f"'{value}"
    return value


def csv_text(table: pd.DataFrame) -> str:
    """The `table` as CSV, without its index."""
    safe = table.copy()
    for position, dtype in enumerate(table.dtypes):
        if not pd.api.types.is_numeric_dtype(dtype):
            safe.isetitem(position, table.iloc[:, position].astype(object).map(as_text))
    safe.columns = [
        as_text(" ".join(map(str, name)).strip() if isinstance(name, tuple) else name) for name in table
    ]
    return safe.to_csv(index=False, lineterminator="\n")
