"""Find the indices of abundance among a table's columns, and deal with their zeros."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field

from mselib.errors import MseError, nearest
from mselib.readers.catches import spans
from mselib.readers.index_errors import Errors, headed_errors, log_sds
from mselib.readers.reading import Zeros
from mselib.readers.roles import Roles, index_name, labels
from mselib.readers.series import Column
from mselib.readers.tables import quoted
from mselib.readers.vocabulary import meaning_of

MAX_INDICES = 20


@dataclass(eq=False)
class Index:
    name: str
    column: Column
    is_effort: bool = False  # then the index is a catch over this column
    catch: Column | None = None  # one fleet's, for an effort
    errors: Errors | None = None
    values: dict[int, float] = field(default_factory=dict)
    log_sds: dict[int, float] = field(default_factory=dict)
    zeros: list[int] = field(default_factory=list)  # that are kept for procedures

    @property
    def header(self) -> str:
        if self.is_effort:
            return f"{self.catch.label if self.catch else 'Catch'} / {self.column.label}"
        return self.column.label

    def is_called(self, name: str, roles: Roles) -> bool:
        return self.name in (name, index_name(name, with_brackets=True)) or roles.find(name, "indices") == [
            self.column
        ]


def stated_indices(roles: Roles) -> list[Index]:
    """Those of `columns.indices`, and then those from `columns.effort`."""
    named = [roles.named(name, "indices") for name in roles.stated.indices or ()]
    columns = [column for found in named for column in [c for c in found if c in roles.free] or found]
    indices = [Index(roles.name_of(column), column) for column in roles.claim(columns, "indices")]
    efforts = roles.stated.effort or ()
    for name in efforts:
        (effort,) = roles.claim([roles.one(name, "effort")], "effort")
        own = [each for each in roles.layout.columns if each.meaning.role == "catch" and each.meaning.subject]
        own = [each for each in own if each.meaning.subject == effort.meaning.subject]
        catch = (
            roles.one(efforts[name], "catch")
            if isinstance(efforts, dict)
            else own[0]
            if len(own) == 1
            else None
        )
        is_taken = len(efforts) > 1 or any(roles.name_of(each) == "cpue" for each in roles.layout.columns)
        name = f"cpue_{index_name(effort.label, with_brackets=True)}" if is_taken else "cpue"
        indices.append(Index(name, effort, is_effort=True, catch=catch))
    return indices


def picked_indices(roles: Roles, stated: list[Index], picks: Sequence[str]) -> list[Index]:
    """Among those that are stated or, without `columns.indices`, among all columns."""
    picked = []
    for name in picks:
        found = [index for index in stated if index.is_called(name, roles)]
        if not found and roles.stated.indices is None:
            columns = [column for column in roles.find(name, "indices") if column in roles.free]
            columns = [column for column in columns if roles.name_of(column) == index_name(name)] or columns
            found = [Index(roles.name_of(column), column) for column in columns]
        if len(found) != 1:
            others = [roles.name_of(column) for column in roles.free if column.meaning.role != "catch"]
            names = [index.name for index in found or stated] + others * (
                not found and not roles.stated.indices
            )
            among = " among columns.indices" if roles.stated.indices else ""
            cause = f'has several columns "{name}"' if found else f'has no index column "{name}"{among}'
            hint = f"Choose from: {', '.join(names)}." if found else nearest(name, names)
            raise MseError(f"{roles.layout.source} {cause}. {hint}")
        picked += found
    roles.take([index.column for index in picked])
    roles.left_out += [index.column for index in stated if index not in picked]
    return picked


def headed_indices(roles: Roles, *, may_be_left_over: bool) -> list[Index]:
    """Those whose headers say so or, failing that, the one column of numbers that is left."""
    columns = roles.having("index")
    for column in columns:
        alike = [each for each in columns if each.header.casefold() == column.header.casefold()]
        if len(alike) > 1:
            cause = (
                f'two index columns have the same header, "{column.header}". Rename one, or name the indices'
            )
            raise roles.refusal(cause, indices=labels(columns))
        plain = [each for each in columns if each.meaning.words == column.meaning.words - {"std"}]
        if "std" in column.meaning.words and plain:
            cause = f'"{column.label}" may be a standardised index, or the error of "{plain[0].label}".'
            raise roles.refusal(
                f"{cause} Name the indices", indices=labels(c for c in columns if c is not column)
            )
        _doubt_errors_of(column, columns, roles)
    left = [column for column in roles.having("abundance", "unknown") if column.header]
    if not columns and may_be_left_over and len(left) == 1:
        columns = left
        roles.doubts.append(
            f'"{left[0].label}" is taken as the index of abundance only because it is the one column left. '
            f"If it is one, name it in columns.indices."
        )
    return [Index(roles.name_of(column), column) for column in roles.take(columns)]


def _doubt_errors_of(index: Column, columns: list[Column], roles: Roles) -> None:
    """Errors go by more names than can be listed. They repeat their index's header, and have its years."""
    kin = [each for each in columns if each is not index and each.meaning.words >= index.meaning.words]
    kin = [each for each in kin if len(each.known) > 2 and each.known.keys() == index.known.keys()]
    ratios = {
        each: [each.known[year] / value for year, value in index.known.items() if value] for each in kin
    }
    below = [each for each in kin if min(ratios[each], default=0) > 0.02 and max(ratios[each]) < 1]
    above = [each for each in kin if min(ratios[each], default=0) > 1 and max(ratios[each]) < 10]
    if len(below) == len(above) == 1:
        pair = labels(below + above)
        cause = f'{quoted(pair)} may be the limits of "{index.label}". Unless they are indices, say so'
        raise roles.refusal(cause, limits=roles.stated.limits | {index.label: pair})
    for each in below:
        if each.meaning.unit in (None, index.meaning.unit) and len(each.header) > len(index.header):
            roles.doubts.append(
                f'"{each.label}" is taken as an index, but may be the error of "{index.label}". '
                "Name it in columns.indices, or in columns.se."
            )


