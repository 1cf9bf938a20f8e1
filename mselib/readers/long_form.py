"""Choose one stock's rows from a table, and spread the rest into a column for each series."""

import re
from collections import Counter
from difflib import get_close_matches

from mselib.errors import MseError, nearest
from mselib.readers.grids import Grid
from mselib.readers.numerals import is_calendar_year, is_missing, readings, shown, year_in
from mselib.readers.reading import Reading, same_text
from mselib.readers.series import Column, Layout
from mselib.readers.tables import Table, quoted
from mselib.readers.vocabulary import ERRORS, folded, meaning_of

MAX_SERIES = 500


def selected_rows(table: Table, reading: Reading, layout: Layout) -> tuple[Table, dict[str, int]]:
    used = {
        name: place
        for name in reading.select
        for place, header in enumerate(table.headers)
        if same_text(header, name)
    }
    for name, place in used.items():
        wanted, labels = reading.select[name], _labels(table, place)
        matching = {label for label in set(labels) if same_text(label, wanted)}
        if not matching:
            hint = nearest(wanted, list(dict.fromkeys(labels))[:500])
            raise MseError(f'{table.source}: no row has {table.headers[place]} "{wanted}". {hint}')
        for label, count in Counter(labels).items():
            if (
                label not in matching
                and count < 3 < sum(map(labels.count, matching))
                and _is_near(label, wanted)
            ):
                stray = table.error(labels.index(label), f'{table.headers[place]} is "{label}"')
                layout.doubts.append(f'{stray}, and not "{wanted}", so the row is not read.')
        table = table.part([row for row, label in enumerate(labels) if label in matching])
        layout.notes.append(f'Only the rows where {table.headers[place]} is "{wanted}".')
    return table, used


def _is_near(label: str, wanted: str) -> bool:
    return (
        not label or folded(wanted) in folded(label) or bool(get_close_matches(label, [wanted], cutoff=0.85))
    )


def _labels(table: Table, place: int) -> list[str]:
    """A label that is written once holds until the next, as in a merged cell."""
    labels = table.text(place)
    given = [label for label in labels if label]
    if labels[0] and len(set(given)) == len(given):
        for row in range(1, len(labels)):
            labels[row] = labels[row] or labels[row - 1]
    return labels


def _years(table: Table) -> list[int]:
    place = table.columns["year"]
    texts = table.text(place)
    if texts[0] and len(texts) > 3 and 2 * texts.count("") >= len(texts):  # merged over a year's rows
        texts = _labels(table, place)
    years = {text: year_in(text) for text in set(texts)}
    for row, text in enumerate(texts):
        if years[text] is None:
            cause = (
                f'the year is "{text[:40]}". Give a whole year' if text else "the year is missing. Give it"
            )
            raise table.error(row, f"{cause}, or delete the row if it is not data.")
    return [years[text] or 0 for text in texts]


def spread(grid: Grid, selected: set[int], reading: Reading, layout: Layout) -> list[Column]:
    table = grid.table
    places = [place for place in range(len(table.headers)) if place not in {table.columns["year"], *selected}]
    _refuse_many_stocks(table, places, reading)
    years = _years(table)
    _refuse_other_years(table, places, years)
    is_text = {place: not any(readings(row[place]) for row in table.rows) for place in places}
    units = [
        place for place in places if is_text[place] and meaning_of(table.headers[place]).words == {"unit"}
    ]
    keys = _keys(grid, [place for place in places if place not in units], is_text, years)
    if not keys:
        columns = [_column(grid, table, place, years, (), units) for place in places]
        return [column for column in columns if column.header or column.has_numbers]

    groups: dict[tuple[str, ...], list[int]] = {}
    spellings: dict[str, tuple[str, ...]] = {}
    for row, labels in enumerate(zip(*(_labels(table, key) for key in keys), strict=True)):
        groups.setdefault(
            spellings.setdefault(folded("\n".join(labels)), tuple(filter(None, labels))), []
        ).append(row)
    if table.headers[keys[0]] and all(
        meaning_of(label).role != "catch" for label in set(table.text(keys[0]))
    ):
        layout.choice = {table.headers[keys[0]]: _labels(table, keys[0])[0]}
    if len(groups) > MAX_SERIES:
        cause = f"{table.source} has {len(groups):,} series, and the limit is {MAX_SERIES}."
        raise (
            reading.refusal(f"{cause} Choose its rows", select=layout.choice)
            if layout.choice
            else MseError(cause)
        )
    parts = {labels: (table.part(rows), [years[row] for row in rows]) for labels, rows in groups.items()}
    numeric = [place for place in places if not is_text[place] and place not in keys]
    repeated = [place for place in numeric if _is_alike_within_years(table, place, years)]
    columns = []
    for place in [place for place in places if place not in keys and place not in units]:
        if grid.is_across and place < table.columns["year"]:
            continue
        if (is_text[place] and not grid.is_across) or (place in repeated and repeated != numeric):
            once = list(dict(zip(years, range(len(years)), strict=True)).values())
            columns.append(_column(grid, table.part(once), place, [years[row] for row in once], (), []))
            continue
        each = [_column(grid, part, place, own, labels, units) for labels, (part, own) in parts.items()]
        columns += [column for column in each if column.has_numbers or grid.is_across]
    return _with_stated_unit(columns) if grid.is_across else columns


