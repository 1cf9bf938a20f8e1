"""Import a Stock Synthesis run, and check it against the run's own results."""

import json

import numpy as np

from mselib.errors import MseError
from mselib.loop.arrays import Array
from mselib.readers.stock_synthesis.beside import Files
from mselib.readers.stock_synthesis.data import BENCHMARK, Report
from mselib.readers.stock_synthesis.report import read_report
from mselib.stocks.assessed.assessment import Assessment
from mselib.stocks.assessed.dynamics import Fish
from mselib.stocks.assessed.equilibrium import Life
from mselib.stocks.assessed.imported import Check, Imported, Start
from mselib.stocks.assessed.recruitment import NAMES, Curves
from mselib.stocks.assessed.replay import Replay, replayed, step
from mselib.stocks.assessed.settings import AssessedSettings
from mselib.stocks.assessed.synthesis.arrays import assessment_of, virgin_shares
from mselib.stocks.assessed.synthesis.benchmark import checked_against, fleet_mix, profile_of
from mselib.stocks.assessed.synthesis.recruitment import SynthesisCurve
from mselib.stocks.assessed.synthesis.samples import sample_checks
from mselib.stocks.assessed.synthesis.uncertainty import drawn_from

_CANNOT_FOLLOW = "The assessment does something that mselib does not, so its results could not be trusted."
_CV_TOLERANCE = 0.25


def import_synthesis(files: Files, settings: AssessedSettings) -> Imported:
    if settings.assessment_uncertainty and not files.covariance:
        raise MseError(
            f"model.assessment_uncertainty needs covar.sso beside {files.report.name}. Rerun Stock Synthesis "
            "with its Hessian, or set it to false."
        )
    report = read_report(files.report)
    assessment, gear = assessment_of(report)
    replay = replayed(assessment)
    checks = _history_checks(report, assessment, replay)
    life = Life(assessment.layout, assessment.rates_in(BENCHMARK), assessment.measure, counts_newborn=True)
    curve = SynthesisCurve(report, life)
    recruitment, mix = curve.recruitment(settings.regime), fleet_mix(report, assessment, life, files.forecast)
    if not curve.has_regimes:
        checks.append(
            Check.of("The recruitment curve", curve.expected, curve.past["exp_recr"].to_numpy(), report.years)
        )
    checks.append(_virgin_check(report, assessment))
    at_equilibrium, points, yield_curve = checked_against(report, life, mix, curve.benchmark)

    last, fish = len(report.years) - 1, assessment.fish_in(len(report.years) - 1)
    step(assessment, last, fish, assessment.recruits[report.years[-1]])
    start, cautions = Start(fish, np.empty(0), np.ones((1, len(report.years)))), []
    checks += at_equilibrium + _forecast_checks(report, assessment, fish.copy(), curve.virgin)
    checks += sample_checks(files.compositions, assessment, gear) if files.compositions else []
    facts = {
        "Catch equation": "Pope's" if report.is_pope else "Baranov's",
        "Recruitment curve": NAMES[report.curve] + f", in the {settings.regime} regime" * curve.has_regimes,
        "Virgin spawning biomass": f"{report.virgin_biomass:,.6g}, by the biology of {report.years[0]}",
        "Fleet mix at MSY": f"from {mix.source}",
    }
    if curve.has_regimes:
        r0s = ", ".join(f"{name} {each.r0[0]:,.6g}" for name, each in curve.regimes.items())
        cautions.append(
            f"Recruitment changes regime in this assessment, and the {settings.regime} regime is "
            f"projected. R0 is: {r0s}."
        )
    if settings.assessment_uncertainty and files.covariance:
        drawn = drawn_from(files.covariance, report, assessment, recruitment.curves)
        start = drawn.start
        recruitment = recruitment._replace(
            curves=drawn.curves, last_deviation=recruitment.last_deviation + drawn.last_deviation
        )
        for year, (ours, theirs) in drawn.cvs.iterrows():
            facts[f"CV of spawning biomass in {year}"] = (
                f"{ours:.3f} in the draws, and {theirs:.3f} in the assessment"
            )
            if abs(ours / theirs - 1) > _CV_TOLERANCE:
                cautions.append(
                    f"The drawn spawning biomass of {year} has a CV of {ours:.2f}, and the assessment's is "
                    f"{theirs:.2f}."
                )
    biomass, _, dead = profile_of(report)
    arrays: dict[str, tuple[tuple[str, ...] | str, Array]] = {
        "yield_curve": (("axis", "curve_point"), yield_curve),
        "their_yield_curve": (("axis", "their_point"), np.array([biomass, dead.sum(axis=1)])),
    }
    if len(report.ageing) == 1 and len(key := report.ageing[1]) > 1 and np.allclose(key.sum(), 1, atol=1e-3):
        arrays |= {
            "read_age": ("read_age", key.index.to_numpy(int)),
            "ageing": (("read_age", "age"), key.to_numpy()),
        }
    # Bycatch that the assessment scales with the rest is held at its recent F here.
    f = np.where(assessment.is_bycatch & mix.scaled.any(axis=0), assessment.f[last], mix.scaled + mix.fixed)
    attrs: dict[str, float | str] = {
        "has_covariance": int(
            files.covariance is not None and f"ssb_{report.years[-1]}" in report.derived_sds
        )
    }
    attrs |= {"regimes": json.dumps(list(curve.regimes))} if curve.has_regimes else {}
    return Imported(
        assessment,
        replay,
        [BENCHMARK],
        recruitment,
        start,
        f,
        checks,
        facts,
        cautions,
        {_basis(report): points},
        arrays,
        attrs,
    )


