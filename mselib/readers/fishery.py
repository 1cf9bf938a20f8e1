"""Read a table of yearly catches and indices of abundance."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import pairwise
from pathlib import Path

from mselib.errors import MseError, nearest
from mselib.readers.reading import Reading
from mselib.readers.tables import Table, key_of, read_table

MIN_YEARS, MAX_YEARS = 6, 500
MIN_MAIN_VALUES, MIN_VALUES = 5, 3
MAX_INDICES = 20

_REQUIRED = {
    "year": ("year", "years", "yr", "season", "jahr", "annee", "ano", "anno"),
    "catch": ("catch", "catches", "landings", "removals", "yield", "harvest", "captura", "captures", "fang"),
}
_INDEX = re.compile(r"(^|_)(index|indices|indice|[cl]pue|survey|abundance)(\d|_|$)|catch_(rate|per|effort)")
_NOT_INDEX = re.compile(r"(^|_)(cv|se|sd|var|error|lower|upper|ci|notes?|comments?|source|flag|units?$)(_|$)")
_OTHER_QUANTITY = re.compile(r"effort|days|hours|hooks|lifts|boats|vessels|price|tac|quota|catch|discard|^$")
# An index is a variable of the results, so it cannot take the name of another.
_TAKEN = re.compile(
    r"(vulnerable_)?biomass|catch|shortfall|tac|recruitment|[bf]_.*|b0|msy|past_.*|terms?|fallback|fit_failed|"
    r"(decision_)?year|replicate|run|procedure|scenario|schedule|\d.*"
)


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
    units: dict[str, str] = field(default_factory=dict)  # of the indices and "mean_length", where stated
    zeros: dict[str, list[int]] = field(default_factory=dict)  # the years of zeros that procedures may see
    account: list[str] = field(default_factory=list)  # what was read, a sentence at a time
    doubts: list[str] = field(default_factory=list)  # the guesses that a user should check


def read_fishery(
    data: Path | Sequence[Path],
    indices: Sequence[str] = (),
    reading: Reading | None = None,
    *,
    needs_index: bool = True,
) -> FisheryData:
    """`indices` names the index columns; otherwise their headers give them away."""
    (path,) = [data] if isinstance(data, Path) else data
    table = read_table(path, _REQUIRED)
    years = _years(table)
    order = sorted(range(len(years)), key=years.__getitem__)
    if len(years) < MIN_YEARS:
        raise table.error(-1, f"the table ends with too few years: {len(years)}. It needs {MIN_YEARS}.")
    catch = _catches(table, years, open_end=False)
    if not any(catch):
        raise MseError(f"{table.source}: every catch is zero, so nothing can be said of the stock's size.")

    columns = _index_columns(table, indices)
    values = {name: _index(table, column, years) for name, column in columns.items()}
    counts = {name: sum(not math.isnan(value) for value in series) for name, series in values.items()}
    names = list(values) if indices else sorted(values, key=lambda name: (-counts[name], name))
    for name in names:
        least = MIN_MAIN_VALUES if name == names[0] else MIN_VALUES
        if counts[name] < least:
            raise MseError(
                f"{table.source}: {table.headers[columns[name]]} has values in too few years: "
                f"{counts[name]}, where at least {least} are needed."
            )

    used = {*table.columns.values(), *columns.values()}
    unit = re.search(r"[(\[](.{1,30}?)[)\]]", table.headers[table.columns["catch"]])
    return FisheryData(
        years=range(min(years), max(years) + 1),
        catch=[catch[row] for row in order],
        indices={name: [values[name][row] for row in order] for name in names},
        headers={name: table.headers[columns[name]] for name in names},
        catch_unit=re.sub(r"^(?=['\d])", "× ", unit[1].strip()) if unit else None,  # as in 20 × 1000 t
        unused=[header for place, header in enumerate(table.headers) if header and place not in used],
        source=table.source,
        account=[f"Read {min(years)}-{max(years)} from {table.source}."],
    )


def read_update(path: Path, indices: Sequence[str]) -> dict[str, dict[int, float]]:
    """New data by year: `catch`, those of `indices` that have a column, and `tac` if it has one.

    Any number of years will do, and the latest catches may be unknown yet. The first of `indices` must be
    there, but a lone index may go by another name.
    """
    table = read_table(path, _REQUIRED)
    years = _years(table)
    columns = {name: place for place, name in _column_names(table).items() if name in indices}
    if not columns and len(found := _index_columns(table, ())) == 1:
        columns = dict(zip(indices, found.values(), strict=False))
    columns |= {} if indices[0] in columns else _index_columns(table, indices[:1])
    series = {name: _index(table, column, years) for name, column in columns.items()}
    series["catch"] = _catches(table, years, open_end=True)
    for place, header in enumerate(table.headers):
        if key_of(header) == "tac":
            series["tac"] = table.numbers(place)
    for row, tac in enumerate(series.get("tac", [])):
        if tac < 0:
            raise table.error(row, f"the TAC for {years[row]} is negative.")
    return {name: dict(sorted(zip(years, values, strict=True))) for name, values in series.items()}


def read_catches(path: Path) -> dict[int, float]:
    """The catches alone, by year."""
    table = read_table(path, _REQUIRED)
    years = _years(table)
    return dict(zip(years, _catches(table, years, open_end=True), strict=True))


def _years(table: Table) -> list[int]:
    years = []
    for row, text in enumerate(table.text(table.columns["year"])):
        # A spreadsheet may format 1987 as 1,987 or 1987.00. A season such as 1987/88 goes by its first year.
        found = re.fullmatch(r"'?(\d[,.\s'’]?\d{3}|\d{1,3}(?![.,]\d{3}))(?:[.,]0+|[/–-](\d\d|\d{4}))?", text)
        year = int(re.sub(r"\D", "", found[1])) if found else None
        if year is None or (found and found[2] and int(found[2]) % 100 != (year + 1) % 100):
            raise table.error(
                row, f'the year is "{text[:40]}". Give a whole year.' if text else "the year is missing."
            )
        years.append(year)
    _check_consecutive(table, years)
    return years


def _check_consecutive(table: Table, years: list[int]) -> None:
    for before, row in pairwise(sorted(range(len(years)), key=years.__getitem__)):
        first, last = years[before] + 1, years[row] - 1
        if years[row] == years[before]:
            raise table.error(
                row,
                f"the year {years[row]} is repeated from row {table.row_numbers[before]}.",
            )
        if first <= last:
            gap = f"the year {first} is" if first == last else f"the years {first} to {last} are"
            raise table.error(
                row, f"{gap} missing before {years[row]}. Every year needs a row with its catch."
            )
    if len(years) > MAX_YEARS:
        raise MseError(f"{table.source} has {len(years)} years, and the limit is {MAX_YEARS}.")


def _catches(table: Table, years: list[int], open_end: bool) -> list[float]:
    column = table.columns["catch"]
    catch = table.numbers(column)
    latest = max(
        (year for year, value in zip(years, catch, strict=True) if not math.isnan(value)), default=math.inf
    )
    for row, (year, value, text) in enumerate(zip(years, catch, table.text(column), strict=True)):
        if math.isnan(value) and not (open_end and year > latest):
            shown = f'missing ("{text}")' if text else "missing"
            raise table.error(
                row,
                f"the catch for {year} is {shown}. Every year needs a catch; only the index may have gaps.",
            )
        if value < 0:
            raise table.error(row, f"the catch for {year} is negative ({text}).")
    return catch


def _index(table: Table, column: int, years: list[int]) -> list[float]:
    values = table.numbers(column)
    for row, value in enumerate(values):
        if value <= 0:
            raise table.error(
                row,
                f"{table.headers[column]} for {years[row]} is {value:g}. An index must be above zero; "
                "leave it blank for a year with no value.",
            )
    return values


def index_name(header: str, *, with_brackets: bool = False) -> str:
    """What procedures and results call a column: "CPUE (kg/h)" is `cpue`."""
    name = key_of(re.sub(r"[()\[\]]", " ", header) if with_brackets else header)[:60].strip("_") or "index"
    return f"index_{name}" if _TAKEN.fullmatch(name) else name


def _column_names(table: Table) -> dict[int, str]:
    """Of those besides year and catch. Brackets count only where they tell two headers apart."""
    others = {place: text for place, text in enumerate(table.headers) if text}
    others = {place: text for place, text in others.items() if place not in table.columns.values()}
    short = [index_name(text) for text in others.values()]
    return {
        place: index_name(text, with_brackets=short.count(index_name(text)) > 1)
        for place, text in others.items()
    }


def _index_columns(table: Table, wanted: Sequence[str]) -> dict[str, int]:
    names = _column_names(table)
    places = [place for name in wanted for place in _named(table, name, names)] or _recognised(table, names)
    columns = {names[place]: place for place in places}
    if len(columns) < len(places):
        raise MseError(f"{table.source}: two index columns have the same header. Rename one.")
    if len(columns) > MAX_INDICES:
        raise MseError(f"{table.source} has {len(columns)} indices, and the limit is {MAX_INDICES}.")
    return columns


def _named(table: Table, wanted: str, names: dict[int, str]) -> list[int]:
    for spelling in (index_name(wanted, with_brackets=True), index_name(wanted)):
        if places := [place for place, name in names.items() if name == spelling]:
            return places
    raise MseError(f'{table.source} has no index column "{wanted}". {nearest(wanted, names.values())}')


def _recognised(table: Table, names: dict[int, str]) -> list[int]:
    keys = {place: key_of(table.headers[place]) for place in names}
    keys = {place: key for place, key in keys.items() if not _NOT_INDEX.search(key)}
    if places := [place for place, key in keys.items() if _INDEX.search(key)]:
        return places
    if len(places := [place for place, key in keys.items() if not _OTHER_QUANTITY.search(key)]) == 1:
        return places
    headers = ", ".join(f'"{header}"' for header in table.headers if header)
    raise MseError(
        f'{table.source}: no column is an index of abundance. Put "index", "CPUE" or "survey" in its header. '
        f"Found: {headers}."
    )