def _refuse_many_stocks(table: Table, places: list[int], reading: Reading) -> None:
    for place in places:
        words = meaning_of(table.headers[place]).words
        stocks = list(dict.fromkeys(filter(None, table.text(place))))
        is_label = len(stocks) * 2 <= len(table.rows) or not any(map(readings, stocks))
        is_many = len({stock.casefold() for stock in stocks}) > 1
        if (
            "stock" in words
            and words <= {"stock", "other", "name", "code", "key", "label"}
            and is_label
            and is_many
        ):
            cause = f"{table.source} has {len(stocks)} stocks under {table.headers[place]}: "
            choice = {table.headers[place]: stocks[0]}
            raise reading.refusal(f"{cause}{quoted(stocks, most=100)}. Choose one", select=choice)


def _refuse_other_years(table: Table, places: list[int], years: list[int]) -> None:
    """A second column of years may belong to a second table, whose rows would be taken for the first's."""
    for place in places:
        header, own = table.headers[place], table.headers[table.columns["year"]]
        words = meaning_of(header).words
        is_of_an_index = words & {"year", "time"} and words & {"index", "survey", "cpue"}
        if not (same_text(re.sub(r"\W+\d$", "", header), own) or is_of_an_index) or not header:
            continue
        for row, text in enumerate(table.text(place)):
            if is_calendar_year(text[:4]) and int(text[:4]) != years[row]:
                cause = f'{header} is "{text}" where {own} is {years[row]}.'
                raise table.error(row, f"{cause} Give each year one row, or each table its own file.")


def _keys(grid: Grid, places: list[int], is_text: dict[int, bool], years: list[int]) -> list[int]:
    """The columns whose labels say which series a row of a long form belongs to."""
    table = grid.table
    meanings = {place: meaning_of(table.headers[place]) for place in places}
    if grid.is_across:
        keys = [place for place in places if place < table.columns["year"]]
    else:
        is_group = {place: meanings[place].words in ({"group"}, {"season"}) for place in places}
        keys = [place for place in places if is_text[place] or is_group[place]]
        keys = [key for key in keys if "note" not in meanings[key].words and all(_labels(table, key))]
    labels = {key: _labels(table, key) for key in keys}
    roles = {key: {meaning_of(label).role for label in set(labels[key])} for key in keys}
    telling = [key for key in keys if roles[key] & {"catch", "index", "effort"}]
    has_values = grid.is_across or any(meanings[place].words == {"value"} for place in places)
    has_catch = any(meaning.role == "catch" for meaning in meanings.values())
    is_repeated = sum(count > 1 for count in Counter(years).values()) > 1
    if has_catch and not is_repeated:
        return []

    def distinct(columns: list[int]) -> int:
        return len(set(zip(years, *(labels[key] for key in columns), strict=True)))

    for key in reversed(keys.copy()):
        rest = [other for other in keys if other != key]
        is_series = (
            len(set(labels[key])) > 1 and not is_repeated and meanings[key].role in ("index", "unknown")
        )
        is_needed = (key in telling and has_values) or (not rest and (grid.is_across or is_series))
        if not is_needed and distinct(rest) == distinct(keys):
            keys = rest
    return keys


def _is_alike_within_years(table: Table, place: int, years: list[int]) -> bool:
    """Whether a year's one value is written again in each of its rows, as a catch is beside each survey."""
    pairs = set(zip(years, table.text(place), strict=True))
    return len(years) > len(pairs) + 2 and len(pairs) == len(set(years)) and table.headers[place] != ""


def _column(
    grid: Grid, table: Table, place: int, years: list[int], labels: tuple[str, ...], units: list[int]
) -> Column:
    header = table.headers[place]
    aliases = (*(text.strip("()") for text in grid.levels.get(place, ())), *labels)
    if labels:
        header = ": ".join(labels if meaning_of(header).words <= {"value"} else (header, *labels))
    meaning = meaning_of(header)
    if units and (labels or meaning.role == "catch") and not meaning.unit:
        rows = [
            row for row, cells in enumerate(table.rows) if cells[units[0]] and not is_missing(cells[place])
        ]
        stated = [shown(table.rows[row][units[0]]) for row in rows]
        for row, unit in zip(rows, stated, strict=True):
            if not same_text(unit, stated[0]) and meaning.role != "other":
                raise table.error(row, f"{header} is in {unit} here, and in {stated[0]} above. Use one unit.")
        meaning = meaning._replace(unit=stated[0] if stated else None)
    headed = [text for text in table.headers[:place] if text]
    if not header and headed and meaning_of(headed[-1]).role == "catch":  # the catch's header may span it
        meaning = meaning._replace(role="catch")
    column = Column(header, table, place, years, meaning, aliases, is_spanned=place in grid.spanned)
    if grid.is_across and len(set(years)) > 3:
        later = [row[place] for row, year in zip(table.rows, years, strict=True) if year != years[0]]
        column.is_single = all(map(is_missing, later))
    is_count = [shown(row[place]) for row in table.rows] in (
        [str(n + first) for n in range(len(years))] for first in (0, 1)
    )
    is_series = meaning.role in ERRORS or (meaning.role == "catch" and "value" not in meaning.words)
    if (column.is_single and not is_series) or (is_count and meaning.role == "unknown"):
        column.meaning = meaning._replace(role="other")
    return column


def _with_stated_unit(columns: list[Column]) -> list[Column]:
    """In openMSE's sheet, a row named Units has the catch's."""
    for row in [column for column in columns if column.meaning.words == {"unit"} and column.is_single]:
        for column in columns:
            if column.meaning.role == "catch" and not column.meaning.unit:
                column.meaning = column.meaning._replace(unit=row.text(row.years[0])[:30])
        columns.remove(row)
    return columns
