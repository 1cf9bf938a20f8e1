"""Read the data that a rule is applied to: any number of years, of which the latest may be incomplete."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from mselib.errors import MseError
from mselib.readers.catches import check_consecutive, no_catch, of_fleets, spans
from mselib.readers.conversions import convert_catches, convert_indices
from mselib.readers.fishery import ByYear, FisheryData, Found, plainest
from mselib.readers.indices import Index, headed_indices
from mselib.readers.layouts import Data, layout_of
from mselib.readers.reading import Columns, Reading, same_text
from mselib.readers.roles import Roles
from mselib.readers.series import Column, Layout
from mselib.readers.tables import quoted

_NO_UNIT = (None, "", "catch units")


def read_series(table: Data, wanted: Sequence[str], reading: Reading | None = None) -> FisheryData:
    """Series for a rule with no model. Zeros and gaps are kept, and a series with no column is left out.

    Args:
        table: A file, several files, or a DataFrame.
        wanted: Any of "catch", "index" (the main one), "mean_length" and "tac", and others by their headers.
        reading: What the user says of the columns, rows, sheet and zeros.
    """
    reading = reading or Reading()
    found = Found(layout_of(table, reading), reading if reading.zeros else reading.changed(zeros="keep"))
    roles, stated = found.roles, found.indices
    found.indices = _by_name(
        roles, stated, [name for name in wanted if name not in ("catch", "mean_length", "tac")]
    )
    if "catch" in wanted or any(index.is_effort for index in stated):
        found.read_catch(may_lack="any")
    if "index" in wanted and "index" not in [index.name for index in found.indices]:
        is_headed = not stated and not any(index.column.meaning.role == "index" for index in found.indices)
        choice = stated or headed_indices(roles, may_be_left_over=is_headed)
        choice = choice or [index for index in found.indices if index.column.meaning.role == "index"]
        if len(choice) > 1 and not stated:
            headers = [index.header for index in choice]
            raise roles.refusal(f"{quoted(headers)} could each be the index. Name one", indices=headers[:1])
        found.indices[:0] = [replace(index, name="index") for index in choice[:1]]
    found.read_indices()
    if "mean_length" in wanted:
        found.length = found.length or plainest(roles.having("mean_length"))
        found.read_mean_length()
    if "tac" in wanted:
        _read_tacs(found, ())
    series = [found.catches, found.lengths or {}, *(index.values for index in found.indices)]
    years = {year for values in series for year, value in values.items() if not math.isnan(value)}
    years |= {year for index in found.indices for year in index.zeros}
    rows = {year for column in roles.layout.columns for year in column.years}
    if not rows:
        raise MseError(f"{roles.layout.source} has no column but its years.")
    return found.data(range(min(rows), max(years or rows) + 1))


def read_update(
    data: Data,
    indices: Sequence[str],
    reading: Reading | None = None,
    *,
    like: FisheryData | None = None,
    catch_unit: str | None = None,
    fleets: Sequence[str] = (),
) -> FisheryData:
    """New years for a study, in its units. The latest catches may be unknown yet.

    Args:
        data: A file, or several to be joined on the year.
        indices: The series that the study observes, the main index first. One with no column is left out,
            but a lone index may go by another name.
        reading: What the user says of this table.
        like: The study's own data. Its columns, selection and zeros hold wherever this table allows.
        catch_unit: The study's.
        fleets: The model's. Catches and TACs that are headed with their names are kept under them.
    """
    own, studys = reading or Reading(), like.reading if like else Reading()
    layout = _layout(data, own, studys)
    shared = _shared_columns(layout, own, studys, [*like.unused, *like.fleets] if like else [])
    settled = own.changed(columns=shared, zeros=own.zeros or studys.zeros)
    found = Found(layout, settled)
    roles, stated = found.roles, found.indices
    names = [name for name in indices if name != "mean_length"]
    found.indices = _by_name(roles, stated, names, like)
    found.read_catch(may_lack="latest", fleets=fleets)
    if found.catch is None:
        raise no_catch(roles)
    check_consecutive(found.catch)
    if like and not shared.catch:
        _refuse_another_role(roles, found.catch.columns, like, "catch")
    if names and not found.indices:
        _take_lone_index(found, stated, names[0], like)
    found.read_indices()
    for index in [index for index in found.indices if not index.zeros and not index.is_effort]:
        zeros = [
            year for year, value in index.column.known.items() if not value and not index.values[year] > 0
        ]
        if hidden := [year for year in zeros if not like or year not in like.years]:
            roles.doubts.append(f'"{index.header}" is 0 in {spans(hidden)}, which counts as missing.')
    if "mean_length" in indices:
        found.length = found.length or plainest(roles.having("mean_length"))
        found.read_mean_length()
    _read_tacs(found, fleets)
    by_fleet = of_fleets(found.catch.parts or found.catch.columns, fleets)
    named = {column.label: fleet for fleet, column in by_fleet.items()}
    found.fleets = {named.get(label, label): values for label, values in found.fleets.items()}

    wanted = catch_unit if catch_unit not in _NO_UNIT else like.catch_unit if like else None
    convert_catches(found, wanted, like)
    convert_indices(found, like)
    series = [found.catches, found.tacs or {}, *(index.values for index in found.indices)]
    years = range(min(found.catches), max(year for values in series for year in values) + 1)
    return replace(found.data(years), catch_unit=wanted or found.catch.unit)


def read_catches(data: Data, reading: Reading | None = None) -> ByYear:
    """The catches alone, by year."""
    reading = reading or Reading()
    found = Found(layout_of(data, reading), reading)
    found.read_catch(may_lack="latest")
    if found.catch is None:
        raise no_catch(found.roles)
    return found.catches


def _layout(data: Data, own: Reading, studys: Reading) -> Layout:
    year = next((each.columns.year for each in (own, studys) if each.columns and each.columns.year), None)
    both = Reading(
        columns=(own.columns or Columns()).changed(year=year),
        select=own.select or studys.select,
        worksheet=own.worksheet or studys.worksheet,
    )
    return layout_of(data, both, insisted=own)


def _shared_columns(layout: Layout, own: Reading, studys: Reading, seen: list[str]) -> Columns:
    """The user's word on this table, over as much of the study's mapping as names columns that are here."""
    headers = [column.label for column in layout.columns]

    def is_here(name: str) -> bool:
        return any(same_text(name, header) for header in headers)

    mapping, mine = studys.columns or Columns(), own.columns.stated() if own.columns else {}
    here = [name for name in mapping.catch or () if is_here(name)]
    if (
        here
        and "catch" not in mine
        and (absent := [name for name in mapping.catch or () if name not in here])
    ):
        cause = (
            f"{layout.source} has {quoted(here)} but not {quoted(absent)}, which the study's catch includes."
        )
        raise own.refusal(
            f"{cause} Add it or, if it has no catch now, name the rest", columns={"catch": here}
        )
    catches = [column.label for column in layout.columns if column.meaning.role == "catch"]
    if any(not any(same_text(label, name) for name in seen + here) for label in catches):
        here = []  # the study's word does not cover a catch that its table did not have
    shared: dict[str, Any] = {"catch": here or None}
    if mapping.effort and all(map(is_here, mapping.effort)):
        shared["effort"] = mapping.effort
    shared |= {
        role: name for role in ("mean_length", "tac") if is_here(name := getattr(mapping, role) or "\0")
    }
    shared["unused"] = [name for name in mapping.unused if here and is_here(name) and "catch" not in mine]
    return Columns(**shared | mine)


def _by_name(
    roles: Roles, stated: list[Index], names: Sequence[str], like: FisheryData | None = None
) -> list[Index]:
    """The series that a column is headed for, as procedures name it or as the study's table headed it."""
    indices = []
    for name in names:
        header = like.headers.get(name, "") if like else ""
        if called := [index for index in stated if name == index.name or same_text(header, index.header)]:
            indices.append(replace(called[0], name=name))
            continue
        free = [column for column in roles.free if roles.stated.indices is None or name != "index"]
        columns = [column for column in free if header and same_text(column.label, header)]
        columns = columns or [column for column in roles.find(name, "indices") if column in free]
        columns = [column for column in columns if roles.name_of(column) == name] or columns
        if len(columns) > 1:
            headers = [column.label for column in columns]
            raise roles.refusal(
                f"{quoted(headers)} could each be {name}. Leave all but one out", unused=headers[1:]
            )
        indices += [Index(name, column) for column in roles.take(columns)]
    roles.left_out += [
        index.column for index in stated if not any(index.column is each.column for each in indices)
    ]
    return indices


