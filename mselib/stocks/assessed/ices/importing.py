"""Import an ICES stock. Its history is the fit's own numbers, which need not follow from one another."""

from dataclasses import replace
from functools import cache

import numpy as np
import pandas as pd

from mselib.errors import MseError
from mselib.loop.arrays import Array
from mselib.readers.ices import Survey, read_ices
from mselib.stocks.assessed.assessment import Assessment, FishingMeasure, Index, Look, series_name
from mselib.stocks.assessed.dynamics import Fish, Layout, Rates
from mselib.stocks.assessed.ices.eqsim import eqsim, fitted_curves
from mselib.stocks.assessed.ices.tables import Aligned
from mselib.stocks.assessed.imported import Check, Imported, Start, rows_of
from mselib.stocks.assessed.recruitment import NAMES
from mselib.stocks.assessed.replay import Replay, replayed
from mselib.stocks.assessed.settings import AssessedSettings
from mselib.words import counted

_USUAL_YEARS = 10
_LEAST_PAIRS = 5
_RAW_INPUTS = (
    "The fit may have used smoothed or estimated weights, maturity or M: export those as wstock.csv, "
    "maturity.csv and natmort.csv. Check pf and pm too."
)


def import_ices(settings: AssessedSettings) -> Imported:
    if settings.assessment_uncertainty:
        raise MseError(
            "model.assessment_uncertainty needs Stock Synthesis's covar.sso, which ICES tables do not have."
        )
    tables, folder = Aligned(read_ices(settings.assessment), settings.assessment), settings.assessment.name
    assessment, cautions = _assessment(tables, settings)
    replay, years, lag = replayed(assessment), assessment.years, int(assessment.layout.entry_lag.max())
    checks = [
        Check.of("Spawning biomass", replay.spawning, assessment.spawning, years).refuse_if_far(
            folder, _RAW_INPUTS
        ),
        Check.of(
            "Spawning biomass, never restarted", replay.unbroken, replay.spawning, years, must_agree=False
        ),
        Check.of(
            "Dead catch, against the catch reported",
            replay.dead[:, 0, 0],
            assessment.dead[:, 0, 0],
            years,
            False,
        ),
    ]
    if np.isnan(assessment.spawning).all():
        cautions.append(
            "There is no summary.csv with an SSB column, so nothing checks our spawning biomass "
            "against the fit's."
        )

    spawners = pd.Series(replay.spawning, years)
    pairs = pd.DataFrame(
        {"spawners": spawners, "recruits": assessment.recruits.loc[: years[-1] - lag]}
    ).dropna()
    if len(pairs := pairs[(pairs > 1e-100).all(axis=1)]) < _LEAST_PAIRS or not spawners.min() > 0:
        raise MseError(
            f"{folder} needs spawners in every year, and at least {_LEAST_PAIRS} years with their recruits."
        )
    recruitment = fitted_curves(pairs, settings.recruitment_curves)
    b_limit, usual_rows = settings.b_limit or spawners.min(), list(range(len(years)))[-_USUAL_YEARS:]
    drawn = [assessment.rates_in(row) for row in rows_of(settings.biology_years, years, usual_rows)]
    sweep = eqsim(
        drawn,
        assessment.numbers[-1, 0, 0],
        lag,
        recruitment,
        b_limit,
        settings.eqsim_f_sd,
        settings.eqsim_f_correlation,
    )
    survival_sd = _survival_sd(assessment, replay)
    shares = pd.Series(recruitment.curves.kind).value_counts(normalize=True)
    facts = {
        "Files": ", ".join(tables.stock.files.values()),
        "Recruitment curve": ", ".join(f"{NAMES[kind]} in {share:.0%}" for kind, share in shares.items())
        + " of resamples",
        "Recruits": f"at age {tables.ages[0]}, from the spawners of {counted(lag, 'year')} before",
        "Sd of ln(numbers / survivors)": f"{survival_sd:.3f}",
        "B_lim": f"{b_limit:,.0f} t" + ", the lowest spawning biomass" * (settings.b_limit is None),
    }
    arrays: dict[str, tuple[tuple[str, ...] | str, Array]] = {
        "target_f": ("target_f", sweep.targets),
        "eqsim_catch": (("band", "target_f"), sweep.catch),
        "eqsim_biomass": (("band", "target_f"), sweep.biomass),
        "eqsim_risk": ("target_f", sweep.risk),
    }
    return Imported(
        assessment,
        replay,
        usual_rows,
        recruitment,
        _start(tables, assessment, replay),
        np.ones((1, 1)),
        [check for check in checks if not np.isnan(check.error)],
        facts,
        cautions,
        sweep.points(),
        arrays,
        {"survival_sd": survival_sd, "b_limit": b_limit, "eqsim_f_msy": sweep.f_msy},
    )


