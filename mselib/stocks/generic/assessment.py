"""Read an existing assessment's table of numbers at age."""

import math
from pathlib import Path

from mselib.errors import MseError
from mselib.readers.tables import Table, key_of, read_table

MAX_AGE = 200

_REQUIRED = {
    "age": ("age", "ages"),
    "numbers": ("numbers", "number", "n", "numbers_at_age", "abundance"),
    "natural_mortality": ("natural_mortality", "m", "mortality"),
    "weight": ("weight", "weights", "wt", "w"),
    "maturity": ("maturity", "mat", "mature"),
    "selectivity": ("selectivity", "sel", "selection"),
}
# A header with one of these words is another quantity: catch numbers are not the stock's, and F is not M.
_UNLIKE = {
    "age": "maturity|mature|selectivity|weight|numbers?|mortality",
    "numbers": "catch(es)?|caught|landed|landings|discards?|discarded|survey|index|samples?|aged",
    "natural_mortality": "fishing|fishery|total|discards?|release|f|z",
    "weight": "total|samples?|biomass",
    "maturity": "numbers?|biomass|weight",
    "selectivity": "survey|index",
}
_OPTIONAL = {
    "replicate": ("replicate", "iter", "iteration", "sim", "draw"),
    "steepness": ("steepness", "h"),
    "unfished_recruitment": ("unfished_recruitment", "r0"),
}
_RANGES = {
    "numbers": (lambda value: value >= 0, "0 or more"),
    "natural_mortality": (lambda value: 0 < value <= 10, "above 0 and at most 10"),
    "weight": (lambda value: value >= 0, "0 or more"),
    "maturity": (lambda value: 0 <= value <= 1, "from 0 to 1"),
    "selectivity": (lambda value: value >= 0, "0 or more"),
    "steepness": (lambda value: 0.2 < value <= 1, "above 0.2 and at most 1"),
    "unfished_recruitment": (lambda value: value > 0, "above 0"),
}


def read_assessment(path: Path) -> tuple[range, dict[str, list[list[float]]]]:
    """The ages, and each column by replicate and age."""
    table = read_table(path, _REQUIRED, unlike=_UNLIKE)
    columns = table.columns | {
        name: place
        for name, spellings in _OPTIONAL.items()
        for place, header in enumerate(table.headers)
        if key_of(header) in spellings
    }
    ages, rows = _rows_by_replicate(table, columns)
    values = {name: table.numbers(columns[name]) for name in _RANGES if name in columns}
    for name, column in values.items():
        is_allowed, allowed = _RANGES[name]
        for row, value in enumerate(column):
            if not is_allowed(value):
                shown = "missing" if math.isnan(value) else f"{value:g}"
                raise table.error(row, f"{name} is {shown}, and must be {allowed}.")
    for replicate in rows:
        _check_replicate(table, values, replicate, ages)
    return ages, {name: [[column[row] for row in each] for each in rows] for name, column in values.items()}


def _rows_by_replicate(table: Table, columns: dict[str, int]) -> tuple[range, list[list[int]]]:
    labels = table.text(columns["replicate"]) if "replicate" in columns else [""] * len(table.rows)
    groups: dict[str, dict[int, int]] = {}
    for row, (label, text) in enumerate(zip(labels, table.text(columns["age"]), strict=True)):
        digits = text.removesuffix("+").replace(",", ".").partition(".")
        if not digits[0].isdecimal() or digits[2].strip("0") or len(text) > 9 or int(digits[0]) > MAX_AGE:
            raise table.error(row, f'the age is "{text[:40]}". Give a whole number from 0 to {MAX_AGE}.')
        if groups.setdefault(label, {}).setdefault(int(digits[0]), row) != row:
            raise table.error(row, f"age {text} is repeated. Several sets of ages need a replicate column.")
    ages = range(min(map(min, groups.values())), max(map(max, groups.values())) + 1)
    if len(ages) < 2:
        raise MseError(f"{table.source} has one age, and at least two are needed.")
    for label, group in groups.items():
        if absent := [age for age in ages if age not in group]:
            raise MseError(
                f"{table.source}: age {absent[0]} is missing{label and f' from replicate {label}'}."
            )
    in_order = sorted(groups, key=lambda label: (len(label), label))
    return ages, [[groups[label][age] for age in ages] for label in in_order]


def _check_replicate(table: Table, values: dict[str, list[float]], rows: list[int], ages: range) -> None:
    for name in ("maturity", "selectivity"):
        if not any(values["numbers"][row] * values["weight"][row] * values[name][row] for row in rows):
            raise table.error(rows[0], f"numbers x weight x {name} is zero at every age.")
    if ages[0] == 0 and values["maturity"][rows[0]]:
        raise table.error(
            rows[0], "maturity at age 0 must be 0, since those fish come from this year's spawning."
        )
    for name in ("steepness", "unfished_recruitment"):
        if name in values and len({values[name][row] for row in rows}) > 1:
            raise table.error(rows[0], f"{name} must be the same at every age of a replicate.")
