"""Line an ICES stock's tables up by year and age."""

from pathlib import Path

import numpy as np
import pandas as pd

from mselib.errors import MseError
from mselib.loop.arrays import Array
from mselib.readers.ices import IcesStock

_NEEDED = {
    "stock_weight": "weights in the stock (wstock.csv, sw.dat or west.txt)",
    "catch_weight": "weights in the catch (wcatch.csv, cw.dat or weca.txt)",
    "maturity": "maturity (maturity.csv, mo.dat or matprop.txt)",
    "mortality": "natural mortality (natmort.csv, nm.dat or natmor.txt)",
}
_LEAST_YEARS = 5


class Aligned:
    """Each table as (year, age), for the years and ages of the fit. Years of forecast are left off."""

    def __init__(self, stock: IcesStock, folder: Path) -> None:
        self.stock, self.notes, tables = stock, [], stock.tables  # type: ignore[var-annotated]
        if "numbers" not in tables or "fishing" not in tables:
            raise MseError(
                f"{folder.name} holds an assessment's inputs, but not its fit. Export the fitted "
                "numbers and F at "
                "age as natage.csv and fatage.csv, each with the columns Year and one for each age. In R: "
                "ntable(fit) and faytable(fit) for SAM, or stock.n() and harvest() for an FLStock."
            )
        if missing := [what for name, what in _NEEDED.items() if name not in tables]:
            raise MseError(f"{folder.name} has no file of {', or of '.join(missing)}.")
        self.ages = range(tables["numbers"].columns[0], tables["numbers"].columns[-1] + 1)
        known = [
            tables[name].dropna(how="all").index
            for name in ("numbers", "fishing", "catch_numbers", "total_catch")
            if name in tables
        ]
        first = max((years.min() for years in known[:2] if len(years)), default=0)
        self.years = range(first, min(years.max() if len(years) else -1 for years in known) + 1)
        if len(self.years) < _LEAST_YEARS or len(self.ages) < 2:
            raise MseError(
                f"{folder.name}: the numbers, F and catches must share at least {_LEAST_YEARS} years "
                "and two ages."
            )

    def fitted(self, name: str) -> Array:
        """N or F. F may stop at a younger age, which then stands for the older ones."""
        table = self.stock.tables[name].reindex(index=self.years)
        return self._complete(name, table.reindex(columns=self.ages, method="ffill"))

    def input(self, name: str, most: float = 1e9, weights: str = "catch_numbers") -> Array:
        """Ages beyond the plus group are pooled, by the numbers caught. An input's last year holds on."""
        table = self.stock.tables[name].dropna(how="all")
        if len(table) and (last := table.index.max()) < self.years[-1]:
            self.notes.append(
                f"{self.stock.files[name]} ends in {last}, and that year stands for the later ones."
            )
        table = table.reindex(index=self.years, method="ffill")
        older = table.loc[:, self.ages[-1] :]
        if older.shape[1] > 1 and self.stock.has_plus_group and weights in self.stock.tables:
            numbers = self.stock.tables[weights].reindex_like(older).where(older.notna()).clip(lower=0)
            pooled = (older * numbers).sum(axis=1) / numbers.sum(axis=1)
            table[self.ages[-1]] = pooled.fillna(older.iloc[:, 0])
        values = self._complete(name, table.reindex(columns=self.ages, method="ffill"))
        if (values > most).any():
            raise MseError(
                f"{self.stock.files[name]} has a value of {values.max():g}, and the most is {most:g}."
            )
        return values

    def landed_share(self) -> Array:
        """Of the numbers caught. A file with values above 1 holds the numbers landed."""
        tables = self.stock.tables
        if "landed" not in tables:
            return np.ones((len(self.years), len(self.ages)))
        if not (tables["landed"] > 1.001).any(axis=None):
            return self.input("landed", 1.001).clip(max=1)
        if "catch_numbers" not in tables:
            raise MseError(
                f"{self.stock.files['landed']} holds numbers landed, so it needs the catch numbers, cn.dat."
            )
        landed, caught = (
            self.summed(tables[name].reindex(index=self.years)).reindex(columns=self.ages)
            for name in ("landed", "catch_numbers")
        )
        return (landed / caught.where(caught > 0)).ffill().fillna(1).clip(0, 1).to_numpy()

    def summed(self, table: pd.DataFrame) -> pd.DataFrame:
        """Numbers, with the older ages added to the plus group."""
        return table.T.groupby(np.minimum(table.columns, self.ages[-1])).sum(min_count=1).T

    def summary(self, *names: str) -> Array:
        """The first of these columns that the summary has, or else NaN."""
        summary = self.stock.summary.reindex(self.years)
        values = next(
            (summary[name].to_numpy() for name in names if name in summary), np.full(len(self.years), np.nan)
        )
        return np.where(values > 0, values, np.nan)

    def _complete(self, name: str, table: pd.DataFrame) -> Array:
        if len(gaps := np.argwhere(~(table.to_numpy() >= 0))):
            year, age = self.years[gaps[0][0]], self.ages[gaps[0][1]]
            raise MseError(
                f"{self.stock.files[name]}: the value for age {age} in {year} is missing or below 0."
            )
        return table.to_numpy()