def _assessment(tables: Aligned, settings: AssessedSettings) -> tuple[Assessment, list[str]]:
    years, ages, stock, cautions = tables.years, tables.ages, tables.stock, []
    numbers, f, mortality = tables.fitted("numbers"), tables.fitted("fishing"), tables.input("mortality", 20)
    if f.max() > 20:
        raise MseError(f"{stock.files['fishing']} has an F of {f.max():g}, and the most is 20.")
    before = [
        tables.input(name, 1) if name in stock.tables else 0 * f
        for name in ("m_before_spawning", "f_before_spawning")
    ]
    if not {"m_before_spawning", "f_before_spawning"} <= stock.tables.keys():
        tables.notes.append("With no file of the share of F or M before spawning, that share is taken as 0.")
    weight, maturity, catch_weight = (
        tables.input("stock_weight"),
        tables.input("maturity", 1.001),
        tables.input("catch_weight"),
    )
    landed, caught = (
        tables.landed_share(),
        numbers * f * -np.expm1(-(f + mortality)) / (f + mortality + 1e-300),
    )
    is_numbers = (stock.tables.get("landed", pd.DataFrame()) > 1.001).any(axis=None)
    landed_weight = (
        tables.input("landed_weight", weights="landed" if is_numbers else "catch_numbers")
        if "landed_weight" in stock.tables
        else catch_weight
    )

    spawning, reported = tables.summary("ssb"), tables.summary("catch", "catches", "removals", "landings")
    if np.isnan(reported).all() and "total_catch" in stock.tables:
        reported = stock.tables["total_catch"].iloc[:, 0].reindex(years).to_numpy()
    scales = (
        _scale(spawning, (numbers * weight * maturity).sum(axis=1)),
        _scale(reported, (caught * catch_weight).sum(axis=1)),
    )
    if not (settings.weight_scale or any(scales)):
        cautions.append(
            "Nothing shows the tables' units, so numbers are taken as thousands and weights as kg. "
            "If not, set weight_scale."
        )
    weight = weight * (settings.weight_scale or scales[0] or scales[1] or 1)
    catch_weight, landed_weight = (
        each * (settings.weight_scale or scales[1] or scales[0] or 1)
        for each in (catch_weight, landed_weight)
    )

    first, last = _fbar_ages(tables, settings, f, caught * catch_weight, cautions)
    fbar = f[:, first : last + 1].mean(axis=1)
    selectivity = pd.DataFrame(f / np.where(fbar > 1e-100, fbar, np.nan)[:, None]).ffill().bfill().to_numpy()
    if np.isnan(selectivity).any():
        raise MseError(
            f"{stock.files['fishing']} has no fishing at the ages of Fbar, {ages[first]} to {ages[last]}."
        )
    spawns_late = any(share.any() for share in before)
    lag = max(ages[0], int(spawns_late))  # fish of age 0 on 1 January were spawned the year before
    zero = np.zeros((1, 1), int)
    layout = Layout(
        len(ages), False, 0, spawns_late, zero[0], zero, zero, zero + lag, np.ones((1, 1, 1, len(ages)))
    )

    @cache
    def rates_in(row: int) -> Rates:
        dead, kept = selectivity[row] * catch_weight[row], selectivity[row] * landed[row]
        by_fleet = (selectivity[row], dead, kept, np.minimum(kept * landed_weight[row], dead), dead)
        arrays = (
            mortality[row, None, None],
            (weight * maturity)[row],
            before[0][row],
            before[1][row],
            np.ones((1, 1)),
            weight[row],
        )
        return Rates(
            *(
                np.array(values, dtype=float, order="C")
                for values in (*arrays, *(each[None, None] for each in by_fleet))
            )
        )

    if not stock.has_plus_group:
        cautions.append(
            f"No age of {stock.files['numbers']} is marked with a +, but the projection makes age "
            f"{ages[-1]} a plus group."
        )
    nothing = np.full((len(years), 1, 1), np.nan)
    assessment = Assessment(
        source="ICES tables",
        years=years,
        first_age=ages[0],
        fleets=["fishery"],
        is_bycatch=np.array([False]),
        durations=np.ones(1),
        layout=layout,
        measure=FishingMeasure("sum", first, last, f"Fbar, the mean over ages {ages[first]} to {ages[last]}"),
        biomass_unit="t",
        rates_in=rates_in,
        numbers=numbers[:, None, None],
        recruits=pd.Series(numbers[:, 0], np.array(years) - lag),
        spawning=spawning,
        catch=nothing,
        f=fbar[:, None, None],
        landings=nothing,
        dead=np.where(reported > 0, reported, np.nan)[:, None, None],
        indices=[],
        notes=tables.notes,
    )
    indices: list[Index] = []
    for survey in stock.surveys:
        if index := _index(
            tables,
            assessment,
            survey,
            f + mortality,
            series_name(survey.name, [each.name for each in indices]),
        ):
            indices.append(index)
        else:
            tables.notes.append(
                f"The index {survey.name} is left out: it has under three years at the fit's ages."
            )
    return replace(assessment, indices=indices), cautions


