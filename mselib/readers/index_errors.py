"""An index's yearly errors, as the sd of its logarithm, from a standard error, a CV or limits."""

import math
import re
import statistics
from dataclasses import dataclass, replace

from mselib.errors import MseError
from mselib.readers.numerals import shown
from mselib.readers.roles import Roles, labels
from mselib.readers.series import Column
from mselib.readers.tables import quoted
from mselib.readers.vocabulary import ERRORS

KINDS = ("log_sd", "cv", "se", "limits")  # the most direct first
MAX_LOG_SD = 3.0
_NAMES = {"log_sd": "the sd of its logarithm", "cv": "its CV", "se": "its standard error, in its own unit"}


@dataclass(frozen=True)
class Errors:
    kind: str
    columns: tuple[Column, ...]
    is_stated: bool = False

    @property
    def level(self) -> float:
        """Of limits, in per cent."""
        headers = " ".join(column.header for column in self.columns)
        found = re.search(r"(?<![\d.])(90|80)(?!\d)", headers)
        return float(found[1]) if found else 90.0 if re.search(r"(?i)[qp]0?5(?!\d)", headers) else 95.0

    def described(self) -> str:
        return f"{quoted(labels(self.columns))} as {_NAMES.get(self.kind, f'its {self.level:g}% limits')}"


def stated_errors(roles: Roles) -> dict[str, Errors]:
    """By the name that the user gave each index."""
    errors: dict[str, Errors] = {}
    for kind in KINDS:
        for index, names in getattr(roles.stated, kind).items():
            if index in errors:
                raise MseError(
                    f'{roles.layout.source}: columns gives "{index}" two kinds of error. Keep one.'
                )
            columns = [roles.one(name, kind) for name in ([names] if isinstance(names, str) else names)]
            errors[index] = Errors(kind, tuple(roles.take(columns)), is_stated=True)
    return errors


def headed_errors(roles: Roles, indices: list[Column]) -> dict[Column, Errors]:
    """The errors that headers give to these indices."""
    owned: dict[Column, dict[str, Column]] = {}
    for column in roles.having(*ERRORS):
        if (owner := _owner(column, roles.layout.columns)) in indices:
            owned.setdefault(owner, {}).setdefault(column.meaning.role, column)
    found = {}
    for index, by_role in owned.items():
        if kind := next((kind for kind in KINDS if kind in by_role), None):
            found[index] = Errors(kind, (by_role[kind],))
        elif len(by_role) == 2:
            found[index] = Errors("limits", (by_role["lower"], by_role["upper"]))
    return _with_scales_judged(found, roles)


def _owner(error: Column, columns: list[Column]) -> Column | None:
    """The column that shares the rest of its header or, for a bare "SE", the one that it follows."""
    others = [column for column in columns if column.meaning.role not in ERRORS and not column.is_single]
    if error.is_jabba:
        alike = [column for column in others if column.header.casefold() == error.header.casefold()]
        alike = [column for column in alike if column.meaning.role not in ("catch", "effort")]
        return alike[0] if len(alike) == 1 else None
    words, subject = error.meaning.words, error.meaning.subject
    if words & {"catch", "landings", "effort"} and "per" not in words:
        return None
    before = [column for column in others if columns.index(column) < columns.index(error)]
    before = [column for column in before if column.file == error.file and column.meaning.words != {"n"}]
    indices = [column for column in others if column.meaning.role in ("index", "abundance", "unknown")]
    if not subject and "index" not in words:
        return before[-1] if before else None
    alike = [column for column in indices if column.meaning.subject == subject]
    alike = alike or [column for column in indices if subject <= column.meaning.subject]
    alike = [column for column in alike if column.meaning.role == "index"] or alike
    same_unit = [column for column in alike if column.meaning.unit == error.meaning.unit]
    alike = same_unit if len(same_unit) == 1 else alike
    return alike[0] if len(alike) == 1 else before[-1] if before and before[-1] in alike else None