def _take_lone_index(found: Found, stated: list[Index], name: str, like: FisheryData | None) -> None:
    roles = found.roles
    choice = stated or headed_indices(roles, may_be_left_over=True)
    if len(choice) > 1 and not stated:
        headers = [index.header for index in choice]
        raise roles.refusal(
            f"no column is headed {name}, and {quoted(headers)} could each be it. Name one",
            indices=headers[:1],
        )
    for index in choice[:1]:
        if like and not stated:
            _refuse_another_role(roles, [index.column], like, "indices")
        found.indices = [replace(index, name=name)]
        roles.left_out = [column for column in roles.left_out if column is not index.column]


def _refuse_another_role(roles: Roles, columns: list[Column], like: FisheryData, role: str) -> None:
    """A guess may not give a column a role that it did not have in the study's table."""
    others = [*like.unused, *(like.fleets if role == "catch" else ())]
    for column in columns:
        if any(same_text(column.label, other) for other in others):
            what = "whole catch" if role == "catch" else "index"
            cause = f'"{column.label}" was not the {what} in the study\'s table. If it is now, name it'
            raise roles.refusal(cause, **{role: [column.label]})


def _read_tacs(found: Found, fleets: Sequence[str]) -> None:
    roles = found.roles
    by_fleet = of_fleets(roles.having("tac"), fleets)
    roles.take(list(by_fleet.values()))
    whole = [column for column in roles.having("tac") if not column.meaning.words & set(fleets)]
    found.tac_column = column = found.tac_column or plainest(whole)
    for each in filter(None, [column, *by_fleet.values()]):
        for year, tac in each.values.items():
            if tac < 0:
                raise each.error(year, f"the TAC for {year} is negative.")
    found.fleet_tacs = {fleet: each.values for fleet, each in by_fleet.items()}
    found.fleet_tac_units = {fleet: unit for fleet, each in by_fleet.items() if (unit := each.meaning.unit)}
    if by_fleet:
        roles.notes.append(f"TAC by fleet: {quoted(each.label for each in by_fleet.values())}.")
    if column:
        found.tacs = roles.take([column])[0].values
    elif by_fleet and len(by_fleet) == len(fleets):
        found.sum_fleet_tacs()
