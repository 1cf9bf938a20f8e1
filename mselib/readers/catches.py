"""Find the whole catch among a table's columns. One that may be a part of it is never dropped on a guess."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import pairwise

from mselib.errors import MseError
from mselib.readers import units
from mselib.readers.roles import Roles, labels
from mselib.readers.series import Column
from mselib.readers.tables import quoted
from mselib.readers.vocabulary import ERRORS, meaning_of

_ROUNDING = 0.002  # of a total, beyond what rounding each part to its last digit explains
_MOST_PARTS = 60  # that are searched for those that add up


@dataclass(frozen=True)
class Catch:
    columns: list[Column]  # to be summed
    parts: list[Column] = field(default_factory=list)  # of a total that has its own column

    @property
    def unit(self) -> str | None:
        """Any words in brackets after a lone catch's header are its unit, as in "Catch (boxes)"."""
        first, *others = self.columns
        aside = None if others or first.aliases[1:] else re.search(r"[(\[](.{1,30}?)[)\]]", first.header)
        stated = [column.meaning.unit for column in self.columns] + [aside and aside[1].strip()]
        unit = next(filter(None, stated), None)
        return unit and re.sub(r"^(?=['\d])", "× ", unit)  # as in 20 × 1000 t


def stated_catch(roles: Roles) -> Catch | None:
    if not roles.stated.catch:
        return None
    named = [column for name in roles.stated.catch for column in roles.named(name, "catch")]
    if len(named) > len(roles.stated.catch):  # a header that spans fleets also spans their total
        named = next(([total] for total in named if _adds_up(total, _others(named, total))), named)
    for total in named if len(named) > 2 else ():
        if _adds_up(total, _others(named, total)):
            cause = f'"{total.label}" is the sum of the rest of columns.catch, so all would count twice.'
            raise roles.refusal(f"{cause} Name it alone", catch=[total.label])
    return Catch(roles.claim(named, "catch"))


def settled_catch(roles: Roles, stated: Catch | None, fleets: Sequence[str] = ()) -> Catch | None:
    """The catch, once the columns that the user named are taken. None if no header suggests one.

    Where the columns are named for all of a model's `fleets`, they are summed.
    """
    if stated:
        parts = _parts(stated.columns[0], _suspects(roles)) if len(stated.columns) == 1 else []
        roles.take(parts)
        for column in roles.having("catch"):
            if any(column.known.values()) and not _adds_up(column, stated.columns):
                roles.doubts.append(
                    f'"{column.label}" may be part of the catch, and is left out. '
                    "Add it to columns.catch, or to columns.unused."
                )
        return Catch(stated.columns, parts)

    named = roles.having("catch") or [column for column in roles.free if column.meaning.role == "catch"]
    named = [column for column in named if not _is_nil(column)] or named[:1]
    totals = [column for column in roles.having("total") if not _is_nil(column)]
    by_fleet = list(of_fleets(roles.having("catch", "unknown", "effort"), fleets).values())
    if len(by_fleet) == len(fleets) > 1 and set(named + totals) <= set(by_fleet):
        return Catch(roles.take(by_fleet))
    if not named:
        return None
    for total in sorted(
        named + totals, key=lambda column: ("total" not in column.meaning.words, column.meaning.is_part)
    ):
        if catch := _as_the_whole(roles, total, _others(named + totals, total)):
            roles.take(catch.columns + catch.parts)
            return catch
    for column in named + totals:
        column.values  # noqa: B018  (a number that cannot be read may be all that is wrong)
    raise _doubtful(roles, named, totals)


def of_fleets(columns: Sequence[Column], fleets: Sequence[str]) -> dict[str, Column]:
    """The columns that are headed with a fleet's name."""
    found = {
        fleet: [column for column in columns if _fleet_words(column.header) == _fleet_words(fleet)]
        for fleet in fleets
    }
    return {fleet: own[0] for fleet, own in found.items() if len(own) == 1}


def _fleet_words(text: str) -> frozenset[str]:
    return meaning_of(text).words - {"catch", "landings", "tac"}


def _others(columns: Sequence[Column], column: Column) -> list[Column]:
    return [other for other in columns if other is not column]


def _is_nil(column: Column) -> bool:
    return bool(column.known) and not any(column.known.values())


def _suspects(roles: Roles) -> list[Column]:
    """The free columns that nothing shows to be other than a catch."""
    return [
        column
        for column in roles.having("catch", "total", "unknown", "effort", "index", *ERRORS)
        if not _is_nil(column)
        and (column.meaning.role != "index" or _is_index_by_its_neighbour(column))
        and not ("effort" in column.meaning.words and column.meaning.role == "effort")
        and not (column.meaning.role in ERRORS and not _is_lone_limit(roles, column))
    ]


