"""A Stock Synthesis report as an `Assessment`. Growth and selectivity are read at age, and never rebuilt."""

import re
from functools import cache

import numpy as np
import pandas as pd

from mselib.errors import MseError
from mselib.loop.arrays import Array
from mselib.readers.stock_synthesis.data import BENCHMARK, BYCATCH, PREDATOR, Report
from mselib.readers.stock_synthesis.sections import RERUN
from mselib.stocks.assessed.assessment import Assessment, FishingMeasure
from mselib.stocks.assessed.dynamics import Layout, Rates
from mselib.stocks.assessed.recruitment import HOCKEY_STICK, NAMES
from mselib.stocks.assessed.synthesis.gear import Gear
from mselib.stocks.assessed.synthesis.indices import indices_of

VARIES = re.compile(r"_(BLK|ENV|dev|trend)", re.IGNORECASE)
_OTHER_CURVES = {1: "B-H, null", 5: "hockey stick", 8: "Shepherd", 10: "Beverton-Holt in alpha and beta"}


def refuse_what_we_lack(report: Report) -> None:
    labels = list(report.parameters)
    features = {
        "sex change (hermaphroditism)": any(label.startswith("Herm") for label in labels),
        "a predator fleet": any(fleet.kind == PREDATOR for fleet in report.fleets),
        f"recruitment option {report.curve} ({_OTHER_CURVES.get(report.curve, 'unknown')})": (
            report.curve not in NAMES or report.curve == HOCKEY_STICK
        ),
        "movement that changes by year": any(
            label.startswith("MoveParm") and VARIES.search(label) for label in labels
        ),
        "no fishing fleet": not len(report.fishing_fleets),
    }
    if found := [feature for feature, is_there in features.items() if is_there]:
        raise MseError(
            f"{report.file}: this assessment has {' and '.join(found)}, which mselib cannot represent."
        )
    history, catches = slice(len(report.years)), report.catches
    discards = (catches["sel(b)"][history] > 1.0001 * catches["retain(b)"][history]).any(axis=(0, 1))
    is_by_age = (report.age_retention < 1).any(axis=(0, 2, 3))
    if report.lengths is None and (discards & ~is_by_age).any():
        name = report.fleets[(discards & ~is_by_age).argmax()].name
        raise MseError(
            f"{report.file}: the fleet {name} has discards, which need LEN_SELEX, BIOLOGY and "
            f"Biology_at_age_in_endyr, and the report lacks these length tables. {RERUN}"
        )


def assessment_of(report: Report) -> tuple[Assessment, Gear]:
    refuse_what_we_lack(report)
    gear, layout, fleets = Gear(report), _layout(report), report.fishing_fleets
    recruits = report.recruitment["pred_recr"].reindex(
        range(report.years.start - layout.ages, report.years.stop + report.forecast_years)
    )
    recruits = recruits.where(recruits > 0).bfill().ffill()
    shares, female_share = _recruit_shares(report, layout, recruits), _female_share(report, layout)
    in_numbers = np.array([report.fleets[fleet].counts_fish for fleet in fleets])
    catches = {name: values[:, :, fleets] for name, values in report.catches.items()}
    landed, dead = (
        np.where(in_numbers, catches[f"{part}(n)"], catches[f"{part}(b)"]) for part in ("retain", "dead")
    )
    lands = landed > 1e-6 * dead  # a fleet that lands nothing is driven by its dead catch
    per_season = np.ones(len(report.durations)) if report.is_pope else report.durations
    cells, seasons = report.fecundity[0].size, range(len(report.durations))
    before_spawning = np.full(cells, report.spawning_time / report.durations[report.spawning_season])

    @cache
    def rates_in(row: int) -> Rates:
        taken = np.array([[gear.taken(row, season, fleet) for fleet in fleets] for season in seasons])
        (kept, kept_weight), (killed, killed_weight) = np.moveaxis(
            taken.reshape(*taken.shape[:4], cells), (2, 3), (0, 1)
        )
        counted = np.where(
            lands[row][:, :, None],
            np.where(in_numbers[:, None], kept, kept_weight),
            np.where(in_numbers[:, None], killed, killed_weight),
        )
        arrays = (
            report.mortality[row].reshape(len(seasons), -1, cells) * report.durations[:, None, None],
            report.fecundity[row].ravel() * female_share,
            before_spawning,
            before_spawning,
            shares[row],
            np.zeros(cells) if report.stock_weight is None else report.stock_weight[row].ravel(),
            *(killed, killed_weight, kept, kept_weight, counted),
        )
        return Rates(*(np.array(values, float, order="C") for values in arrays))

    indices, notes = indices_of(gear, rates_in)
    newborn = _newborn(layout, report.initial_numbers[report.spawning_season])
    version = ".".join(f"{part:02}" for part in report.version if part).lstrip("0")
    return Assessment(
        source=f"Stock Synthesis {version}",
        years=report.years,
        first_age=0,
        fleets=_distinct([report.fleets[fleet].name for fleet in fleets]),
        is_bycatch=np.array([report.fleets[fleet].kind == BYCATCH for fleet in fleets]),
        durations=report.durations,
        layout=layout,
        measure=_measure(report),
        biomass_unit="t" if report.is_fecundity_weight else "units of spawning output",
        rates_in=rates_in,
        numbers=report.numbers.reshape(*report.numbers.shape[:3], cells),
        recruits=recruits,
        spawning=report.spawning_biomass,
        catch=np.where(lands, landed, dead),
        f=catches["f"] * per_season[:, None],
        landings=catches["retain(b)"],
        dead=catches["dead(b)"],
        indices=indices,
        first_spawners=0.0
        if layout.spawns_late
        else float((newborn * report.fecundity[0]).sum() * female_share),
        length_edges=gear.classes[0] if report.lengths else None,
        at_length_in=gear.landed_at_length if report.lengths else None,
        notes=notes,
    ), gear


