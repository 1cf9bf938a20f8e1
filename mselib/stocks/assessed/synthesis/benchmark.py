"""Find the fishing behind Stock Synthesis's reference points, and check our yield curve against them."""

from pathlib import Path
from typing import NamedTuple

import numpy as np

from mselib.loop.arrays import Array
from mselib.readers.stock_synthesis.beside import read_fleet_mix
from mselib.readers.stock_synthesis.data import Report
from mselib.stocks.assessed.assessment import Assessment
from mselib.stocks.assessed.equilibrium import Life, YieldCurve
from mselib.stocks.assessed.imported import Check
from mselib.stocks.assessed.recruitment import Curves

_PROFILE_MAX_F = 10.0
_LAST_YEARS_MIX = 3  # the loop of the profile that does not use the benchmark's


class FleetMix(NamedTuple):
    """f by (season, fleet)."""

    scaled: Array
    fixed: Array
    source: str


def fleet_mix(report: Report, assessment: Assessment, life: Life, forecast_report: Path | None) -> FleetMix:
    last = next(
        (f for f in assessment.f[len(report.years) - 1 :: -1] if f[:, ~assessment.is_bycatch].any()), None
    )
    last = np.ones(assessment.f.shape[1:]) * report.durations[:, None] if last is None else last
    if forecast_report:
        scaled, fixed = (
            _as_f(report, table) for table in read_fleet_mix(forecast_report, len(report.durations))
        )
        if scaled is not None and scaled.any():
            unscaled = assessment.is_bycatch & ~scaled.any(axis=0)
            return FleetMix(scaled, (last if fixed is None else fixed) * unscaled, "Forecast-report.sso")
    if len(report.durations) == 1 and (mix := _from_profile(report, assessment, life)):
        return mix
    return FleetMix(last * ~assessment.is_bycatch, last * assessment.is_bycatch, "the last year's F")


def _as_f(report: Report, table: Array | None) -> Array | None:
    if table is None or table.shape[1] <= report.fishing_fleets.max():
        return None
    return table[:, report.fishing_fleets] * (1 if report.is_pope else report.durations[:, None])


def profile_of(report: Report) -> tuple[Array, Array, Array]:
    """The usable rows of SPR/YPR_Profile: spawning biomass, recruits, and dead catch by fleet."""
    profile, fleets = report.yield_profile, report.fishing_fleets.tolist()
    if not {"ssb", *fleets} <= set(profile):
        return np.empty(0), np.empty(0), np.empty((0, len(fleets)))
    if "bycatch" in profile:
        profile = profile[profile["bycatch"] == profile["bycatch"].max()]
    if "sprloop" in profile:
        profile = profile[profile["sprloop"] != _LAST_YEARS_MIX]
    profile = profile[(profile[["ssb", "recruits"]] > 0).all(axis=1) & (profile[fleets] >= 0).all(axis=1)]
    profile = profile[profile[fleets].sum(axis=1) > 0]
    return profile["ssb"].to_numpy(), profile["recruits"].to_numpy(), profile[fleets].to_numpy()


def _from_profile(report: Report, assessment: Assessment, life: Life) -> FleetMix | None:
    biomass, recruits, dead = profile_of(report)
    if not len(biomass):
        return None
    row = np.abs(biomass / report.virgin_biomass - 0.5).argmin()
    shares = dead[row] / dead[row].sum()
    start = 0.05 * shares / np.maximum(life.rates.killed[0].max(axis=1), 1e-9)
    f = life.fishing_that_gives(shares, biomass[row] / recruits[row], start[None], 0 * start[None])
    # The profile is run again with bycatch only where that has a fixed F.
    is_fixed = assessment.is_bycatch & (
        "bycatch" in report.yield_profile and report.yield_profile["bycatch"].max() > 0
    )
    return (
        FleetMix(f * ~is_fixed, f * is_fixed, "the catches in SPR/YPR_Profile")
        if (f * ~is_fixed).any()
        else None
    )


def checked_against(
    report: Report, life: Life, mix: FleetMix, curve: Curves
) -> tuple[list[Check], dict[str, float], Array]:
    """The checks, the assessment's own points, and our yield curve on its terms: biomass, then catch."""
    ours, derived = YieldCurve(life, mix.scaled, mix.fixed, _PROFILE_MAX_F), report.derived
    unfished = curve.settled(np.array([life.unfished_per_recruit]))[0]
    points = {"b0": derived.get("ssb_unfished", report.virgin_biomass)}
    checks = [Check("Unfished spawning biomass", abs(unfished / points["b0"] - 1))] * (
        "ssb_unfished" in derived
    )
    if "ssb_msy" in derived and "dead_catch_msy" in derived:
        points |= {
            "b_msy": derived["ssb_msy"],
            "msy": derived["dead_catch_msy"],
            "f_msy": derived.get("annf_msy", np.nan),
        }
        there = ours.down_to(points["b_msy"], curve)
        # Bycatch is part of the yield only if the assessor chose so, which the report does not say.
        error = min(
            abs(float(catch[0]) / points["msy"] - 1) for catch in (there.dead, there.dead + there.bycatch)
        )
        checks.append(Check("Yield at the assessment's B_MSY", error))
        if "annf_msy" in derived and ("Exploit(bio)" not in report.f_basis or life.measure.kind == "biomass"):
            checks.append(
                Check(
                    "F at the assessment's B_MSY",
                    abs(float(there.fishing[0]) / points["f_msy"] - 1),
                    "",
                    False,
                )
            )
    along = ours.at(np.interp(np.linspace(0, 80, 321), np.arange(81), ours.levels)[:, None], curve)
    return checks, points, np.array([along.biomass[:, 0], (along.dead + along.bycatch)[:, 0]])