def no_index(roles: Roles) -> MseError:
    found = quoted([*dict.fromkeys(roles.layout.year_headers), *labels(roles.layout.columns)])
    cause = f"no column is an index of abundance. Found: {found}."
    left = [column for column in roles.having("abundance", "unknown") if column.header]
    twins = [
        (one, other) for one in left for other in left if one.file < other.file and one.header == other.header
    ]
    if twins:
        errors = {one.label: other.label for one, other in twins}
        cause += " If the later file has the errors of the earlier one's logarithms, as JABBA's has, say so"
        return roles.refusal(cause, indices=list(errors), log_sd=errors)
    if empty := [column for column in roles.free if column.meaning.role == "index"]:
        return MseError(f'{roles.layout.place}: the index "{empty[0].label}" has no numbers.')
    if sheets := roles.layout.sheets:
        cause = f"{roles.layout.place}: {cause} To look in {quoted(sheets[1:])} too, join the sheets"
        return roles.reading.refusal(cause, worksheet=sheets)
    if efforts := roles.having("effort"):
        cause += f' "{efforts[0].label}" looks like effort. To take catch over effort as the index, name it'
        return roles.refusal(cause, effort=labels(efforts[:1]))
    if left := left or [each for each in roles.having("lower", "upper") if each.meaning.subject]:
        return roles.refusal(f"{cause} Name the indices", indices=labels(left))
    return MseError(f'{roles.layout.place}: {cause} Put "index", "CPUE" or "survey" in its header.')


def read_values(
    indices: list[Index],
    roles: Roles,
    catch: dict[int, float],
    errors: dict[str, Errors],
    zeros: Zeros | None,
) -> None:
    """Give each index its values and errors."""
    if len({index.name for index in indices}) < len(indices):
        raise MseError(f"{roles.layout.source}: two index columns have the same header. Rename one.")
    if len(indices) > MAX_INDICES:
        raise MseError(f"{roles.layout.source} has {len(indices)} indices, and the limit is {MAX_INDICES}.")
    headed = headed_errors(
        roles,
        [
            index.column
            for index in indices
            if not index.is_effort and not any(index.is_called(name, roles) for name in errors)
        ],
    )
    for index in indices:
        index.values = _over_effort(index, catch) if index.is_effort else dict(index.column.values)
        stated = (each for name, each in errors.items() if index.is_called(name, roles))
        index.errors = next(stated, None) or headed.get(index.column)
        try:
            index.log_sds = log_sds(index.errors, index.values, roles) if index.errors else {}
            roles.take(index.errors.columns if index.errors else ())
        except MseError as error:
            if index.errors and index.errors.is_stated:
                raise
            roles.doubts.append(f'The errors of "{index.header}" are not used. {error}')
            index.errors = None
        by_index = zeros if isinstance(zeros, dict) else {index.name: zeros}
        own = (each for name, each in by_index.items() if index.is_called(name, roles))
        _treat_zeros(index, next(own, None), roles)


def _over_effort(index: Index, catch: dict[int, float]) -> dict[int, float]:
    effort, catch = index.column, index.catch.values if index.catch else catch
    for year, value in effort.known.items():
        if value < 0 or (value == 0 and catch.get(year, 0) > 0):
            cause = f"{effort.label} for {year} is {value:g}. Leave an unknown effort blank."
            raise effort.error(year, cause)
    return {year: catch.get(year, math.nan) / (value or math.nan) for year, value in effort.values.items()}


def _treat_zeros(index: Index, zeros: str | float | None, roles: Roles) -> None:
    for year, value in index.values.items():
        if value < 0:
            cause = f"{index.header} for {year} is {value:g}. An index cannot be negative"
            raise index.column.error(year, f"{cause}; leave it blank for a year with no value.")
    if not (years := [year for year, value in index.values.items() if value == 0]):
        return
    least = min((value for value in index.values.values() if value > 0), default=1.0)
    if zeros is None:
        cause = (
            f"{index.header} for {years[0]} is 0, which has no logarithm. If nothing was found, give zeros a "
            f"floor, such as {least / 2:.3g}, half the least value, or `keep` them for the procedures and "
            "out of the fit. If no survey was made, treat them as missing"
        )
        raise roles.reading.refusal(str(index.column.error(years[0], cause)), zeros="missing")
    if isinstance(zeros, str):
        index.zeros = years if zeros == "keep" else []
        index.values |= dict.fromkeys(years, math.nan)
        done = "are kept for procedures, and left out of any fit" if zeros == "keep" else "count as missing"
    else:
        index.values |= dict.fromkeys(years, zeros)
        index.log_sds |= dict.fromkeys(years if index.log_sds else (), max(index.log_sds.values(), default=0))
        done = f"are raised to {zeros:g}"
        if zeros > least:
            roles.doubts.append(
                f'The floor for zeros, {zeros:g}, is above a value of "{index.header}": {least:g}.'
            )
    roles.notes.append(f'The zeros of "{index.header}" in {spans(years)} {done}.')


def unit_of(index: Index) -> str | None:
    return None if index.is_effort else index.column.meaning.unit or meaning_of(index.header).unit