def _distinct(names: list[str]) -> list[str]:
    return [name if names.count(name) == 1 else f"{name}_{place + 1}" for place, name in enumerate(names)]


def _layout(report: Report) -> Layout:
    """Recruits enter a morph at the first age and season in which it has any fish."""
    seasons, areas, morphs, ages = report.virgin_numbers.shape
    has_fish = (report.virgin_numbers + report.numbers[: len(report.years)].sum(axis=0)).sum(axis=1) > 0
    age, season = np.divmod(has_fish.transpose(1, 2, 0).reshape(morphs, -1).argmax(axis=1), seasons)
    lag = np.maximum(age, season < report.spawning_season)
    return Layout(
        ages,
        report.is_pope,
        report.spawning_season,
        report.spawning_time > 0,
        np.array([report.fleets[fleet].area for fleet in report.fishing_fleets]),
        np.tile(season, (areas, 1)),
        np.tile(age, (areas, 1)),
        np.tile(lag, (areas, 1)),
        np.ascontiguousarray(report.movement.transpose(0, 2, 3, 1, 4).reshape(seasons, areas, areas, -1)),
    )


def _entering(layout: Layout, numbers: Array) -> Array:
    """Of numbers that end in (season, area, morph, age), those in each (area, morph)'s cell of entry."""
    area, morph = np.indices(layout.entry_age.shape)
    return numbers[..., layout.entry_season, area, morph, layout.entry_age]


def _newborn(layout: Layout, numbers: Array) -> Array:
    """Of the spawning season's (area, morph, age), those that it has only just spawned."""
    is_new = (layout.entry_lag == 0) & (layout.entry_season == layout.spawning_season)
    return numbers * (is_new[:, :, None] & (np.arange(layout.ages) == layout.entry_age[:, :, None]))


def _recruit_shares(report: Report, layout: Layout, recruits: pd.Series) -> Array:
    """By (row, area, morph). They add up to a little more than 1 where recruits arrive within a season."""
    rows = np.arange(len(report.numbers))[:, None, None]
    totals = recruits.to_numpy().take(rows + layout.ages - layout.entry_lag, mode="clip")
    shares = np.nan_to_num(_entering(layout, report.numbers) / totals)
    first = virgin_shares(report, layout) if layout.entry_lag.any() else shares[0]
    shares[BENCHMARK] = first * report.benchmark_settlement
    return shares


def virgin_shares(report: Report, layout: Layout) -> Array:
    return _entering(layout, report.virgin_numbers) / report.virgin_recruits


def _female_share(report: Report, layout: Layout) -> float:
    """A model of one sex may count only the females. The report does not say, but its total tells."""
    share = next((value for label, value in report.parameters.items() if label.startswith("FracFemale")), 1.0)
    if report.sex.any() or not 0 < share < 1:
        return 1.0
    season = report.spawning_season
    spawners = report.virgin_numbers[season] * np.exp(-report.mortality[0, season] * report.spawning_time)
    everyone = (spawners * report.fecundity[0]).sum()
    return (
        share
        if abs(share * everyone - report.virgin_biomass) < abs(everyone - report.virgin_biomass)
        else 1.0
    )


def _measure(report: Report) -> FishingMeasure:
    oldest = report.numbers.shape[-1] - 1
    if found := re.search(r"Z-M;_for_ages_(unweighted_)?(\d{1,3})_+(\d{1,3})", report.f_basis):
        first, last = sorted(min(int(found[part]), oldest) for part in (2, 3))
        kind = "mean" if found[1] else "pooled"
        return FishingMeasure(
            kind, first, last, f"Z - M {'averaged ' * bool(found[1])}over ages {first} to {last}"
        )
    age = min(report.summary_age, oldest)
    if "Exploit(num)" in report.f_basis:
        return FishingMeasure("numbers", age, oldest, f"fish killed over the numbers aged {age} and more")
    if "Exploit(bio)" in report.f_basis and report.stock_weight is not None:
        return FishingMeasure("biomass", age, oldest, f"dead catch over the biomass aged {age} and more")
    return FishingMeasure("sum", 0, oldest, "the sum of the fleets' F")
