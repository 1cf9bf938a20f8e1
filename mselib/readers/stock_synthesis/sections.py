"""Split one of Stock Synthesis's output files into sections, and find the tables in them."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from mselib.errors import MseError
from mselib.loop.arrays import Array
from mselib.readers import plain_text

MAX_BYTES = 200_000_000  # once unzipped
RERUN = "Rerun Stock Synthesis with full reporting (`detailed output` 1 in starter.ss)."

_NOT_A_NUMBER = dict.fromkeys(("_", "NA", "-", "-nan(ind)", "1.#QNAN", "-1.#IND", "1.#INF"), "nan")
_OLDER_NAMES = {
    "gender": "sex",
    "year": "yr",
    "gpattern": "gp",
    "spawn_bio": "spawnbio",
    "with_env": "with_regime",
    "supr_per": "suprper",
    "name": "fleet_name",
    "submorph": "platoon",
    "pick_gender": "sexes",
}
_TITLES = re.compile(
    r"(definitions|likelihood|parameters|derived_quantities|movement|exploitation|time_series|spr_series"
    r"|kobe_plot|spawn_recruit|index_[123]|len_selex|age_selex|numbers_at_age|biomass_at_age|biology"
    r"|natural_mortality(?:_bmark|_endyr)?|biology_at_age|mean_body_wt\(begin\)|mean_size_timeseries"
    r"|age_length_key|age_age_key|selex_database|dynamic_bzero|z_at_age_annual_[12]|spr/ypr_profile"
    r"|"
    r"recruitment_dist(?:_bmark|_endyr|_timeseries)?|mean_size_jan_1\S*"
    r"|numbers_at_length|catch_at_age|growth_parameters|composition_database|[a-z][^ ]*(?= report:[0-9]))"
    r"(?:_in_endyr\S*)?(?:\s|$)",
    re.IGNORECASE,
)


def text_of(path: Path) -> str:
    return plain_text.text_of(path, MAX_BYTES)


def number(word: str) -> float:
    """NaN for a word that is no number."""
    try:
        return float(word)
    except ValueError:
        return np.nan


@dataclass(frozen=True)
class Table:
    """Rows of words under a header. Columns are found by name, in lower case."""

    file: str
    title: str
    header: list[str]
    rows: list[list[str]]
    lines: list[int]  # of each row, counted from 1

    def __len__(self) -> int:
        return len(self.rows)

    def __contains__(self, name: str) -> bool:
        return name in self.header

    def error(self, row: int, cause: str) -> MseError:
        return MseError(f"{self.file}, line {self.lines[row]}, in {self.title}: {cause}.")

    def where(self, keep: Sequence[bool] | Array) -> "Table":
        places = np.flatnonzero(keep).tolist()
        return replace(self, rows=[self.rows[i] for i in places], lines=[self.lines[i] for i in places])

    def words(self, name: str) -> Array:
        place = self.place(name)
        return np.array([row[place][:100] if place < len(row) else "_" for row in self.rows], dtype=str)

    def numbers(self, name: str) -> Array:
        return self.block(self.place(name), 1)[:, 0]

    def whole(self, name: str, least: int = 1, most: int = 10_000) -> Array:
        values = self.numbers(name)
        if len(wrong := np.flatnonzero(~((values >= least) & (values <= most) & (values == values.round())))):
            word = self.words(name)[wrong[0]]
            raise self.error(wrong[0], f'{name} is "{word}", and not a whole number from {least} to {most}')
        return values.astype(int)

    def block(self, first: int, count: int) -> Array:
        """`count` columns from the place `first` on, as (row, column). What is missing is NaN."""
        values = np.empty((len(self), count))
        for place, row in enumerate(self.rows):
            words = row[first : first + count]
            if len(words) < count:
                raise self.error(place, "the row is cut short")
            try:
                values[place] = [float(_NOT_A_NUMBER.get(word, word)) for word in words]
            except ValueError:
                word = next(word for word in words if word not in _NOT_A_NUMBER and np.isnan(number(word)))
                raise self.error(place, f'"{word[:40]}" is not a number') from None
        values[~(np.abs(values) < 1e100)] = np.nan
        return values

    def sound(self, values: Array, what: str = "a value") -> Array:
        """`values`, by row, if none is missing or below 0 by more than rounding."""
        if len(wrong := np.argwhere(~(values > -1e-9))):
            raise self.error(wrong[0][0], f"{what} is missing or below 0")
        return np.maximum(values, 0)

    def place(self, name: str) -> int:
        if name not in self.header:
            raise MseError(f"{self.file}: {self.title} has no column {name}.")
        return self.header.index(name)


class Sections:
    """The sections of a file, each of which runs from its title to the next."""

    def __init__(self, file: str, text: str) -> None:
        self.file, self.lines = file, plain_text.lines_of(text)
        self.starts = [
            (place, found[1].lower())
            for place, line in enumerate(self.lines)
            if line[:1].isalpha() and (found := _TITLES.match(line))
        ]
        opening = self.lines[: self.starts[0][0] if self.starts else 0]
        listed = (words for line in opening if len(words := line.split()) > 1 and words[0] in ("X", "Y", "N"))
        self.is_on = {words[1].lower(): words[0] != "N" for words in listed}

    def __contains__(self, title: str) -> bool:
        return any(name == title.lower() for _, name in self.starts)

    def span(self, title: str) -> range:
        """The places of a section's lines, its title first. Empty if there is no such section."""
        stops = [place for place, _ in self.starts[1:]] + [len(self.lines)]
        spans = (
            range(at, stop)
            for (at, name), stop in zip(self.starts, stops, strict=False)
            if name == title.lower()
        )
        return next(spans, range(0))

    def text(self, title: str, lines: int = 100) -> str:
        """The first lines of a section."""
        return "\n".join(self.lines[place] for place in self.span(title)[:lines])

    def words(self, title: str) -> Iterator[tuple[int, list[str]]]:
        return ((place, self.lines[place].split()) for place in self.span(title))

    def table(self, title: str, *columns: str) -> Table | None:
        """The first table of a section that has these columns. It ends at a blank line."""
        lines = self.words(title)
        for _, words in lines:
            header = [_OLDER_NAMES.get(word.lower(), word.lower()) for word in words]
            if all(name in header for name in columns):
                break
        else:
            return None
        table = Table(self.file, title, header, [], [])
        for place, words in lines:
            if not words:
                break
            if not words[0].startswith("#"):
                table.rows.append(words)
                table.lines.append(place + 1)
        return table

    def data(self, title: str, *columns: str) -> Table | None:
        """Likewise, for a table whose rows open with a number. Notes among them are left out."""
        table = self.table(title, *columns)
        return table and table.where([row[0][0].isdigit() or row[0][0] == "-" for row in table.rows])

    def needed(self, table: Table | None, title: str) -> Table:
        if not table:
            raise MseError(f"{self.file}: the table of {title} is missing or empty. {RERUN}")
        return table