def _is_index_by_its_neighbour(column: Column) -> bool:
    return column.is_spanned and meaning_of(column.aliases[-1]).role != "index"


def _is_lone_limit(roles: Roles, column: Column) -> bool:
    is_named = column.meaning.words & {"index", "cpue", "survey", "catch", "interval"}
    limits = {each.meaning.role for each in roles.layout.columns} >= {"lower", "upper"}
    return column.meaning.role in ("lower", "upper") and not is_named and not limits


def _as_the_whole(roles: Roles, total: Column, rivals: list[Column]) -> Catch | None:
    """The column as the whole catch, if every rival is shown to be within it."""
    pool = _others(_suspects(roles), total)
    parts = _parts(total, pool)
    rest = [column for column in pool if column not in parts]
    while any(rival in rest for rival in rivals) and (more := _parts(total, rest)):  # by gear, then by area
        rest = [column for column in rest if column not in more]
    rivals = [rival for rival in rivals if rival in rest and not _adds_up(total, [rival])]
    words = total.meaning.words
    says_total = "total" in words and not total.meaning.is_part and total.meaning.role == "catch"
    if says_total and all(_is_within(rival, total, rivals) for rival in rivals):
        return Catch([total], parts)
    if rivals or ("extra" in words and not words & {"catch", "landings"}):
        return None
    if total.meaning.role == "total":
        return Catch([total], parts) if parts else None
    is_plain_sum = "total" in words and parts
    return None if total.meaning.is_part and rest and not is_plain_sum else Catch([total], parts)


def _is_within(part: Column, total: Column, parts: list[Column]) -> bool:
    """Whether "Total catch" can be taken at its word, though only some of its parts have columns."""
    if part.meaning.words & {"extra", "total"} or not part.known or _scale(part, total) is None:
        return False
    if "landings" in total.meaning.words and not part.meaning.is_part:
        return False
    return all(
        sum((_scale(each, total) or 0) * each.known.get(year, 0) for each in parts) <= value * (1 + _ROUNDING)
        for year, value in total.known.items()
    )


def _parts(total: Column, pool: list[Column]) -> list[Column]:
    """Columns that add up to a total: all that are headed as catches, or any that stand side by side."""
    pool = [column for column in pool if column.known][:_MOST_PARTS]
    runs = [
        pool[start : start + count]
        for count in range(len(pool), 1, -1)
        for start in range(len(pool) - count + 1)
    ]
    headed = [column for column in pool if column.meaning.role == "catch"]
    return next((run for run in [headed, *runs] if len(run) > 1 and _adds_up(total, run)), [])


def _scale(column: Column, to: Column) -> float | None:
    have, want = column.meaning.unit, to.meaning.unit
    return units.factor(have, want) if have and want else 1.0


def _adds_up(total: Column, parts: list[Column]) -> bool:
    scales = [_scale(part, total) or math.nan for part in parts]
    compared = 0
    for year, value in total.known.items():
        values = [
            scale * part.known[year] for part, scale in zip(parts, scales, strict=True) if year in part.known
        ]
        if values:
            rounding = min(0.5 * (len(values) + 1), 0.02 * value) if value % 1 == 0 else 0.0
            if not abs(sum(values) - value) <= max(rounding, _ROUNDING * value, 0.11 * (value > 10)):
                return False
            compared += 1
    is_covered = all(part.known and part.known.keys() <= total.known.keys() for part in parts)
    return compared > 0 and is_covered and 2 * compared >= len(total.known)


def _doubtful(roles: Roles, named: list[Column], totals: list[Column]) -> MseError:
    is_plain = any(not column.meaning.is_part for column in named)
    columns = [
        column
        for column in roles.free
        if column in (named + totals if is_plain else _suspects(roles) + named)
    ]
    wholes = [column for column in columns if "total" in column.meaning.words and not column.meaning.is_part]
    if wholes:
        likely = wholes[:1] + [
            each
            for each in columns
            if "extra" in each.meaning.words and "landings" in wholes[0].meaning.words
        ]
    else:
        likely = [column for column in columns if _scale(column, columns[0]) is not None]
        plain = [column for column in likely if column.header and not column.meaning.is_part]
        likely = [column for column in likely if column not in plain[1:] or column.file != plain[0].file]
    cause = f"{quoted(labels(columns))} could each be the catch, or a part of it."
    if wholes and len(columns) > 1:
        cause += f' The others do not add up to "{wholes[0].label}".'
    if roles.layout.choice:
        cause += " To read one group alone, use --select {}={}.".format(
            *next(iter(roles.layout.choice.items()))
        )
    cure = {"catch": labels(likely)} | (
        {"unused": rest} if (rest := labels(c for c in columns if c not in likely)) else {}
    )
    return roles.refusal(f"{cause} Name the columns that add up to the whole catch", **cure)


