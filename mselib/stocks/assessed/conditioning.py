"""Import an assessment, check it, and keep what the projection and the report need."""

import json
from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from mselib.errors import MseError, warn
from mselib.stocks.assessed import stored
from mselib.stocks.assessed.assessment import Assessment, AtLength, Index, Look, averaged
from mselib.stocks.assessed.diagnostics import failed_checks
from mselib.stocks.assessed.dynamics import Rates
from mselib.stocks.assessed.equilibrium import Life
from mselib.stocks.assessed.ices.importing import import_ices
from mselib.stocks.assessed.imported import MOST_CORRELATION, Imported, lag_one_correlation, rows_of
from mselib.stocks.assessed.settings import AssessedSettings
from mselib.stocks.assessed.synthesis.importing import import_synthesis
from mselib.words import counted

ASSUMED_INDEX_SD = 0.2
_POINTS = ["b0", "b_msy", "msy", "f_msy"]
_JUMP = 0.1


def condition(settings: AssessedSettings, fit_of: Callable[[Any], xr.Dataset] | None = None) -> xr.Dataset:
    files = settings.synthesis_files()
    with np.errstate(all="ignore"):  # a damaged file's overflows end in a failed check
        imported = import_synthesis(files, settings) if files else import_ices(settings)
        assessment, rows = (
            imported.assessment,
            rows_of(settings.biology_years, imported.assessment.years, imported.usual_rows),
        )
        life = Life(
            assessment.layout,
            Rates(*averaged([assessment.rates_in(row) for row in rows])),
            assessment.measure,
        )
        parts = (
            _history(imported),
            _start(imported),
            _indices(imported, rows),
            _lengths(imported, rows),
            _findings(imported),
        )
        fit = xr.Dataset(
            {
                name: array
                for part in (stored.arrays_of(life), *parts, imported.arrays)
                for name, array in part.items()
            }
        )
        cautions = imported.cautions + _jump(imported, life.rates)
    if not assessment.indices:
        cautions.append(
            "The assessment has no index that can be projected, so procedures see an assumed one: "
            "the spawning "
            f"biomass, with a log sd of {ASSUMED_INDEX_SD} unless index_sd says otherwise."
        )
    years = assessment.years
    projected = (
        "those of the assessment's reference points"
        if rows == [-1]
        else f"the mean of {years[rows[0]]} to {years[rows[-1]]}"
    )
    facts = _facts(assessment) | imported.facts | {"Biology and selectivity projected": projected}
    texts = {"facts": facts, "cautions": cautions, "notes": assessment.notes}
    fit.attrs = (
        stored.attrs_of(life) | imported.attrs | {name: json.dumps(text) for name, text in texts.items()}
    )
    fit.attrs |= {
        "biomass_unit": assessment.biomass_unit,
        "reported_share": settings.past_reported_share(years),
    }
    needed = [
        *Rates._fields,
        "start_numbers",
        "born",
        "r0",
        "s0",
        "mix",
        "past_dead",
        "past_f",
        "log_q",
        "look_weights",
    ]
    if wrong := [name for name in needed if not np.isfinite(fit[name]).all()]:
        raise MseError(
            f"{settings.assessment.name} has values too large or too small to work with, in its {wrong[0]}."
        )
    for text in failed_checks(fit):
        warn(f"{settings.assessment.name}: {text}")
    return fit


def _facts(assessment: Assessment) -> dict[str, str]:
    years, layout, first = assessment.years, assessment.layout, assessment.first_age
    sizes = {
        "season": len(assessment.durations),
        "area": len(layout.entry_age),
        "morph": layout.entry_age.shape[1],
    }
    fleets = zip(assessment.fleets, assessment.is_bycatch, strict=True)
    return {
        "Source": assessment.source,
        "Years and ages": f"{years[0]} to {years[-1]}; ages {first} to {first + layout.ages - 1}+",
        "Structure": ", ".join(counted(count, name) for name, count in sizes.items()),
        "Fleets": ", ".join(name + " (bycatch)" * bool(is_bycatch) for name, is_bycatch in fleets),
        "F": assessment.measure.description,
        "Unit of spawning biomass": assessment.biomass_unit,
    }


def _history(imported: Imported) -> stored.Arrays:
    assessment, replay, history = imported.assessment, imported.replay, slice(len(imported.assessment.years))
    by_fleet, past = ("year", "season", "fleet"), imported.recruitment.past.reindex(assessment.years)
    ages, morphs = assessment.layout.ages, assessment.layout.entry_age.shape[1]
    theirs = assessment.fish_in(history.stop - 1).numbers
    return {
        "year": ("year", np.array(assessment.years)),
        "age": ("age", assessment.first_age + np.arange(ages)),
        "fleet": ("fleet", np.array(assessment.fleets)),
        "is_bycatch": ("fleet", assessment.is_bycatch),
        "duration": ("season", assessment.durations),
        "mix": (by_fleet[1:], imported.mix),
        "past_biomass": (
            "year",
            np.where(np.isnan(assessment.spawning[history]), replay.spawning, assessment.spawning[history]),
        ),
        "our_biomass": ("year", replay.spawning if np.isnan(assessment.catch).all() else replay.stepped),
        "their_biomass": ("year", assessment.spawning[history]),
        "past_f": (by_fleet, assessment.f[history]),
        "past_fishing": ("year", replay.fishing),
        "past_landings": (by_fleet, replay.landings),
        "past_dead": (by_fleet, replay.dead),
        "their_dead": (by_fleet, assessment.dead[history]),
        "past_landed_at_age": (("year", "age"), replay.landed_at_age),
        "past_recruits": ("year", assessment.recruits.reindex(assessment.years).to_numpy()),
        "past_deviation": ("year", past["deviation"].to_numpy()),
        "last_numbers": (
            ("whose", "age"),
            np.array([replay.numbers[-2], theirs[0]]).reshape(2, -1, morphs, ages).sum(axis=(1, 2)),
        ),
    }