def _basis(report: Report) -> str:
    """The name that the assessment's "MSY" deserves."""
    basis = report.msy_basis.lower()
    proxies = {
        "btgt": "a target biomass",
        "fspr": "an SPR target",
        "f0.1": "F0.1",
        "endyr": "the last year's F",
        "mey": "the greatest profit",
    }
    proxy = next((name for word, name in proxies.items() if word in basis), None)
    return f"The assessment's proxy for MSY: {proxy}" if proxy else "The assessment's"


def _history_checks(report: Report, assessment: Assessment, replay: Replay) -> list[Check]:
    years, history = report.years, slice(len(report.years))
    theirs = assessment.spawning[history]
    further = np.where(
        np.abs(replay.stepped - theirs) > np.abs(replay.spawning - theirs), replay.stepped, replay.spawning
    )
    numbers = Check.of("Numbers at age", 1 + replay.numbers_error, np.ones(len(years)), years)
    checks = [
        check.refuse_if_far(report.file, _CANNOT_FOLLOW)
        for check in (Check.of("Spawning biomass", further, theirs, years), numbers)
    ]
    checks.append(
        Check.of("Spawning biomass, never restarted", replay.unbroken, theirs, years, must_agree=False)
    )
    for quantity, ours, own in (
        ("Landings", replay.landings, assessment.landings),
        ("Dead catch", replay.dead, assessment.dead),
    ):
        total = own[history].sum(axis=(1, 2))
        checks.append(Check.of(quantity, total + np.abs(ours - own[history]).sum(axis=(1, 2)), total, years))
    for index in assessment.indices:
        ours = index.data["q"] * replay.signals[index.name] ** index.power
        checks.append(
            Check.of(
                f"Index {index.label}", ours.to_numpy(), index.data["expected"].to_numpy(), index.data.index
            )
        )
    return [check for check in checks if not np.isnan(check.error)]


def _virgin_check(report: Report, assessment: Assessment) -> Check:
    rates = assessment.rates_in(0)._replace(recruit_shares=virgin_shares(report, assessment.layout))
    life = Life(assessment.layout, rates, assessment.measure, counts_newborn=True)
    return Check(
        "Virgin spawning biomass",
        abs(life.unfished_per_recruit * report.virgin_recruits / report.virgin_biomass - 1),
    )


def _forecast_checks(report: Report, assessment: Assessment, fish: Fish, curve: Curves) -> list[Check]:
    """From its catches, with its recruits scaled by the curve at our own spawning biomass."""
    if not report.forecast_years or (report.has_empirical_weights and report.version < (3, 30, 17)):
        return []  # those versions print wrong weights for the forecast
    years, ours = range(report.years.stop, report.years.stop + report.forecast_years), []
    theirs = assessment.spawning[len(report.years) :][: len(years)]
    multipliers = assessment.recruits.loc[list(years)].to_numpy() / curve.recruits(theirs)
    for row, multiplier in enumerate(multipliers, start=len(report.years)):
        ours.append(step(assessment, row, fish, multiplier, curve).spawning.sum())
    return [Check.of("Spawning biomass in the forecast", np.array(ours), theirs, years)]
