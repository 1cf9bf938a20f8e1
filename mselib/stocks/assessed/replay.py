"""Take our dynamics through an assessment's own years."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from mselib.loop.arrays import Array
from mselib.stocks.assessed.assessment import Assessment
from mselib.stocks.assessed.dynamics import Fish, Orders, Record, advance, caught
from mselib.stocks.assessed.recruitment import CONSTANT, Curves

_NO_CAP = 1e3
_FEW = 1e-6  # of the fullest cell: the error in fewer fish than this is taken against this


@dataclass(frozen=True, eq=False)
class Replay:
    """By year. Errors grow where F is high, so each year starts again from the assessment's numbers."""

    spawning: Array  # of the year's own numbers
    stepped: Array  # spawning biomass after a year's step from the numbers of the year before
    unbroken: Array  # likewise, but from the first year on
    numbers: Array  # (year, area, cell), as each year ends
    numbers_error: Array  # the worst of any cell, in the year's later seasons and at its end
    landings: Array  # (year, season, fleet)
    dead: Array
    fishing: Array
    landed_at_age: Array  # (year, age), by the fleets that are not bycatch
    landed_at_length: Array | None
    signals: dict[str, pd.Series]  # of each index, in the years that it has


def step(
    assessment: Assessment, row: int, fish: Fish, recruits: Array | float, curve: Curves | None = None
) -> Record:
    """A year with the assessment's catches. `recruits` multiplies the `curve`, or else is their number."""
    count, catch = len(fish.numbers), assessment.catch[row]
    orders = Orders(
        np.tile(np.where(np.isnan(catch), assessment.f[row], catch), (count, 1, 1)),
        np.tile(~np.isnan(catch), (count, 1, 1)),
        np.full(catch.shape, _NO_CAP),
        1 - 1e-9,
        np.ones(count),
        np.ones(count) * recruits,
    )
    curves = (curve or Curves.of(CONSTANT, 1, 1)).take(np.zeros(count, int))
    return advance(fish, assessment.layout, assessment.rates_in(row), curves, orders)


def replayed(assessment: Assessment) -> Replay:
    layout, years = assessment.layout, assessment.years
    yearly: dict[str, list[Array]] = {}
    signals: dict[str, dict[int, float]] = {index.name: {} for index in assessment.indices}
    directed = ~assessment.is_bycatch
    by_age = np.tile(np.eye(layout.ages), layout.entry_age.shape[1])
    before = Fish(*(np.repeat(values, 3, axis=0) for values in assessment.fish_in(0)))
    for row, year in enumerate(years):
        # Three stocks at once: the assessment's, ours from a year ago, and ours from the first year.
        fish = Fish(
            *(
                np.concatenate([own, ours[::2]])
                for own, ours in zip(assessment.fish_in(row), before, strict=True)
            )
        )
        record, rates = (
            step(assessment, row, fish, assessment.recruits.get(year, 0.0)),
            assessment.rates_in(row),
        )
        spawning = record.spawning.sum(axis=1) + assessment.first_spawners * (row == 0)
        weights = caught(record, layout, np.stack([rates.landed_weight, rates.killed_weight], axis=2))[0]
        landed = (
            record.f[0][:, :, None]
            * record.exposure[0][:, layout.fleet_area]
            * rates.landed
            * directed[:, None]
        )
        values = {
            "spawning": spawning[0],
            "stepped": spawning[1],
            "unbroken": spawning[2],
            "numbers": fish.numbers[0],
            "numbers_error": _numbers_error(assessment, row, record, fish),
            "landings": weights[..., 0],
            "dead": weights[..., 1],
            "fishing": assessment.measure.of(record, layout, rates, np.ones(3))[0],
            "landed_at_age": by_age @ landed.sum(axis=(0, 1)),
        }
        if assessment.at_length_in:
            values["landed_at_length"] = np.einsum(
                "sflc,sfc->l", assessment.at_length_in(row).numbers, landed
            )
        for name, value in values.items():
            yearly.setdefault(name, []).append(value)
        for index in assessment.indices:
            if year in index.data.index:
                look = index.look_in(row)
                signals[index.name][year] = look.signal(record, fish)[0]
                if row == 0 and look.kind == "spawners" and record.spawning.shape[1] == 1:
                    signals[index.name][year] = spawning[0]
        before = fish
    arrays: dict[str, Any] = {"landed_at_length": None} | {
        name: np.array(values) for name, values in yearly.items()
    }
    return Replay(
        **arrays, signals={name: pd.Series(values, dtype=float) for name, values in signals.items()}
    )


def _numbers_error(assessment: Assessment, row: int, record: Record, fish: Fish) -> float:
    pairs = [(record.numbers[0], assessment.numbers[row])]
    if row + 1 < len(assessment.years):
        pairs.append((fish.numbers[0], assessment.fish_in(row + 1).numbers[0]))
    floor = max(_FEW * assessment.numbers[row].max(), 1e-300)
    return max(float((np.abs(ours - theirs) / np.maximum(theirs, floor)).max()) for ours, theirs in pairs)
