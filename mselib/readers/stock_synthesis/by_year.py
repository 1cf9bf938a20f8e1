"""Turn a report's long tables into arrays by year."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from mselib.errors import MseError
from mselib.loop.arrays import Array
from mselib.readers.stock_synthesis.data import BENCHMARK
from mselib.readers.stock_synthesis.sections import Table

MAX_VALUES = 30_000_000  # in one array


@dataclass(frozen=True, eq=False)
class Axes:
    """The sizes of a model."""

    years: range
    forecast_years: int
    seasons: int
    areas: int
    fleets: int
    ages: int
    pattern: Array  # (morph,)
    sex: Array
    settlement: Array
    birth_season: Array
    morph_numbers: Array  # as the report counts them, which may leave gaps

    @property
    def rows(self) -> int:
        return len(self.years) + self.forecast_years + 1

    @property
    def morphs(self) -> int:
        return len(self.sex)

    @property
    def sexes(self) -> int:
        return int(self.sex.max()) + 1

    def places(self, table: Table, name: str) -> tuple[Array, int]:
        """Each row's place on the axis that a column names, or -1, and the size of that axis."""
        if name == "yr":
            year = table.whole("yr", -10_000) - self.years.start
            is_kept = (year >= 0) & (year < self.rows - 1)
            return np.where(year == -3, self.rows - 1, np.where(is_kept, year, -1)), self.rows
        if name == "morph":
            matches = table.whole("morph")[:, None] == self.morph_numbers
            return np.where(matches.any(axis=1), matches.argmax(axis=1), -1), self.morphs
        sizes = {"seas": self.seasons, "area": self.areas, "fleet": self.fleets, "sex": self.sexes}
        return table.whole(name, 1, sizes[name]) - 1, sizes[name]

    def spread(self, table: Table, names: Sequence[str], values: Array) -> Array:
        """`values`, by row of the table, on the axes of these columns. What has no row is NaN."""
        places, sizes = zip(*(self.places(table, name) for name in names), strict=True)
        array = blank(table.file, *sizes, *values.shape[1:])
        keep = np.all([place >= 0 for place in places], axis=0)
        array[tuple(place[keep] for place in places)] = values[keep]
        return array

    def at_age(self, table: Table) -> Array:
        return table.block(table.place("0"), self.ages)

    def carried(self, array: Array, zeros_are_gaps: bool = False) -> Array:
        """Give each year with no values those of the year before. The benchmark takes the last year's."""
        is_gap: Array = ~np.all(array >= 0, axis=-1)
        if zeros_are_gaps:
            is_gap |= (array == 0).all(axis=-1)
        is_gap[BENCHMARK] |= not np.nansum(array[BENCHMARK])  # as in a run with no reference points
        for row in range(1, self.rows - 1):
            fill = is_gap[row] & ~is_gap[row - 1]
            array[row][fill], is_gap[row][fill] = array[row - 1][fill], False
        array[BENCHMARK][is_gap[BENCHMARK]] = array[len(self.years) - 1][is_gap[BENCHMARK]]
        return np.where(array > -1e-9, np.maximum(array, 0), np.nan)


def blank(file: str, *sizes: int) -> Array:
    if np.prod(sizes, dtype=float) > MAX_VALUES:
        shape = " × ".join(map(str, sizes))
        raise MseError(f"{file} has a table of {shape} values, and the limit is {MAX_VALUES:,}.")
    return np.full(sizes, np.nan)
