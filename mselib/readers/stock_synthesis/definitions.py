"""A report's version, its completeness, its fleets and its parameters."""

import re
from pathlib import Path

import numpy as np

from mselib.errors import MseError
from mselib.loop.arrays import Array
from mselib.readers.stock_synthesis.data import BYCATCH, CATCH, SURVEY, Fleet
from mselib.readers.stock_synthesis.sections import RERUN, Sections, Table, number, text_of

_NEEDED = (
    "DEFINITIONS",
    "PARAMETERS",
    "TIME_SERIES",
    "SPAWN_RECRUIT",
    "AGE_SELEX",
    "NUMBERS_AT_AGE",
    "Natural_Mortality",
)
_OLDER_LABELS = {"spb_": "ssb_", "totyield_": "dead_catch_", "retyield_": "ret_catch_", "fstd_": "annf_"}


def whole_sections(path: Path) -> tuple[Sections, tuple[int, int, int]]:
    """A report's sections and version, if it has all that is needed."""
    sections = Sections(path.name, text_of(path))
    version = _version(sections)
    _check_is_whole(sections, version)
    return sections, version


def _version(sections: Sections) -> tuple[int, int, int]:
    found = re.search(r"V(\d)\.(\d\d)(?:\.(\d\d))?", " ".join(sections.lines[:3])[:1000])
    if not found:
        raise MseError(f"{sections.file} is not a Stock Synthesis report: its first line names no version.")
    version = int(found[1]), int(found[2]), int(found[3] or 0)
    if version < (3, 24, 0):
        raise MseError(f"{sections.file} is from version {found[0][1:]}. Versions before 3.24 are not read.")
    return version


def _check_is_whole(sections: Sections, version: tuple[int, int, int]) -> None:
    """A report has no closing line, so this goes by the sections that it lists, and how the last one ends."""
    if off := [
        title for title in _NEEDED if sections.is_on.get(title.lower()) is False and title not in sections
    ]:
        raise MseError(f"{sections.file} was written with {', '.join(off)} switched off. {RERUN}")
    titles = [title for _, title in sections.starts]
    last_line = next((line for line in reversed(sections.lines) if line), "")
    ends_in_a_row = not last_line.startswith(("#", "Note", "Z for", "end ")) and not last_line.endswith("#")
    closing = [title for title in ("selex_database", "dynamic_bzero") if sections.is_on.get(title, True)]
    if not closing and sections.is_on.get("spr/ypr_profile") and ends_in_a_row:
        closing = ["spr/ypr_profile"]
    last = titles[-1] if titles else ""
    is_unfinished = ends_in_a_row and (
        last == "selex_database"
        or (last == "spr/ypr_profile" and version >= (3, 30, 0))
        or last == "dynamic_bzero"
        or (last == "z_at_age_annual_2" and "z_at_age_annual_1" not in titles)
    )
    if sections.lines[-1] or is_unfinished or (closing and not set(closing) & set(titles)):
        raise MseError(
            f"{sections.file} is cut short: it stops at line "
            f"{len(sections.lines) - (not sections.lines[-1])}, "
            f"before its last tables. Copy it again, if the run finished. Otherwise: {RERUN}"
        )
    if missing := [title for title in _NEEDED if title not in sections]:
        raise MseError(f"{sections.file} lacks {', '.join(missing)}. {RERUN}")