def _scale(theirs: Array, ours: Array) -> float | None:
    """The power of 1000 between them, as when weights are in grams."""
    known = (theirs > 0) & (ours > 1e-100)
    return (
        1000.0 ** round(np.median(np.log(theirs[known] / ours[known])) / np.log(1000))
        if known.any()
        else None
    )


def _fbar_ages(
    tables: Aligned, settings: AssessedSettings, f: Array, catch: Array, cautions: list[str]
) -> tuple[int, int]:
    """As places among the ages."""
    ages, theirs = tables.ages, tables.summary("fbar", "f")
    if settings.fbar_ages:
        if not all(age in ages for age in settings.fbar_ages):
            raise MseError(f"model.fbar_ages must be among the assessment's ages, {ages[0]} to {ages[-1]}.")
        return ages.index(settings.fbar_ages[0]), ages.index(settings.fbar_ages[1])
    for first, last in zip(*np.triu_indices(len(ages)), strict=True):
        if Check.of("Fbar", f[:, first : last + 1].mean(axis=1), theirs, tables.years).error < 0.01:
            return int(first), int(last)
    first, last = np.searchsorted(catch.sum(axis=0).cumsum(), np.array([0.1, 0.85]) * catch.sum())
    cautions.append(
        f"The files do not give the ages of Fbar, so every F here is the mean over ages {ages[first]} to "
        f"{ages[last]}, the bulk of the catch. Set fbar_ages before comparing one with an official F."
    )
    return int(first), int(last)


def _index(tables: Aligned, assessment: Assessment, survey: Survey, z: Array, name: str) -> Index | None:
    """A survey by age becomes one index of weight. Each age keeps its own catchability."""
    values, ages, timing = survey.values.reindex(tables.years), tables.ages, (survey.start + survey.end) / 2
    if values.columns[0] < 0:
        observed, is_biomass = values.iloc[:, 0], True
        look_in = lambda row: Look("spawners", 0, 0, 0.0, np.zeros(len(ages)))  # noqa: E731
    else:
        values = tables.summed(values).loc[:, ages[0] :]
        counts = values.notna().sum()
        values = (
            values.loc[:, (counts >= 0.8 * counts.max()) & (values > 0).any()].dropna().reindex(tables.years)
        )
        there = pd.DataFrame(assessment.numbers[:, 0, 0] * np.exp(-z * timing), tables.years, ages)
        q = (
            np.exp(np.log(values.where(values > 0) / there.where(there > 0)).mean())
            .fillna(0)
            .reindex(ages, fill_value=0)
            .to_numpy()
        )
        is_biomass = values.shape[1] > 1
        weights = np.array([assessment.rates_in(row).stock_weight for row in range(len(z))]) ** is_biomass
        observed = (values.reindex(columns=ages) * weights).sum(axis=1, min_count=1)
        look_in = lambda row: Look("fish", 0, 0, timing, q * weights[row])  # noqa: E731
    data = pd.DataFrame(
        {"observed": observed[observed > 0], "is_used": True, "expected": np.nan, "q": np.nan}
    )
    return Index(name, survey.name, 1.0, is_biomass, data, look_in) if len(data) >= 3 else None


def _survival_sd(assessment: Assessment, replay: Replay) -> float:
    """0 where only the plus group strays, as it does in a method with no such error."""
    found, expected = assessment.numbers[1:, 0, 0, 1:], replay.numbers[:-1, 0, 1:]
    logs = np.ma.log(found / np.ma.masked_less_equal(expected, 0))
    return float(logs.std()) if logs[:, :-1].count() and logs[:, :-1].std() > 1e-3 else 0.0


def _start(tables: Aligned, assessment: Assessment, replay: Replay) -> Start:
    """The fit's own numbers for the year after its last, where it has them."""
    lag, numbers = int(assessment.layout.entry_lag.max()), replay.numbers[-1:].copy()
    following = tables.stock.tables["numbers"].reindex([tables.years.stop]).to_numpy()[0]
    born, unseen = np.zeros((1, lag + 1)), lag
    if (following[1:] > 0).all():
        numbers[0, 0, 1:] = following[1:]
        if lag and following[0] > 0:
            born[0, lag - 1], unseen = following[0], lag - 1
    return Start(Fish(numbers, born), replay.spawning[::-1][:unseen], np.ones((1, len(tables.years))))
