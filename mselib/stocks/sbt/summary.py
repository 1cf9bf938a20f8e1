"""What is kept of a fit: all that projections and the conditioning notebook need, and no input file."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import xarray as xr

from mselib.loop.arrays import Array
from mselib.stocks.sbt.assessment import Cell, History, Problem
from mselib.stocks.sbt.biology import (
    AGES,
    CPUE_AGE,
    FIRST_CPUE_YEAR,
    FISHED_AGE,
    FISHERIES,
    FLEETS,
    SHARE_AGES,
    UNFISHED_YEAR,
)
from mselib.stocks.sbt.equilibrium import Stocks, maximum_yield
from mselib.stocks.sbt.fitting import outcome
from mselib.stocks.sbt.inputs import Inputs
from mselib.stocks.sbt.settings import BluefinSettings

_FLEETS = [FISHERIES.index(fleet) for fleet in FLEETS]
_AUTOCORRELATED_COHORTS = slice(1965 - UNFISHED_YEAR, 1999 - UNFISHED_YEAR)
_RECENT_YEARS = 3  # the projection keeps the mean selectivity and the catch shares of this many


def entry(dims: str, values: Any, units: str, description: str) -> tuple[Any, ...]:
    """A variable of the fit. Tables by cell are kept in single precision, which halves the file."""
    names, values = dims.split(), np.asarray(values)
    if len(names) > 1 and names[0] in ("cell", "sample"):
        values = values.astype(np.float32)
    return names, values, {"units": units, "long_name": description}


def summarise_cells(
    settings: BluefinSettings, inputs: Inputs, problem: Problem, levels: Array, parameters: Array
) -> xr.Dataset:
    """The stocks that these parameters give. `levels` has the steepness, M0, M10 and omega of each."""
    cells = [Cell.of(settings, *row) for row in levels]
    pasts, parts, limits = zip(*map(outcome, parameters, cells, [problem] * len(cells)), strict=True)
    past = History(*(np.array(field) for field in zip(*pasts, strict=True)))
    years = np.arange(UNFISHED_YEAR, settings.first_year + 1)
    start, seen = len(years) - 1, settings.last_data_year + 1 - UNFISHED_YEAR

    def yearly(values: Array) -> Array:
        """Pad the last axis to every year."""
        return np.pad(
            values,
            [(0, 0)] * (values.ndim - 1) + [(0, len(years) - values.shape[-1])],
            constant_values=np.nan,
        )

    recent_catch = problem.catch[-_RECENT_YEARS:, _FLEETS].sum(axis=0)
    selectivity = past.selectivity[:, seen - _RECENT_YEARS : seen, _FLEETS].mean(axis=1)
    stocks = Stocks(
        selectivity=selectivity,
        half_survival=np.array([cell.half_survival for cell in cells]),
        b0=np.exp(parameters[:, 0]),
        r0=past.r0,
        steepness=levels[:, 0],
        depensation=settings.depensation,
        catch_weight=inputs.catch_weight[start, _FLEETS] / 1000,
        spawning_weight=inputs.spawning_weight[start] / 1000,
        catch_share=recent_catch / recent_catch.sum(),
    )
    msy, b_msy, f_msy = maximum_yield(stocks)
    deviations = past.deviations
    residuals = problem.log_cpue - np.log(past.cpue[:, FIRST_CPUE_YEAR - UNFISHED_YEAR : seen])
    fished = (past.numbers * inputs.spawning_weight[: start + 1] / 1000)[:, :-1, FISHED_AGE:].sum(axis=2)
    catch = problem.catch.sum(axis=1)
    shares, weight = _longline(inputs.longline_ages[:seen], inputs.catch_weight[:seen, 0])
    met = past.selectivity[:, seen:, 0] * past.mid_year[:, seen:]
    unseen_shares, unseen_weight = _longline(met, inputs.catch_weight[seen:start, 0])
    with_cpue = years >= FIRST_CPUE_YEAR

    data = {
        "steepness": entry("cell", levels[:, 0], "1", "Steepness"),
        "m0": entry("cell", levels[:, 1], "1/year", "Natural mortality at age 0"),
        "m10": entry("cell", levels[:, 2], "1/year", "Natural mortality from age 10"),
        "omega": entry("cell", levels[:, 3], "1", "The power of abundance in CPUE"),
        "objective": entry("cell", [sum(part.values()) for part in parts], "1", "Negative log posterior"),
        "objective_parts": entry("cell part", [list(part.values()) for part in parts], "1", "Its parts"),
        "b0": entry("cell", stocks.b0, "t", "Unfished spawning biomass"),
        "r0": entry("cell", past.r0, "fish", "Unfished recruitment"),
        "msy": entry("cell", msy, "t", "Maximum sustainable yield"),
        "b_msy": entry("cell", b_msy, "t", "Spawning biomass at MSY"),
        "f_msy": entry("cell", f_msy, "1/year", "Catch over the biomass of ages 2+, at MSY"),
        "numbers": entry("cell age", past.numbers[:, -1], "fish", "The stock at the start of the projection"),
        "selectivity": entry("cell fleet age", selectivity, "1", "Selectivity in the projection"),
        "spawning_biomass": entry("cell year", past.spawning_biomass, "t", "Spawning biomass"),
        "recruits": entry("cell year", past.numbers[:, :, 0], "fish", "Recruits at age 0"),
        "deviation": entry("cell year", yearly(deviations), "1", "Recruitment deviation"),
        "harvest_rate": entry(
            "cell year", yearly(catch / fished), "1/year", "Catch over the biomass of ages 2+"
        ),
        "fitted_cpue": entry("cell year", np.where(with_cpue, yearly(past.cpue), np.nan), "1", "Fitted CPUE"),
        "catchability": entry("cell", past.catchability, "1", "Catchability in 1969"),
        "cpue_sd": entry("cell", residuals.std(axis=1), "1", "The sd of log CPUE residuals"),
        "cpue_autocorrelation": entry("cell", _lag_one(residuals), "1", "Their lag-1 autocorrelation"),
        "recruitment_autocorrelation": entry(
            "cell", _lag_one(deviations[:, _AUTOCORRELATED_COHORTS]), "1", "That of deviations in 1965-1998"
        ),
        "catch": entry("year", yearly(catch), "t", "Reported catch (CCSBT)"),
        "cpue": entry("year", yearly(inputs.cpue[:seen]), "1", "Japanese longline CPUE, ages 4+ (CCSBT)"),
        "age_shares": entry(
            "year share_age",
            np.where(with_cpue, yearly(shares.T), np.nan).T,
            "1",
            "Share of the LL1 catch of ages 4+, sliced from lengths (CCSBT)",
        ),
        "longline_weight": entry(
            "year", np.where(with_cpue, yearly(weight), np.nan), "kg", "Mean weight in that catch"
        ),
        "catch_weight": entry("fleet age", stocks.catch_weight * 1000, "kg", "Weight in the catch"),
        "spawning_weight": entry(
            "age", stocks.spawning_weight * 1000, "kg", "Weight at the start of the year"
        ),
        "catch_share": entry("fleet", stocks.catch_share, "1", "Share of the TAC"),
    }
    coords: dict[str, Sequence[Any] | Array] = {
        "year": years,
        "age": AGES,
        "share_age": list(SHARE_AGES),
        "fleet": list(FLEETS),
        "part": list(parts[0]),
    }
    if seen < start:
        coords["unseen_year"] = years[seen:start]
        data["unseen_age_shares"] = entry("cell unseen_year share_age", unseen_shares, "1", "Fitted shares")
        data["unseen_longline_weight"] = entry("cell unseen_year", unseen_weight, "kg", "Fitted mean weight")
    if inputs.reported_catch is not None:
        data["reported_catch"] = entry(
            "year", yearly(inputs.reported_catch[:start].sum(axis=1)), "t", "Reported catch (CCSBT)"
        )
        data["catch"] = entry(
            "year", yearly(catch), "t", "Catch with the over-catch and non-members' (CCSBT)"
        )
    if settings.harvest_limit != "none":
        data["harvest_limit"] = entry("cell", limits, "1", "The limit on catch over abundance at age 3")
    return xr.Dataset(data, coords)


def summarise_compositions(problem: Problem, past: History) -> xr.Dataset:
    """One cell's predicted compositions, and how far each sample's mean is from the predicted one."""
    samples, fitted = problem.samples, past.compositions
    position = np.arange(fitted.shape[1])
    mean = fitted @ position
    variance = fitted @ position**2 - mean**2
    residual = (samples.observed @ position - mean) / np.sqrt(variance / samples.size)
    return xr.Dataset(
        {
            "fitted_composition": entry("sample bin", fitted, "1", "Predicted share of the catch"),
            "composition_residual": entry(
                "sample", residual, "1", "Observed less predicted mean length or age, in standard errors"
            ),
            "sample_fishery": entry("sample", samples.fishery.astype(np.int8), "1", ", ".join(FISHERIES)),
            "sample_year": entry("sample", samples.year.astype(np.int16), "year", "The year of the sample"),
        }
    )


def _longline(at_age: Array, weight: Array) -> tuple[Array, Array]:
    """The young ages' shares of a catch of ages 4+, and its mean weight."""
    shares = at_age[..., CPUE_AGE:] / at_age[..., CPUE_AGE:].sum(axis=-1, keepdims=True)
    return shares[..., : len(SHARE_AGES)], (shares * weight[:, CPUE_AGE:]).sum(axis=-1)


def _lag_one(rows: Array) -> Array:
    """The correlation of each row with itself a year before."""
    return np.array([np.corrcoef(row[:-1], row[1:])[0, 1] for row in rows])
