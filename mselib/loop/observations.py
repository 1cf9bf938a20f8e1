"""What a procedure is allowed to see."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from mselib.errors import MseError, nearest, unknown
from mselib.loop.arrays import Array, read_only, summed
from mselib.loop.control import TAC, Control


@dataclass(frozen=True, eq=False, repr=False)
class Series:
    """One observed series, indexed by calendar year and cut at its lag. A missing year is NaN.

    `series[2003]` and the summaries over years give one value for each replicate.
    """

    name: str
    """Its key among the observations, such as "cpue"."""
    years: range
    """The calendar years that it covers."""
    _rows: Sequence[Array]
    labels: Mapping[str, Sequence[Any]] = field(default_factory=dict)
    """The axes that follow replicate and year, such as age or area, each with its labels."""
    _table: "Table | None" = None

    def __repr__(self) -> str:
        return f"Series({self.name!r}, {self.years.start}-{self.years.stop - 1}, axes={list(self.labels)})"

    def __len__(self) -> int:
        return len(self.years)

    def __getitem__(self, year: int) -> Array:
        return self._rows[self._position(year)]

    def __iter__(self) -> Iterator[Array]:
        return iter(self._rows)

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> Array:
        return np.array(self.values, dtype=dtype, copy=copy)

    @cached_property
    def values(self) -> Array:
        """A read-only array of shape (replicate, year, ...)."""
        self._check_begun()
        return read_only(self._table.of(self._rows) if self._table else np.stack(self._rows, axis=1))

    @property
    def latest(self) -> Array:
        """The last year's values."""
        self._check_begun()
        return self._rows[-1]

    def between(self, first: int, last: int) -> "Series":
        """A span of years.

        Args:
            first: The first calendar year.
            last: The last, which is included. The series must cover both.

        Returns:
            The series over those years.
        """
        if last < first:
            raise MseError(f"{self.name}: there are no years from {first} to {last}.")
        window = slice(self._position(first), self._position(last) + 1)
        return Series(self.name, self.years[window], self._rows[window], self.labels)

    def last(self, count: int) -> "Series":
        """The latest years.

        Args:
            count: How many. Years with no value count among them.

        Returns:
            The series over those years.
        """
        return self.between(self.years.stop - count, self.years.stop - 1)

    def at(self, **where: Any) -> "Series":
        """Choose on the further axes, as in `series.at(age=4)`.

        Args:
            **where: For each axis, one label or a list of them.

        Returns:
            The series at those labels. One label drops its axis, and a list keeps it.
        """
        rows, labels = self._rows, dict(self.labels)
        for axis, wanted in where.items():
            if axis not in labels:
                raise unknown(f"an axis of {self.name}", axis, labels)
            known, many = list(labels[axis]), np.ndim(wanted) > 0
            for label in wanted if many else [wanted]:
                if label not in known:
                    raise unknown(f"on the {axis} axis of {self.name}", label, known)
            places = [known.index(label) for label in wanted] if many else known.index(wanted)
            rows = [read_only(row.take(places, axis=1 + list(labels).index(axis))) for row in rows]
            labels[axis] = list(wanted) if many else []
            if not many:
                del labels[axis]
        return Series(self.name, self.years, rows, labels)

    def mean(self) -> Array:
        """The mean over years, skipping missing ones, of shape (replicate, ...)."""
        return _mean_over_years(np.array(self._rows))

    def geometric_mean(self) -> Array:
        """The geometric mean over years, skipping missing ones, of shape (replicate, ...)."""
        with np.errstate(divide="ignore"):
            return np.exp(_mean_over_years(np.log(self._rows)))

    def _check_begun(self) -> None:
        if not self.years:
            raise MseError(f"{self.name} has no values yet. Give the model a history, or decide later.")

    def _position(self, year: int) -> int:
        if year not in self.years:
            self._check_begun()
            known = f"{self.years.start} to {self.years.stop - 1}"
            raise MseError(f"{self.name} is known from {known}, and not for {year}.")
        return int(year) - self.years.start


def _mean_over_years(by_year: Array) -> Array:
    if not (missing := np.isnan(by_year)).any():
        return summed(by_year) / len(by_year)
    with np.errstate(invalid="ignore"):
        return summed(np.where(missing, 0, by_year)) / np.sum(~missing, axis=0)


class Table:
    """One series by (replicate, year, ...), so that each decision copies only the years that are new.

    It is filled when asked, and so never holds a year that has not been released.
    """

    def __init__(self, most_years: int) -> None:
        self._most_years, self._filled = most_years, 0
        self._values: Array | None = None

    def of(self, rows: Sequence[Array]) -> Array:
        new = rows[self._filled :]
        if self._values is None or not all(np.can_cast(row.dtype, self._values.dtype) for row in new):
            count, *rest = rows[0].shape
            dtype = np.result_type(*{row.dtype for row in rows})
            self._values, self._filled, new = np.zeros((count, self._most_years, *rest), dtype), 0, rows
        if len(new):
            np.stack(new, axis=1, out=self._values[:, self._filled : len(rows)])
            self._filled = len(rows)
        return self._values[:, : len(rows)]


@dataclass(frozen=True, eq=False, repr=False)
class Observations(Mapping[str, Series]):
    """All that a procedure knows at a decision. `data["cpue"]` is a `Series`."""

    year: int
    """The year whose TAC is being set."""
    tac: Array
    """The TAC in force, for each replicate. NaN where an effort or a harvest rate is in force."""
    allocation: Mapping[str, Array]
    """The TAC in force for each area or fleet, where the stock has them."""
    decisions_made: int
    """How many decisions came before this one."""
    memory: Mapping[str, Array]
    """What the procedure asked to remember. Empty at the first decision."""
    _series: Mapping[str, Series]
    _index: str
    _in_force: Control | None = None  # left out: the TAC alone

    @property
    def effort(self) -> Array:
        """The effort in force, or the fleets' mean weighted by their shares. NaN where none is."""
        return read_only(self._control.effort)

    @property
    def harvest_rate(self) -> Array:
        """Likewise the harvest rate."""
        return read_only(self._control.harvest_rate)

    @property
    def measures(self) -> Mapping[str, Array]:
        """Each of the stock's own measures, such as a least size. NaN where none is in force."""
        return {name: read_only(values) for name, values in self._control.measures.items()}

    def by_fleet(self, kind: str) -> Mapping[str, Array]:
        """What is in force for each area or fleet.

        Args:
            kind: "tac", "effort" or "harvest_rate".

        Returns:
            One value a replicate for each, by name. NaN where another kind is in force.
        """
        return self._control.by_fleet(kind)

    @property
    def _control(self) -> Control:
        return self._in_force or Control.of(TAC, self.tac, {})

    @property
    def index(self) -> Series:
        """The stock's main index of abundance, whatever its name."""
        return self[self._index]

    def __getitem__(self, name: str) -> Series:
        if name not in self._series:
            raise KeyError(f"{name} is not observed. {nearest(name, self._series)}")
        return self._series[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._series)

    def __len__(self) -> int:
        return len(self._series)

    def __repr__(self) -> str:
        seen = ", ".join(f"{name} to {series.years.stop - 1}" for name, series in self.items())
        return f"Observations(for the TAC of {self.year}: {seen})"