def _start(imported: Imported) -> stored.Arrays:
    (fish, unseen, past_scale), recruitment = imported.start, imported.recruitment
    by_draw = recruitment.curves._asdict() | {
        "recruitment_sd": recruitment.sd,
        "recruitment_correlation": recruitment.correlation,
        "last_deviation": recruitment.last_deviation,
    }
    count = len(recruitment.curves.kind)
    return {name: ("draw", np.broadcast_to(values, count).copy()) for name, values in by_draw.items()} | {
        "start_numbers": (("start", "area", "cell"), fish.numbers),
        "born": (("start", "years_ago"), fish.born),
        "past_scale": (("start", "year"), past_scale),
        "unseen_spawners": ("unseen", unseen),
    }


def _indices(imported: Imported, rows: list[int]) -> stored.Arrays:
    """With the main one first: of weight if there is one, and then the most recent and the longest."""
    assessment, signals = imported.assessment, imported.replay.signals
    if not (indices := assessment.indices):
        indices, signals = (
            [_assumed_index(imported)],
            {"assumed_index": pd.Series(imported.replay.spawning, assessment.years)},
        )

    def rank(index: Index) -> tuple[bool, bool, int]:
        used = index.data.index[index.data["is_used"]]
        return index.is_biomass, used.max() >= assessment.years[-1] - 2, len(used)

    described = []
    for index in sorted(indices, key=rank, reverse=True):
        data, signal = index.data, signals[index.name] ** index.power
        observed = data["observed"].where(data["is_used"] & (signal > 0))
        # Its own expected values give q, so the projection carries on from them even if a check failed.
        q = (
            (data["expected"] / signal)
            .where(lambda q: np.isfinite(q))
            .ffill()
            .bfill()
            .fillna(np.exp(np.log(observed / signal).mean()))
            .fillna(1)
        )
        residuals, looks = np.log(observed / (q * signal)).dropna(), [index.look_in(row) for row in rows]
        last = residuals.index.max() if len(residuals) else assessment.years[-1]
        by_year = {
            "observed": observed,
            "our_index": data["q"].fillna(q) * signal,
            "their_index": data["expected"],
        }
        described.append(
            {name: values.reindex(assessment.years).to_numpy(float) for name, values in by_year.items()}
            | {f"look_{name}": value for name, value in looks[-1]._asdict().items()}
            | {
                "series": index.name,
                "header": index.label,
                "look_weights": np.mean([look.weights for look in looks], axis=0),
                "power": index.power,
                "log_q": np.log(q.get(last, q.iloc[-1])),
                "last_seen": last,
                "last_residual": residuals.get(last, 0.0),
                "residual_sd": np.sqrt((residuals**2).sum() / max(len(residuals), 1))
                if assessment.indices
                else ASSUMED_INDEX_SD,
                "residual_correlation": np.clip(lag_one_correlation(residuals), 0, MOST_CORRELATION),
            }
        )
    dims = dict.fromkeys(("observed", "our_index", "their_index"), ("series", "year")) | {
        "look_weights": ("series", "cell")
    }
    return {
        name: (dims.get(name, "series"), np.array([each[name] for each in described]))
        for name in described[0]
    }


def _assumed_index(imported: Imported) -> Index:
    assessment, biomass = imported.assessment, imported.replay.spawning
    data = pd.DataFrame(
        {"observed": biomass / biomass.mean(), "is_used": True, "expected": np.nan, "q": np.nan},
        assessment.years,
    )
    look = Look("stock", 0, 0, 0.0, np.zeros(assessment.numbers.shape[-1]))
    return Index("assumed_index", "Assumed index of spawning biomass", 1.0, True, data, lambda row: look)


def _lengths(imported: Imported, rows: list[int]) -> stored.Arrays:
    assessment, dims = imported.assessment, ("season", "fleet", "length", "cell")
    if assessment.at_length_in is None:
        return {}
    shares = AtLength(*averaged([assessment.at_length_in(row) for row in rows]))
    return {
        "length": ("length", assessment.length_edges),
        "numbers_at_length": (dims, shares.numbers),
        "weight_at_length": (dims, shares.weight),
        "past_landed_at_length": (("year", "length"), imported.replay.landed_at_length),
    }


def _findings(imported: Imported) -> stored.Arrays:
    checks, points = pd.DataFrame(imported.checks), pd.DataFrame(imported.points, index=_POINTS)
    return {f"check_{name}": ("check", np.array(column.tolist())) for name, column in checks.items()} | {
        "point": ("point", np.array(_POINTS)),
        "point_source": ("point_source", np.array(points.columns.tolist())),
        "their_points": (("point", "point_source"), points.to_numpy(float)),
    }


def _jump(imported: Imported, projected: Rates) -> list[str]:
    """Spawning biomass jumps where the projected biology is not the last year's."""
    last, numbers = imported.assessment.years[-1], imported.replay.numbers[-1].sum(axis=0)
    change = (
        numbers
        @ projected.fecundity
        / (numbers @ imported.assessment.rates_in(len(imported.assessment.years) - 1).fecundity)
        - 1
    )
    if not abs(change) > _JUMP:
        return []
    return [
        f"The projected weights and maturity make spawning biomass {abs(change):.0%} "
        f"{'higher' if change > 0 else 'lower'} "
        f"than those of {last} would. To project that year's, set biology_years: [{last}, {last}]."
    ]
