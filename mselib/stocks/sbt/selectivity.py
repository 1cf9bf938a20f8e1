"""Which selectivity parameters there are, and which years and ages each one serves."""

from typing import NamedTuple

import numpy as np

from mselib.loop.arrays import Array
from mselib.stocks.sbt.biology import AGES, FISHERIES, UNFISHED_YEAR
from mselib.stocks.sbt.settings import BluefinSettings


class Design(NamedTuple):
    youngest: int
    oldest: int  # with a parameter
    takes_older: bool  # older ages are selected as the oldest is, or else not at all
    changes: tuple[int, ...] = ()  # years to 2003 in which a new curve starts


DESIGNS = {
    "LL1": Design(2, 17, True, tuple(range(1957, 2002, 4))),
    "LL2": Design(2, 9, False),
    "LL3": Design(2, 17, True, (1961, 1965, 1969)),
    "LL4": Design(8, 21, True),
    "Indonesia": Design(6, 25, True, (1997, 1999, 2001, 2003)),
    "Surface": Design(0, 7, False, (*range(1969, 1994, 4), *range(1997, 2004))),
}


class Curves(NamedTuple):
    """The selectivity curves of all fisheries, as tables by (curve, age) unless marked."""

    parameter: Array  # which log selectivity applies
    selected: Array  # 1 where the fishery takes the age
    own: Array  # 1 where the age has a parameter of its own
    sd: Array  # (curve,)
    follows: Array  # (curve,): 1 if it comes after another curve of the same fishery
    in_force: Array  # (year, fishery): which curve applies


def curves(settings: BluefinSettings) -> Curves:
    years = np.arange(UNFISHED_YEAR, settings.first_year)
    rows: list[tuple[Array, Array, Array, float, bool]] = []
    in_force, count = [], 0
    later = {str(fishery): starts for fishery, starts in settings.later_curves.items()}
    for fishery in FISHERIES:
        youngest, oldest, takes_older, changes = DESIGNS[fishery]
        starts = sorted(
            year for year in {*changes, *later.get(fishery, ())} if year <= settings.last_data_year
        )
        in_force.append(len(rows) + np.searchsorted(starts, years, side="right"))
        own = AGES.clip(youngest, oldest) == AGES
        selected = own | ((oldest < AGES) & takes_older)
        sd = settings.surface_selectivity_sd if fishery == "Surface" else settings.longline_selectivity_sd
        for curve in range(len(starts) + 1):
            rows.append((count + AGES.clip(youngest, oldest) - youngest, selected, own, sd, curve > 0))
            count += own.sum()
    parameter, *others = (np.array(column) for column in zip(*rows, strict=True))
    selected, own, sds, follows = (column.astype(float) for column in others)
    return Curves(parameter, selected, own, sds, follows, np.stack(in_force, axis=1))
