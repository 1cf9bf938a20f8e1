"""The settings that say where a stock's data are, and how to read them."""

from pathlib import Path
from typing import Annotated

from pydantic import Field

from mselib.loop.declarations import setting
from mselib.readers.fishery import FisheryData, read_fishery
from mselib.readers.reading import Columns, Reading, Zeros
from mselib.stocks.stock import Settings


class DataSettings(Settings):
    data: Path | Annotated[tuple[Path, ...], Field(min_length=1)] = setting(
        ..., "The table of years, catches and indices, or several to be joined on the year.", fit=True
    )
    columns: Columns | None = setting(
        None, "What the columns are, such as {catch: [Trawl, Line]}. Left out: by their headers.", fit=True
    )
    select: dict[str, str] | None = setting(
        None, "The rows to read from a file of many stocks, such as {Stock: hake}.", fit=True
    )
    sheet: str | None = setting(None, "A workbook's sheet. Left out: the one with the table.", fit=True)
    zeros: Zeros | None = setting(
        None, "A zero in an index: missing, a floor such as 0.01, or keep (for procedures alone).", fit=True
    )
    indices: tuple[str, ...] = setting(
        (), "The indices to use, the main one first. With none listed, all.", fit=True
    )

    @property
    def reading(self) -> Reading:
        return Reading(columns=self.columns, select=self.select or {}, sheet=self.sheet, zeros=self.zeros)

    def read(self, *, needs_index: bool = True) -> FisheryData:
        """The data. Without `needs_index`, a table of catches alone will do."""
        return read_fishery(self.data, self.indices, self.reading, needs_index=needs_index)
