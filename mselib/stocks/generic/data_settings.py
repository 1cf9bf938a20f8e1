"""The settings that say where a stock's data are, and how to read them."""

import math
from dataclasses import replace
from pathlib import Path
from typing import Annotated, Any, Self

from pydantic import Field

from mselib.errors import MseError
from mselib.loop.declarations import setting
from mselib.readers.fishery import FisheryData, read_fishery
from mselib.readers.reading import Columns, Headers, Reading, Zeros
from mselib.readers.updates import read_catches
from mselib.stocks.stock import Settings

_ERRORS_NOT_USED = (
    "The table's yearly errors are not used in the fit. To use them, set `history: stochastic`, or name them "
    "under `columns`."
)


class DataSettings(Settings):
    data: Path | Annotated[tuple[Path, ...], Field(min_length=1)] | None = setting(
        None, "The table of years, catches and indices, or several to be joined on the year.", fit=True
    )
    columns: Columns | None = setting(
        None, "What the columns are, such as {catch: [Trawl, Line]}. Left out: by their headers.", fit=True
    )
    select: dict[str, str] | None = setting(
        None, "The rows to read from a file of many stocks, such as {Stock: hake}.", fit=True
    )
    worksheet: Headers | None = setting(
        None, "A workbook's sheet, or several to be joined. Left out: the one with the table.", fit=True
    )
    zeros: Zeros | None = setting(
        None, "A zero in an index: missing, a floor such as 0.01, or keep (for procedures alone).", fit=True
    )
    indices: tuple[str, ...] = setting(
        (), "The indices to use, the main one first. With none listed, all.", fit=True
    )

    @property
    def reading(self) -> Reading:
        return Reading(
            columns=self.columns, select=self.select or {}, worksheet=self.worksheet or (), zeros=self.zeros
        )

    def read(self, *, needs_index: bool = True) -> FisheryData:
        """The data. Without `needs_index`, a table of catches alone will do."""
        if not self.data:
            raise MseError("model.data is missing.")
        data = read_fishery(self.data, self.indices, self.reading, needs_index=needs_index)
        # A study that asks for neither keeps the numbers that it has always had.
        if data.log_sds and self.columns is None and getattr(self, "history", None) == "deterministic":
            return replace(data, log_sds={}, doubts=[*data.doubts, _ERRORS_NOT_USED])
        return data

    def span(self) -> tuple[int, range] | None:
        if not self.data:
            return None
        past = self.read(needs_index=False).years
        return past.start, range(past.stop, past.stop + self.years)  # type: ignore[attr-defined]

    def is_of_one_stock_with(self, other: Self) -> bool:
        """Studies from `mse init` share their names, so the catches tell them apart. A few may be revised."""
        if not (self.data and other.data):
            return self.data == other.data
        now, then = (read_catches(each.data, each.reading) for each in (self, other))
        same = [math.isclose(now[year], then[year], rel_tol=0.1) for year in now.keys() & then.keys()]
        return 2 * sum(same) > len(same)

    def is_read_as(self, fit: Any) -> bool:
        """Whether a stored fit was made from these data. One with no account may be of a misreading."""
        if "read" in fit.attrs or not self.data:
            return True
        data = self.read()
        now = [value for series in (data.catch, *data.indices.values()) for value in series]
        then = [*fit["catch"].values, *fit["observed"].values.ravel()]
        if data.log_sds or len(now) != len(then) or list(data.indices) != list(fit["series"].values):
            return False
        return all(a == b or (math.isnan(a) and math.isnan(b)) for a, b in zip(now, then, strict=True))
