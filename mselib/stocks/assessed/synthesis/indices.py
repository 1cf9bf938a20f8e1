"""Stock Synthesis's indices: one series for each fleet and season that has observations."""

from collections.abc import Callable
from functools import partial

import numpy as np
import pandas as pd
from scipy.optimize import minimize_scalar

from mselib.loop.arrays import Array
from mselib.readers.stock_synthesis.data import SURVEY
from mselib.stocks.assessed.assessment import Index, Look, series_name
from mselib.stocks.assessed.dynamics import Rates
from mselib.stocks.assessed.synthesis.gear import Gear

_NUMBERS, _WEIGHT, _FISHING, _SPAWNERS, _RECRUITS, _DEPLETION = 0, 1, 2, 30, 33, 34
_THROUGHOUT = -1.0


def indices_of(gear: Gear, rates_in: Callable[[int], Rates]) -> tuple[list[Index], list[str]]:
    """The indices, and a note on each that is left out."""
    report, indices, notes = gear.report, [], []  # type: ignore[var-annotated]
    for place, rows in report.indices.groupby("fleet"):
        fleet = report.fleets[place]
        is_ours = fleet.index_unit in (_NUMBERS, _WEIGHT, _SPAWNERS, _RECRUITS, _DEPLETION)
        if not (is_ours or (fleet.index_unit == _FISHING and place in gear.fleets)):
            notes.append(
                f"The index {fleet.name} is left out: it follows deviations (unit {fleet.index_unit})."
            )
            continue
        rows = rows.assign(
            repeat=rows.groupby(["year", "season"]).cumcount(), is_used=rows["is_used"] & (rows["obs"] > 0)
        )
        series = [part for _, part in rows.groupby(["season", "repeat"]) if part["is_used"].any()]
        if not series:
            notes.append(f"The index {fleet.name} is left out: the assessment used none of its values.")
        for part in series:
            label = fleet.name + f" season {part['season'].iloc[0] + 1}" * (len(series) > 1)
            name = series_name(label, [index.name for index in indices])
            indices.append(_index(gear, rates_in, place, part.set_index("year").sort_index(), name, label))
    return indices, notes


def _index(
    gear: Gear, rates_in: Callable[[int], Rates], place: int, rows: pd.DataFrame, name: str, label: str
) -> Index:
    report, fleet, season = gear.report, gear.report.fleets[place], int(rows["season"].iloc[0])
    duration, power = report.durations[season], 1 + fleet.index_power
    expected = rows["exp"].where(~rows["is_pooled"] & (rows["exp"] > 0))
    with np.errstate(all="ignore"):
        signal = (expected / rows["calc_q"]) ** (1 / power) if power else expected
    nothing, unit = np.zeros(report.fecundity[0].size), 1.0

    if fleet.index_unit in (_NUMBERS, _WEIGHT):
        look_in = _best_look(gear, rates_in, place, rows, signal)
        if look_in(0).timing == _THROUGHOUT and not report.is_pope:
            unit = duration  # exposure is for a season's f, and not a year's F
    else:
        kinds = {_FISHING: "fishing", _RECRUITS: "recruits"}
        where = int(np.searchsorted(gear.fleets, place)) if fleet.index_unit == _FISHING else fleet.area
        look = Look(kinds.get(fleet.index_unit, "spawners"), season, where, 0.0, nothing)
        look_in = lambda row: look  # noqa: E731
        units = {_DEPLETION: 1 / report.virgin_biomass, _FISHING: 1 if report.is_pope else 1 / duration}
        unit = units.get(fleet.index_unit, 1.0)
    data = pd.DataFrame({"observed": rows["obs"], "is_used": rows["is_used"], "expected": expected})
    is_biomass = fleet.index_unit in (_WEIGHT, _SPAWNERS, _DEPLETION)
    return Index(name, label, power, is_biomass, data.assign(q=rows["calc_q"] * unit**power), look_in)


def _best_look(
    gear: Gear, rates_in: Callable[[int], Rates], place: int, rows: pd.DataFrame, signal: pd.Series
) -> Callable[[int], Look]:
    """The report does not say whether a month was heeded, and 3.24 prints none. Its own values tell."""
    report, fleet, season = gear.report, gear.report.fleets[place], int(rows["season"].iloc[0])
    start, length = (
        each / report.durations.sum() for each in (report.durations[:season].sum(), report.durations[season])
    )
    timings = (((rows["month"] - 1) / 12 - start) / length).clip(0, 1).fillna(0.5).to_numpy()
    subseasons = rows["subseas"].fillna(gear.middle).clip(0, 2 * gear.middle - 1).to_numpy(int)
    observed_rows = rows.index.to_numpy(int) - report.years.start

    def look(row: int, timing: float | None = None) -> Look:
        latest = max(np.searchsorted(observed_rows, row, "right") - 1, 0) if row >= 0 else -1
        weights = gear.surveyed(row, season, subseasons[latest], place)[fleet.index_unit]
        return Look(
            "fish",
            season,
            fleet.area,
            timings[latest] if timing is None else timing,
            np.nan_to_num(weights).ravel(),
        )

    known = (signal > 0).to_numpy()
    if not known.any():
        return look
    target, at = signal.to_numpy()[known], observed_rows[known]
    counted = np.array([report.numbers[row, season, fleet.area].ravel() * look(row).weights for row in at])
    z, natural = np.array(
        [mortality_in(gear, rates_in(row), row, season, fleet.area) for row in at]
    ).swapaxes(0, 1)

    def miss(values: Array) -> float:
        """Under 3.24 and Pope's equation no timing is exact, so there the worst year is kept small."""
        errors = np.abs(values / target - 1)
        return float(errors.max() if rows["month"].isna().all() else errors.mean())

    def miss_at(timing: Array | float) -> float:
        return miss((counted * np.exp(-z * np.reshape(timing, (-1, 1)))).sum(axis=1))

    exposed = np.exp(-natural / 2) if report.is_pope else -np.expm1(-z) / z * report.durations[season]
    options: list[tuple[float, Callable[[int], Look]]] = [
        (miss_at(timings[known]), look),
        (miss((counted * exposed).sum(axis=1)), partial(look, timing=_THROUGHOUT)),
    ]
    if rows["month"].isna().all():
        best = minimize_scalar(miss_at, bounds=(0, 1), method="bounded", options={"xatol": 1e-7}).x
        options.append((miss_at(best), partial(look, timing=float(best))))
    if report.version < (3, 30, 0) and fleet.kind == SURVEY:
        for kind, values in (
            ("spawners", report.spawning_biomass),
            ("recruits", report.recruitment["pred_recr"].loc[report.years.start :].to_numpy()),
        ):
            whole = Look(kind, season, fleet.area, 0.0, np.zeros(counted.shape[1]))
            options.append((miss(values[at]), lambda row, whole=whole: whole))  # type: ignore[misc]
    return min(options, key=lambda option: option[0])[1]


def mortality_in(gear: Gear, rates: Rates, row: int, season: int, area: int) -> tuple[Array, Array]:
    """A season's total and natural mortality by cell, from the report's own F."""
    report = gear.report
    here = np.array([report.fleets[fleet].area == area for fleet in gear.fleets])
    fishing = (report.catches["f"][row, season, gear.fleets] * here) @ rates.killed[season]
    fishing = (
        -np.log(1 - np.minimum(fishing, 1 - 1e-9)) if report.is_pope else fishing * report.durations[season]
    )
    return rates.mortality[season, area] + fishing + 1e-300, rates.mortality[season, area]