class Definitions:
    """The lines of DEFINITIONS, by their first word."""

    def __init__(self, sections: Sections) -> None:
        self._sections = sections
        self._words = {
            re.split(r"[:(]", words[0])[0].lower(): words[1:]
            for _, words in sections.words("DEFINITIONS")
            if words
        }

    def numbers(self, name: str) -> Array:
        words = self._words.get(name, [])
        return np.array([number(word) for word in words[: words.index("#") if "#" in words else None]])

    def value(self, name: str, default: float) -> float:
        values = self.numbers(name)
        return float(values[0]) if len(values) and np.isfinite(values[0]) else default

    def durations(self) -> Array:
        durations = self.numbers("season_durations")
        if not (0 < len(durations) <= 52 and np.all((durations > 0) & (durations <= 1.001))):
            raise MseError(f"{self._sections.file}: DEFINITIONS has no usable Season_Durations.")
        return durations

    def spawning_time(self, durations: Array, season: int) -> float:
        """As a share of the season."""
        time = self.value("spawn_timing_in_season", np.nan)
        if np.isnan(time) and "spawn_month" in self._words:
            since = (self.value("spawn_month", 1) - 1) / 12 - durations[:season].sum() / durations.sum()
            time = since / (durations[season] / durations.sum())
        return float(np.clip(time, 0, 1)) if time > 1e-4 else 0.0

    def fleets(self, parameters: dict[str, float]) -> list[Fleet]:
        table = self._sections.table("DEFINITIONS", "fleet_type", "area") or self._attributes_as_rows()
        if len(table.rows[0]) < len(table.header):  # early 3.30 leaves out the fleet's number
            table = Table(table.file, table.title, table.header[1:], table.rows, table.lines)
        columns = zip(
            [row[-1][:100] for row in table.rows],
            table.whole("fleet_type", 1, 4).tolist(),
            (table.whole("area", 1, 100) - 1).tolist(),
            (table.numbers("catch_units") == 2).tolist(),
            table.whole("survey_units", 0, 100).tolist(),
            strict=True,
        )
        return [Fleet(*each, _power(parameters, place + 1)) for place, each in enumerate(columns)]

    def _attributes_as_rows(self) -> Table:
        """3.24 has a line for each attribute, with the fishing fleets first."""
        names, areas, units = (
            self._words.get(key, []) for key in ("fleet_names", "fleet_area", "survey_units")
        )
        catch_units, errors = self._words.get("catch_units", []), self.numbers("catch_error")
        if not (0 < len(catch_units) == len(errors) <= len(names) == len(areas) == len(units)):
            raise MseError(f"{self._sections.file}: DEFINITIONS has no usable list of fleets.")
        surveys = len(names) - len(errors)
        kinds = [str(BYCATCH if error < 0 else CATCH) for error in errors] + [str(SURVEY)] * surveys
        rows = [
            list(row) for row in zip(kinds, areas, catch_units + ["1"] * surveys, units, names, strict=True)
        ]
        header = ["fleet_type", "area", "catch_units", "survey_units", "fleet_name"]
        line = self._sections.span("DEFINITIONS").start + 1
        return Table(self._sections.file, "DEFINITIONS", header, rows, [line] * len(rows))


def _power(parameters: dict[str, float], fleet: int) -> float:
    label = re.compile(rf"Q_power_({fleet}_.*|.*\({fleet}\))", re.IGNORECASE)
    return next((value for name, value in parameters.items() if label.fullmatch(name)), 0.0)


def parameters_of(sections: Sections) -> dict[str, float]:
    table = sections.needed(sections.data("PARAMETERS", "label", "value"), "PARAMETERS")
    pairs = zip(table.words("label").tolist(), map(number, table.words("value")), strict=True)
    return {label: value for label, value in pairs if abs(value) < 1e100}


def label_of(word: str) -> str:
    """A derived quantity's name in lower case, as 3.30 spells it."""
    label = word.lower()
    return next(
        (new + label[len(old) :] for old, new in _OLDER_LABELS.items() if label.startswith(old)), label
    )


def derived_of(sections: Sections, column: int) -> dict[str, float]:
    """Values (column 1) or sds (2) above 0. One that was not computed may be rubbish, such as 1e-310."""
    rows = (words for _, words in sections.words("DERIVED_QUANTITIES") if len(words) > column)
    return {label_of(words[0]): value for words in rows if 1e-30 < (value := number(words[column])) < 1e100}
