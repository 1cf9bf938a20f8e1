"""Read and check the two files that a user may supply."""

from math import isnan
from pathlib import Path

from mselib.errors import MseError
from mselib.readers.tables import read_named_values, read_table
from mselib.stocks.skipjack.dimensions import KNOTS_CM, RANDOM_FROM
from mselib.stocks.skipjack.parameters import KNOTS, LIMITS, NAMES, RECRUIT_WEIGHTS


def read_parameters(path: Path) -> dict[str, float]:
    """A complete parameter set from a name,value file."""
    values = read_named_values(path, NAMES)
    if missing := [name for name in NAMES if name not in values]:
        raise MseError(f"{path.name} has no value for {', '.join(missing)}. Every parameter needs one.")
    for name, limits in LIMITS.items():
        if not limits.allow(values[name]):
            raise MseError(f"{path.name}: {name} is {values[name]:g}, but must be {limits}.")
    if not any(values[name] for name in RECRUIT_WEIGHTS):
        raise MseError(f"{path.name}: {', '.join(RECRUIT_WEIGHTS)} are all 0, so no region has recruits.")
    for gear, names in KNOTS.items():
        knots = [values[name] for name in names]
        # A line between knots is highest at a size bin 1 cm from one of them.
        if all(
            max(9 * knots[i] + knots[i + 1], knots[i] + 9 * knots[i + 1]) <= 0
            for i in range(len(KNOTS_CM) - 1)
        ):
            raise MseError(f"{path.name}: {names[0]} to {names[-1]} leave {gear} with no size to catch.")
    return {name: values[name] for name in NAMES}


def read_recruitment(path: Path) -> dict[tuple[int, int], float]:
    """Recruitment multipliers by (year, quarter)."""
    table = read_table(
        path,
        {
            "year": ("year",),
            "quarter": ("quarter",),
            "recruit_multiplier": ("recruit_multiplier", "multiplier"),
        },
    )
    multipliers = {}
    columns = (table.numbers(column) for column in table.columns.values())
    for row, (year, quarter, multiplier) in enumerate(zip(*columns, strict=True)):
        if isnan(year + quarter + multiplier):
            raise table.error(row, "year, quarter and recruit_multiplier each need a number.")
        if year not in range(RANDOM_FROM, 2302):
            raise table.error(row, f"the year is {year:g}, but must be a whole year from {RANDOM_FROM} on.")
        if quarter not in (1, 2, 3, 4):
            raise table.error(row, f"the quarter is {quarter:g}, but must be 1, 2, 3 or 4.")
        if multiplier < 0:
            raise table.error(row, f"recruit_multiplier is {multiplier:g}, but must be at least 0.")
        if (int(year), int(quarter)) in multipliers:
            raise table.error(row, f"quarter {quarter:g} of {year:g} is given twice.")
        multipliers[int(year), int(quarter)] = multiplier
    return multipliers
