"""Which column is what. The user's word comes first, and a header counts only if it has one reading."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any

from mselib.errors import MseError, nearest
from mselib.readers.reading import Columns, Reading, same_text
from mselib.readers.series import Column, Layout
from mselib.readers.tables import key_of, quoted
from mselib.readers.vocabulary import ERRORS

# An index is a variable of the results, so it cannot take the name of another.
_TAKEN = re.compile(
    r"(vulnerable_)?biomass|catch|shortfall|tac|recruitment|[bf]_.*|b0|msy|past_.*|terms?|fallback|fit_failed|"
    r"(decision_)?year|replicate|run|procedure|scenario|schedule|mean_length|\d.*"
)
_COMPASS = {"ne", "nw", "sw"}  # beside these, SE is a place


def index_name(header: str, *, with_brackets: bool = False) -> str:
    """What procedures and results call a column: "CPUE (kg/h)" is `cpue`."""
    name = key_of(re.sub(r"[()\[\]]", " ", header) if with_brackets else header)[:60].strip("_") or "index"
    return f"index_{name}" if _TAKEN.fullmatch(name) else name


def labels(columns: Iterable[Column]) -> list[str]:
    return [column.label for column in columns]


@dataclass
class Roles:
    """The columns that are still free, and a record of the choices made."""

    layout: Layout
    reading: Reading
    stated: Columns = field(init=False)
    free: list[Column] = field(init=False)
    notes: list[str] = field(default_factory=list)
    doubts: list[str] = field(init=False)

    def __post_init__(self) -> None:
        self.stated = self.reading.columns or Columns()
        self.free, self.doubts = list(self.layout.columns), list(self.layout.doubts)
        self.left_out = [column for name in self.stated.unused for column in self.named(name, "unused")]
        self.take(self.left_out)
        self._tell_errors_from_places()

    def take(self, columns: Sequence[Column]) -> list[Column]:
        self.free = [column for column in self.free if column not in columns]
        return list(columns)

    def having(self, *roles: str) -> list[Column]:
        """The free columns of numbers whose headers suggest one of these roles."""
        return [column for column in self.free if column.meaning.role in roles and column.has_numbers]

    def find(self, name: str, role: str = "") -> list[Column]:
        """By the whole header, or else by one row of it, or without its unit, or as procedures name it."""
        columns = self.layout.columns
        spellings = {index_name(name), index_name(name, with_brackets=True)}
        tests = (
            lambda column: column.label == name,
            lambda column: same_text(column.label, name),
            lambda column: same_text(column.header, name),
            lambda column: any(same_text(alias, name) for alias in column.aliases),
            lambda column: (
                index_name(column.label, with_brackets=True) == index_name(name, with_brackets=True)
            ),
            lambda column: (
                any(same_text(key_of(text), key_of(name)) for text in column.aliases if key_of(name))
                and "(" not in name
            ),
            lambda column: column.header and index_name(column.header) in spellings and "(" not in name,
        )
        found = next(filter(None, ([column for column in columns if test(column)] for test in tests)), [])
        kinds = ERRORS if role in (*ERRORS, "limits") else ({"indices": "index"}.get(role, role),)
        fitting = [column for column in found if column.meaning.role in kinds]
        return fitting or [column for column in found if column.meaning.role not in ERRORS] or found

    def named(self, name: str, role: str) -> list[Column]:
        if found := self.find(name, role):
            return found
        hint = nearest(name, labels(self.layout.columns))
        raise MseError(f'{self.layout.source} has no column "{name}", which columns.{role} names. {hint}')

    def one(self, name: str, role: str) -> Column:
        first, *others = found = self.named(name, role)
        if others:
            cause = f'"{name}" in columns.{role} could be {quoted(labels(found))}. Write one of those.'
            raise MseError(f"{self.layout.source}: {cause}")
        return first

    def claim(self, columns: Sequence[Column], role: str) -> list[Column]:
        """Take columns that the user named. None may serve twice."""
        for place, column in enumerate(columns):
            if column not in self.free or column in columns[:place]:
                cause = f'"{column.label}" is named twice, the second time in columns.{role}.'
                raise MseError(f"{self.layout.source}: {cause}")
        return self.take(columns)

    def refusal(self, cause: str, **columns: Any) -> MseError:
        return self.reading.refusal(f"{self.layout.place}: {cause}", columns=columns)

    def name_of(self, column: Column) -> str:
        """Brackets count only where they tell two headers apart."""
        short = index_name(column.header)
        others = [each for each in self.layout.columns if each is not column and each.header]
        alike = [each for each in others if index_name(each.header) == short and not each.is_jabba]
        alike = [each for each in alike if each.meaning.role != "catch" or column.meaning.role == "catch"]
        return index_name(column.label, with_brackets=True) if alike else short

    def unused(self) -> list[Column]:
        return [column for column in self.layout.columns if column in self.free or column in self.left_out]

    def _tell_errors_from_places(self) -> None:
        """The likes of "High seas catch" and "Catch SE" are errors only beside what they are errors of."""
        columns = self.layout.columns
        has_compass = any(column.meaning.words & _COMPASS for column in columns)
        for column in [each for each in self.free if each.meaning.role in ERRORS and not each.is_jabba]:
            meaning = column.meaning
            twins = [each.meaning for each in columns if each.meaning.subject == meaning.subject]
            has_owner = any(twin.role not in ERRORS for twin in twins)
            is_pair = {"lower", "upper"} <= {twin.role for twin in twins}
            is_place = (meaning.role == "se" and has_compass and "SE" in column.header.upper()) or (
                meaning.role in ("lower", "upper") and not is_pair and bool(meaning.subject)
            )
            if meaning.words & {"catch", "landings", "extra"} and "per" not in meaning.words:
                if not has_owner and meaning.role in ("se", "lower", "upper") and not is_pair:
                    column.meaning = meaning._replace(role="catch")
            elif is_place and not has_owner:
                is_index = meaning.words & {"index", "cpue", "survey"} and meaning.role != "se"
                column.meaning = meaning._replace(role="index" if is_index else "unknown")
                if meaning.role == "se" and meaning.subject:
                    self.doubts.append(f'"{column.label}" may be an index or an error, and is not used.')