def no_catch(roles: Roles) -> MseError:
    found = quoted([*dict.fromkeys(roles.layout.year_headers), *labels(roles.layout.columns)])
    likely = roles.having("total")[:1] or _suspects(roles)
    cause = f"no column is headed catch. Found: {found}."
    if not likely:
        return MseError(f"{roles.layout.place}: {cause} If the catches are in another file, give both.")
    return roles.refusal(f"{cause} Name the columns that add up to the whole catch", catch=labels(likely))


def check_consecutive(catch: Catch) -> None:
    years = sorted({year for column in catch.columns for year in column.values})
    for before, after in pairwise(years):
        if after > before + 1:
            gap = (
                f"the year {before + 1} is"
                if after == before + 2
                else f"the years {before + 1} to {after - 1} are"
            )
            column = next(column for column in catch.columns if after in column.values)
            raise column.error(after, f"{gap} missing before {after}. Every year needs a row with its catch.")


def catches_of(
    catch: Catch, roles: Roles, may_lack: str = "none"
) -> tuple[dict[int, float], dict[str, dict[int, float]]]:
    """The catch by year, and each fleet's. The years that `may_lack` one are "none", "latest" or "any"."""
    first = next((column for column in catch.columns if column.meaning.unit), catch.columns[0])
    years = sorted({year for column in catch.columns for year in column.values})
    known = [year for year in years if any(year in column.known for column in catch.columns)]
    fleets = {}
    for column in catch.columns:
        if (scale := _scale(column, first)) is None:
            cause = f'"{first.label}" and "{column.label}" are in different units, so they cannot be summed.'
            raise MseError(f"{roles.layout.source}: {cause}")
        if scale != 1:
            roles.notes.append(f'"{column.label}" is converted to {first.meaning.unit}.')
        values = _checked(column, years, known, may_lack, roles)
        fleets[column.label] = {year: scale * value for year, value in values.items()}
    total = {year: math.fsum(values[year] for values in fleets.values()) for year in years}
    parts = {
        part.label: {
            year: (_scale(part, first) or 1) * part.known.get(year, 0 * total[year]) for year in years
        }
        for part in catch.parts
    }
    if (
        parts
        and (unsplit := {y: total[y] * (not any(y in p.known for p in catch.parts)) for y in known})
        and any(unsplit.values())
    ):
        parts["not split"] = {year: unsplit.get(year, math.nan) for year in years}
    return total, fleets if len(fleets) > 1 else parts


def _checked(
    column: Column, years: list[int], known: list[int], may_lack: str, roles: Roles
) -> dict[int, float]:
    values, nil = {}, []
    began = min(column.known, default=math.inf)
    for year in years:
        value = values[year] = column.values.get(year, math.nan)
        if value < 0:
            raise column.error(year, f"the catch for {year} is negative ({column.text(year)}).")
        if not math.isnan(value):
            continue
        text = column.text(year) if year in column.values else ""
        if year in known:  # another fleet has a catch
            if year in column.values and year > began and text not in ("-", "--", "–", "—"):
                raise column.error(year, f"{column.label} for {year} is missing. Write 0 for no catch.")
            values[year] = 0.0
            nil.append(year)
        elif (
            year in column.values
            and may_lack != "any"
            and (may_lack == "none" or year < max(known, default=math.inf))
        ):
            said = f'missing ("{text}")' if text else "missing"
            rule = "Every year needs a catch; only the index may have gaps."
            raise column.error(year, f"the catch for {year} is {said}. {rule}")
    if nil:
        said = f'"{column.label}" has no value in {spans(nil)}, and counts as 0 there.'
        is_late = nil[-1] == known[-1] and len(nil) < len(known) and known[-1] not in column.values
        (roles.doubts if is_late else roles.notes).append(said)
    return values


def spans(years: Sequence[int]) -> str:
    """As in "1990-1993, 1997"."""
    runs: list[list[int]] = []
    for year in years:
        if runs and runs[-1][-1] == year - 1:
            runs[-1][1:] = [year]
        else:
            runs.append([year])
    return ", ".join("-".join(map(str, run)) for run in runs)