def _with_scales_judged(found: dict[Column, Errors], roles: Roles) -> dict[Column, Errors]:
    """Many write SE for the error of the logarithm, as a table does if any SE is out of scale."""
    sizes = {}
    for index, errors in found.items():
        known = errors.columns[0].known
        pairs = [
            (known[year], known[year] / value)
            for year, value in index.known.items()
            if value > 0 and known.get(year)
        ]
        if errors.kind == "se" and pairs:
            sizes[index] = [statistics.median(each) for each in zip(*pairs, strict=True)]
    may_be_logs = all(se <= 1.5 for se, _ in sizes.values())
    are_logs = may_be_logs and any(not 0.005 < cv < 2 and se > 0.03 for se, cv in sizes.values())
    if are_logs:
        found |= {index: replace(found[index], kind="log_sd") for index in sizes}
        roles.doubts.append(
            f"{quoted(found[index].columns[0].label for index in sizes)}: read as the sd of the logarithm, "
            "being out of scale with the index. Say so with columns.log_sd, or otherwise with columns.se."
        )
    for index, (se, cv) in sizes.items():
        if not are_logs and 0.03 < se <= 1.5 and not 0.04 < cv < 1:
            roles.doubts.append(
                f'"{found[index].columns[0].label}" is read in its index\'s unit, which makes the CV '
                f"about {cv:.2g}. Say so with columns.se, or with columns.log_sd if it is of the logarithm."
            )
    return found


def log_sds(errors: Errors, index: dict[int, float], roles: Roles) -> dict[int, float]:
    """For every year in which the index is above zero. A year with no error has the median of the others."""
    values = [_values(column, errors.kind) for column in errors.columns]
    years = [year for year, value in index.items() if value > 0]
    sds = {}
    for year in years:
        given = [each.get(year, math.nan) for each in values]
        if not any(map(math.isnan, given)) and any(given):
            sd = sds[year] = _log_sd(errors, index[year], *given)
            if not 0 < sd <= MAX_LOG_SD:
                cause = f"{errors.described()} is {' to '.join(map(shown, given))} for {year}"
                raise errors.columns[0].error(
                    year, f"{cause}, which cannot be so for an index of {index[year]:g}."
                )
    if not sds and errors.columns[0].is_single and errors.kind in ("cv", "log_sd"):
        sds = {year: _log_sd(errors, 1, value) for year, value in values[0].items() if value > 0}
    if not sds:
        raise MseError(
            f"{roles.layout.source}: {quoted(labels(errors.columns))} has no value where its index has one."
        )
    usual = statistics.median(sds.values())
    if (lacking := sum(year not in sds for year in years)) and not errors.columns[0].is_single:
        roles.notes.append(f'"{errors.columns[0].label}" lacks {lacking} of its years, which get its median.')
    return {year: sds.get(year, usual) for year in years}


def _values(column: Column, kind: str) -> dict[int, float]:
    if kind != "cv":
        return column.values
    rows = [
        [shown(cell).removesuffix("%").strip() if isinstance(cell, str) else cell for cell in row]
        for row in column.table.rows
    ]
    is_percent = rows != column.table.rows and any(column.text(year).endswith("%") for year in column.years)
    values = replace(column, table=replace(column.table, rows=rows)).values
    known = [value for value in values.values() if value > 0]
    is_percent |= (
        bool(re.search(r"(?i)%|percent|pct|\bpse\b", column.header)) or statistics.median(known or [0]) > 3
    )
    return {year: value / 100 for year, value in values.items()} if is_percent else values


def _log_sd(errors: Errors, index: float, error: float, upper: float = math.nan) -> float:
    if errors.kind == "limits":
        if not error <= index <= upper:
            return math.nan
        z = statistics.NormalDist().inv_cdf(0.5 + errors.level / 200)
        return math.log(upper / error) / (2 * z) if error > 0 else math.log(upper / index) / z
    cv = error / index if errors.kind == "se" else error
    return error if errors.kind == "log_sd" or error < 0 else math.sqrt(math.log1p(cv**2))
