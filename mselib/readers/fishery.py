"""Read a stock's yearly catches and indices of abundance, and say what was read."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

from mselib.errors import MseError, nearest
from mselib.readers import indices as index_reading
from mselib.readers.catches import (
    Catch,
    catches_of,
    check_consecutive,
    no_catch,
    settled_catch,
    spans,
    stated_catch,
)
from mselib.readers.index_errors import Errors, stated_errors
from mselib.readers.indices import Index
from mselib.readers.layouts import Data, layout_of
from mselib.readers.reading import Columns, Reading
from mselib.readers.roles import Roles, index_name, labels
from mselib.readers.series import Column, Layout
from mselib.readers.tables import quoted
from mselib.words import counted

__all__ = ["FisheryData", "index_name", "read_fishery"]

MIN_YEARS, MAX_YEARS = 6, 500
MIN_MAIN_VALUES, MIN_VALUES = 5, 3

ByYear = dict[int, float]


@dataclass(frozen=True)
class FisheryData:
    """Consecutive years. The first of `indices` is the main one, and a gap in a series is NaN."""

    years: range
    catch: list[float]
    indices: dict[str, list[float]]
    headers: dict[str, str]  # of each index, as written
    catch_unit: str | None  # from a header such as "Catch (t)"
    unused: list[str]  # headers of the other columns
    source: str = ""  # the files' names, for messages
    log_sds: dict[str, list[float]] = field(default_factory=dict)  # of the indices that have yearly errors
    fleets: dict[str, list[float]] = field(default_factory=dict)  # parts that add up to the catch, if any
    mean_length: list[float] | None = None
    tac: list[float] | None = None
    fleet_tacs: dict[str, list[float]] = field(default_factory=dict)
    units: dict[str, str] = field(default_factory=dict)  # of the indices and "mean_length", where stated
    zeros: dict[str, list[int]] = field(default_factory=dict)  # the years of zeros that procedures may see
    account: list[str] = field(default_factory=list)  # what was read, a sentence at a time
    doubts: list[str] = field(default_factory=list)  # the guesses that a user should check
    reading: Reading = field(default_factory=Reading)  # what would read the same again, with no guess

    def by_year(self) -> dict[str, ByYear]:
        """Each series as procedures see it, with its zeros: catch, the indices, mean_length and tac."""
        series = {**self.indices, "catch": self.catch, "mean_length": self.mean_length, "tac": self.tac}
        return {
            name: dict(zip(self.years, values, strict=True)) | dict.fromkeys(self.zeros.get(name, ()), 0.0)
            for name, values in series.items()
            if values is not None
        }


def read_fishery(
    data: Data, indices: Sequence[str] = (), reading: Reading | None = None, *, needs_index: bool = True
) -> FisheryData:
    """The data that a model is fitted to: a catch for every year, and indices that may have gaps.

    Args:
        data: A file, or several to be joined on the year.
        indices: The indices to use, the main one first. With none, all, and the longest is the main one.
        reading: What the user says of the columns, rows, sheet and zeros.
        needs_index: Whether a table of catches alone is refused.
    """
    reading = reading or Reading()
    found = Found(layout_of(data, reading), reading)
    roles = found.roles
    if indices:
        found.indices = index_reading.picked_indices(roles, found.indices, indices)
    found.read_catch()
    if found.catch is None:
        raise no_catch(roles)
    check_consecutive(found.catch)
    years = range(min(found.catches), max(found.catches) + 1)
    if len(years) < MIN_YEARS:
        cause = f"the table ends with too few years: {len(years)}. It needs {MIN_YEARS}."
        raise found.catch.columns[0].table.error(-1, cause)
    if not any(found.catches.values()):
        raise MseError(
            f"{roles.layout.source}: every catch is zero, so nothing can be said of the stock's size."
        )

    is_listed = bool(indices) or roles.stated.indices is not None
    if not is_listed:
        found.indices += index_reading.headed_indices(
            roles, may_be_left_over=needs_index and not found.indices
        )
    if needs_index and not found.indices:
        raise index_reading.no_index(roles)
    found.read_indices()
    found.refuse_unknown_indices()
    counts = {index: sum(index.values.get(year, 0) > 0 for year in years) for index in found.indices}
    if not is_listed:
        found.indices.sort(key=lambda index: (-counts[index], index.name))
    for index in found.indices:
        if counts[index] < (least := MIN_MAIN_VALUES if index is found.indices[0] else MIN_VALUES):
            cause = f"{index.header} has values in too few years: {counts[index]}. It needs {least}."
            if others := [
                each.column.label
                for each in found.indices
                if counts[each] >= MIN_VALUES and each is not index
            ]:
                raise roles.refusal(f"{cause} Leave it out", indices=others)
            raise MseError(f"{roles.layout.source}: {cause}")
        if beyond := [year for year, value in index.values.items() if value > 0 and year not in years]:
            roles.doubts.append(f'"{index.header}" is not used in {spans(beyond)}, for want of a catch.')
    found.read_mean_length()
    return found.data(years)


class Found:
    """A reading under way. It starts by taking the columns that the user named, so that no guess can."""

    def __init__(self, layout: Layout, reading: Reading) -> None:
        self.roles = roles = Roles(layout, reading)
        self._errors: dict[str, Errors] = stated_errors(roles)
        self.catch: Catch | None = stated_catch(roles)
        self.indices: list[Index] = index_reading.stated_indices(roles)
        self._stated_indices = list(self.indices)
        self.length, self.tac_column = (
            roles.claim([roles.one(name, role)], role)[0] if name else None
            for role, name in (("mean_length", roles.stated.mean_length), ("tac", roles.stated.tac))
        )
        self.catches: ByYear = {}
        self.fleets: dict[str, ByYear] = {}
        self.lengths: ByYear | None = None
        self.tacs: ByYear | None = None
        self.fleet_tacs: dict[str, ByYear] = {}
        self.fleet_tac_units: dict[str, str] = {}  # where the header gives one

    def sum_fleet_tacs(self) -> None:
        parts = self.fleet_tacs.values()
        self.tacs = {year: sum(part.get(year, math.nan) for part in parts) for year in self.catches}

    def read_catch(self, may_lack: str = "none", fleets: Sequence[str] = ()) -> None:
        self.catch = settled_catch(self.roles, self.catch, fleets)
        if self.catch:
            self.catches, self.fleets = catches_of(self.catch, self.roles, may_lack)

    def read_indices(self) -> None:
        index_reading.read_values(
            self.indices, self.roles, self.catches, self._errors, self.roles.reading.zeros
        )

    def refuse_unknown_indices(self) -> None:
        """Errors and zeros must be of an index, though it need not be one that is picked."""
        roles, known = self.roles, self.indices + self._stated_indices
        zeros = roles.reading.zeros if isinstance(roles.reading.zeros, dict) else {}
        for name in [*self._errors, *zeros]:
            is_unpicked = any(column.meaning.role == "index" for column in roles.find(name, "indices"))
            if not is_unpicked and not any(index.is_called(name, roles) for index in known):
                hint = nearest(name, [index.header for index in known])
                setting = "zeros" if name in zeros else "columns"
                raise MseError(
                    f'{roles.layout.source}: {setting} names "{name}", which is not an index. {hint}'
                )
        used = {index.errors for index in self.indices}
        roles.left_out += [
            column for each in self._errors.values() if each not in used for column in each.columns
        ]

    def read_mean_length(self) -> None:
        column = self.length or plainest(self.roles.having("mean_length"))
        if column is None:
            return
        try:
            for year, value in column.values.items():
                if value <= 0:
                    raise column.error(
                        year, f"{column.label} for {year} is {value:g}. Leave it blank if unknown."
                    )
        except MseError as error:
            if self.length:
                raise
            self.roles.doubts.append(f"The mean length is not used. {error}")
            return
        (self.length,), self.lengths = self.roles.take([column]), column.values

    def data(self, years: range) -> FisheryData:
        if len(years) > MAX_YEARS:
            raise MseError(
                f"{self.roles.layout.source} has {len(years)} years, and the limit is {MAX_YEARS}."
            )

        def listed(values: ByYear) -> list[float]:
            return [values.get(year, math.nan) for year in years]

        units = {index.name: index_reading.unit_of(index) for index in self.indices}
        units["mean_length"] = self.length.meaning.unit if self.length else None
        unused = self.roles.unused() + [
            column for column in [self.tac_column] if column and self.tacs is None
        ]
        return FisheryData(
            years=years,
            catch=listed(self.catches),
            indices={index.name: listed(index.values) for index in self.indices},
            headers={index.name: index.header for index in self.indices},
            catch_unit=self.catch.unit if self.catch else None,
            unused=labels(unused),
            source=self.roles.layout.source,
            log_sds={index.name: listed(index.log_sds) for index in self.indices if index.log_sds},
            fleets={name: listed(values) for name, values in self.fleets.items()},
            mean_length=None if self.lengths is None else listed(self.lengths),
            tac=None if self.tacs is None else listed(self.tacs),
            fleet_tacs={name: listed(values) for name, values in self.fleet_tacs.items()},
            units={name: unit for name, unit in units.items() if unit},
            zeros={
                index.name: [year for year in index.zeros if year in years]
                for index in self.indices
                if index.zeros
            },
            account=self._account(years, unused),
            doubts=self.roles.doubts,
            reading=self.roles.reading.changed(columns=self._mapping(unused)),
        )

    def _account(self, years: range, unused: list[Column]) -> list[str]:
        lines = [f"Read {spans(years)} from {self.roles.layout.source}."]
        if catch := self.catch:
            summed = " + ".join(f'"{label}"' for label in labels(catch.columns))
            parts = f", the sum of {quoted(labels(catch.parts))}" if catch.parts else ""
            lines.append(
                f"Catch: {summed}{parts}, {f'in {catch.unit}' if catch.unit else 'with no unit given'}."
            )
        for index in self.indices:
            unit = index_reading.unit_of(index)
            kind = "Main index" if index is self.indices[0] and len(self.indices) > 1 else "Index"
            count = sum(index.values.get(year, 0) > 0 or year in index.zeros for year in years)
            lines.append(
                f"{kind} {index.name}: "
                f'"{index.header}"{f", in {unit}" if unit else ""}, {counted(count, "value")}'
                f"{f', with {index.errors.described()}' if index.errors else ''}."
            )
        if self.length and self.lengths is not None:
            unit = self.length.meaning.unit
            lines.append(f'Mean length: "{self.length.label}"{f", in {unit}" if unit else ""}.')
        if self.tac_column and self.tacs is not None:
            lines.append(f'TAC: "{self.tac_column.label}".')
        lines += dict.fromkeys(self.roles.layout.notes + self.roles.notes)
        return [*lines, f"Not used: {quoted(labels(unused), most=200)}."] if unused else lines

    def _mapping(self, unused: list[Column]) -> Columns:
        stated = self.roles.stated
        mapping: dict[str, Any] = {
            "year": stated.year,
            "catch": labels(self.catch.columns) if self.catch else None,
            "indices": [index.column.label for index in self.indices if not index.is_effort],
            "effort": stated.effort,
            "mean_length": self.length.label if self.length else None,
            "tac": stated.tac,
            # Only those that a later reading might otherwise take, or warn of.
            "unused": [
                column.label
                for column in unused
                if column in self.roles.left_out or (column.meaning.role == "catch" and column.has_numbers)
            ],
        }
        for index in self.indices:
            if errors := index.errors:
                names = labels(errors.columns)
                mapping.setdefault(errors.kind, {})[index.column.label] = names if names[1:] else names[0]
        return Columns(**mapping)


def plainest(columns: list[Column]) -> Column | None:
    """The only one, or the only one whose header says no more than what it is."""
    plain = columns if len(columns) == 1 else [column for column in columns if len(column.meaning.words) == 1]
    return plain[0] if len(plain) == 1 else None
