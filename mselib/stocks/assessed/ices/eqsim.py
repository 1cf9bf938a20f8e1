"""Recruitment curves and reference points for an ICES stock, by the method of ICES's EqSim."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from mselib.loop.arrays import Array
from mselib.stocks.assessed.dynamics import Rates
from mselib.stocks.assessed.imported import MOST_CORRELATION, Recruitment
from mselib.stocks.assessed.recruitment import BEVERTON_HOLT, HOCKEY_STICK, RICKER, Curves

RESAMPLES = 1000
_KINDS = {"ricker": RICKER, "hockey_stick": HOCKEY_STICK, "beverton_holt": BEVERTON_HOLT}
_SCALES = 400
_TARGETS, _TOP_TARGET, _YEARS, _KEPT = 40, 1.2, 200, 50
_RISKS = (5, 10, 50)


def _log_shape(kind: Array | int, s: Array) -> Array:
    """ln(R / R0) at s = spawners / S0, for a Ricker of steepness 1 and a Beverton-Holt of steepness 1/3."""
    rest = np.where(
        kind == RICKER, 1 - s, -np.log(np.where(kind == HOCKEY_STICK, np.maximum(s, 1), (1 + s) / 2))
    )
    return np.log(s) + rest


def fitted_curves(past: pd.DataFrame, names: Sequence[str]) -> Recruitment:
    """Resample the pairs. Each time, fit every curve by least squares on logs, and keep the best."""
    spawners, logs = past["spawners"].to_numpy(), np.log(past["recruits"].to_numpy())
    # For a given S0, the best ln R0 is a mean. A hockey stick must break within the data.
    reach = {RICKER: (0.5, 10), HOCKEY_STICK: (1, 1), BEVERTON_HOLT: (0.01, 10)}
    kinds = np.repeat([_KINDS[name] for name in dict.fromkeys(names)], _SCALES)
    scales = np.concatenate(
        [
            np.geomspace(reach[kind][0] * spawners.min(), reach[kind][1] * spawners.max(), _SCALES)
            for kind in kinds[::_SCALES]
        ]
    )
    residuals = logs - _log_shape(kinds[:, None], spawners / scales[:, None])
    weights = np.random.default_rng(1).multinomial(
        len(logs), np.full(len(logs), 1 / len(logs)), RESAMPLES
    ) / len(logs)
    centres = residuals.mean(axis=1)
    centred = residuals - centres[:, None]
    means = weights @ centred.T
    variances = np.maximum(weights @ (centred**2).T - means**2, 0)
    best, each = variances.argmin(axis=1), np.arange(RESAMPLES)
    sd, deviations = np.sqrt(variances[each, best]), centred[best] - means[each, best, None]
    earlier, later = (
        part - part.mean(axis=1, keepdims=True) for part in (deviations[:, :-1], deviations[:, 1:])
    )
    correlation = (earlier * later).sum(axis=1) / np.sqrt(
        (earlier**2).sum(axis=1) * (later**2).sum(axis=1) + 1e-20
    )
    mean_r0 = np.exp(centres[best] + means[each, best] + sd**2 / 2)  # a fit to logs gives the median
    curves = Curves(
        kinds[best],
        mean_r0,
        scales[best],
        np.where(kinds[best] == BEVERTON_HOLT, 1 / 3, 1.0),
        np.ones(RESAMPLES),
    )
    past = past.assign(deviation=np.median(deviations, axis=0))
    return Recruitment(
        curves, sd, correlation.clip(-MOST_CORRELATION, MOST_CORRELATION), deviations[:, -1], past
    )


class Sweep(NamedTuple):
    """The long run at each target F."""

    targets: Array
    catch: Array  # (5%, median or 95%, target)
    biomass: Array
    risk: Array  # of spawning biomass below the limit
    f_msy: float

    def points(self) -> dict[str, dict[str, float]]:
        def at(f: float) -> dict[str, float]:
            medians = (float(np.interp(f, self.targets, each[1])) for each in (self.biomass, self.catch))
            return dict(zip(("b_msy", "msy"), medians, strict=True)) | {"f_msy": f}

        rising = np.maximum.accumulate(self.risk) + 1e-12 * self.targets
        at_risk = {
            percent: float(np.interp(percent / 100, rising, self.targets, np.nan, np.nan))
            for percent in _RISKS
        }
        return {"EqSim's F_MSY": at(self.f_msy)} | {
            f"EqSim's F at {percent}% risk": at(f) for percent, f in at_risk.items()
        }


def eqsim(
    years: Sequence[Rates],
    numbers: Array,
    lag: int,
    recruitment: Recruitment,
    b_limit: float,
    f_sd: float,
    f_correlation: float,
) -> Sweep:
    """Fish at each target for 200 years, with biology and selectivity drawn from `years`, and keep 50."""
    arguments = years, numbers, lag, recruitment, b_limit, f_sd, f_correlation
    sweep = _sweep(_TOP_TARGET, *arguments)
    if sweep.f_msy < 0.1 * _TOP_TARGET:  # the targets were too coarse
        return _sweep(_TOP_TARGET / 3, *arguments)
    return _sweep(_TOP_TARGET * 2.5, *arguments) if sweep.f_msy > 0.9 * _TOP_TARGET else sweep


def _sweep(
    top: float,
    years: Sequence[Rates],
    start: Array,
    lag: int,
    recruitment: Recruitment,
    b_limit: float,
    f_sd: float,
    f_correlation: float,
) -> Sweep:
    random, targets, (curves, sd, rho, _, _) = (
        np.random.default_rng(2),
        np.linspace(0, top, _TARGETS),
        recruitment,
    )
    by_year = Rates(
        *(np.array(values).reshape(len(years), -1).T[:, :, None] for values in zip(*years, strict=True))
    )
    catch_weight = by_year.killed_weight / np.maximum(by_year.killed, 1e-300)
    numbers = np.tile(start[:, None, None], (1, RESAMPLES, _TARGETS))  # (age, resample, target)
    spawners = [np.full((RESAMPLES, _TARGETS), recruitment.past["spawners"].iloc[-1])] * max(lag, 1)
    deviation, f_error, catches = sd * random.standard_normal(RESAMPLES), np.zeros(RESAMPLES), []
    spawns_late = by_year.f_before_spawning.any() or by_year.m_before_spawning.any()
    for year in range(_YEARS):
        biology, gear = random.integers(len(years), size=(2, RESAMPLES))
        deviation = rho * deviation + sd * np.sqrt(1 - rho**2) * random.standard_normal(RESAMPLES)
        f_error = f_correlation * f_error + f_sd * random.standard_normal(RESAMPLES)
        m, f = by_year.mortality[:, biology], by_year.killed[:, gear] * (targets * np.exp(f_error)[:, None])
        output = by_year.fecundity[:, biology]
        if spawns_late:
            output = output * np.exp(
                -m * by_year.m_before_spawning[:, biology] - f * by_year.f_before_spawning[:, biology]
            )
        parents = spawners[-lag] if lag else (numbers * output)[1:].sum(axis=0)
        shape = _log_shape(curves.kind[:, None], np.maximum(parents, 1e-100) / curves.s0[:, None])
        numbers[0] = np.exp(
            shape + (np.log(curves.r0) - sd**2 / 2 + deviation.clip(-3 * sd, 3 * sd))[:, None]
        )
        spawners = [*spawners[-_KEPT:], (numbers * output).sum(axis=0)]
        z = m + f + 1e-12
        survivors = numbers * np.exp(-z)
        if year >= _YEARS - _KEPT:
            catches.append(((numbers - survivors) * f / z * catch_weight[:, biology]).sum(axis=0))
        numbers[1:] = survivors[:-1]
        numbers[-1] += survivors[-1]
    catch, biomass = np.array(catches), np.array(spawners[-_KEPT:])
    quantiles = (
        np.quantile(each.reshape(-1, _TARGETS), [0.05, 0.5, 0.95], axis=0) for each in (catch, biomass)
    )
    f_msy = float(np.median(targets[catch.mean(axis=0).argmax(axis=1)]))
    return Sweep(targets, *quantiles, (biomass < b_limit).mean(axis=(0, 1)), f_msy)  # type: ignore[call-arg, arg-type]
