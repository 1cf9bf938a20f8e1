"""The stock's history as a function of its parameters, and the objective that conditioning minimises.

The parameters are ln B0, the recruitment deviations from 1931, and the log selectivities. Data and
settings are arguments and not constants, so that one compilation serves every cell and scenario.
"""

from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from mselib.loop.arrays import Array
from mselib.stocks.sbt.biology import (
    AGES,
    CATCH_2004,
    CPUE_AGE,
    CPUE_SCALING_AGES,
    FIRST_CPUE_YEAR,
    FISHERIES,
    MATURE_AGE,
    UNFISHED_YEAR,
    natural_mortality,
    survivorship,
)
from mselib.stocks.sbt.inputs import Inputs, Samples, samples_to
from mselib.stocks.sbt.selectivity import Curves, curves
from mselib.stocks.sbt.settings import LIMIT_YEAR, BluefinSettings

jax.config.update("jax_enable_x64", True)

_SURFACE = FISHERIES.index("Surface")
_PULSES = (slice(2, 6), slice(0, 2))  # of FISHERIES, in the order in which they fish
_HEAVY = 1000.0  # the weight of the penalties on harvest rates
_SOFT_CAP, _HARD_CAP = 0.8, 0.9
_FIXED_LIMIT, _SHARE_OF_HISTORICAL = 0.6, 0.8
_HISTORICAL_YEARS = slice(1984 - UNFISHED_YEAR, 1989 - UNFISHED_YEAR)
_ROBUST = 0.001  # added to proportions, so that an empty bin is not infinitely surprising
_LEVEL_PIN = 10.0
_TINY = 1e-6  # t; keeps the objective finite where a trial step wipes the stock out


class Cell(NamedTuple):
    """The parameters that a fit takes as given."""

    steepness: Any
    omega: float
    half_survival: Array
    unfished: Array  # numbers at age for each recruit

    @classmethod
    def of(cls, settings: BluefinSettings, steepness: float, m0: float, m10: float, omega: float) -> "Cell":
        mortality = natural_mortality(m0, m10, settings.mortality_power)
        return cls(np.float64(steepness), omega, np.exp(-mortality / 2), survivorship(np.exp(-mortality)))


class Problem(NamedTuple):
    """The data and the weights of the objective. Arrays by year run from 1931 to the last catch."""

    catch: Array
    catch_weight: Array  # t
    mature_weight: Array  # t, zero for immature ages; it has one year more
    log_cpue: Array  # from 1969
    creep: Array
    samples: Samples
    curves: Curves
    cohorts: Array  # the years whose deviation is fitted
    age3_catch: Array  # fish caught in the last year, and in the year after
    limit: Array  # 1 for the limit on their harvest rate that applies: (fixed, historical)
    depensation: float
    cpue_sd: float
    recruitment_sd: float
    b0_prior: tuple[float, float]  # the mean and sd of ln B0
    direct_recruits: bool = False  # the cohorts' parameters are ln R, and not deviations

    @property
    def parameter_count(self) -> int:
        return 1 + len(self.cohorts) + int(self.curves.own.sum())


class History(NamedTuple):
    numbers: Any  # (year, age) at the start of each year, to the first of the projection
    spawning_biomass: Any
    deviations: Any
    mid_year: Any  # N*, just before the second pulse
    selectivity: Any  # (year, fishery, age)
    harvest: Any  # (year, fishery, age): the share of the age that is taken
    overfishing: Any  # the sum of ln(T / 0.8)^2 over harvest rates T above 0.8
    r0: Any
    catchability: Any
    cpue: Any
    compositions: Any  # (sample, bin)
    age3_harvest: Any  # the observed catch over abundance, in the last year and the year after


def problem_of(settings: BluefinSettings, inputs: Inputs) -> Problem:
    count = settings.first_year - UNFISHED_YEAR
    samples = samples_to(inputs.samples, settings.last_data_year)
    age3_catch = np.ones(2)
    if settings.first_year == LIMIT_YEAR == settings.last_data_year + 1:
        (ages,) = samples.observed[(samples.fishery == _SURFACE) & (samples.year == LIMIT_YEAR - 1)]
        kg_each = ages @ inputs.catch_weight[count - 1, _SURFACE, : len(ages)]
        age3_catch = np.array([inputs.catch[count - 1, _SURFACE] * 1000 / kg_each * ages[3], CATCH_2004[3]])
    since_1969 = np.arange(count) + UNFISHED_YEAR - FIRST_CPUE_YEAR
    return Problem(
        catch=inputs.catch[:count],
        catch_weight=inputs.catch_weight[:count] / 1000,
        mature_weight=inputs.spawning_weight[: count + 1] / 1000 * (AGES >= MATURE_AGE),
        log_cpue=np.log(
            inputs.cpue[FIRST_CPUE_YEAR - UNFISHED_YEAR : settings.last_data_year + 1 - UNFISHED_YEAR]
        ),
        creep=1 + settings.catchability_creep * since_1969.clip(0),
        samples=samples,
        curves=curves(settings),
        cohorts=np.arange(UNFISHED_YEAR, settings.last_cohort + 1),
        age3_catch=age3_catch,
        limit=np.array([settings.harvest_limit == kind for kind in ("fixed", "historical")], dtype=float),
        depensation=settings.depensation,
        cpue_sd=settings.fit_cpue_sd,
        recruitment_sd=settings.fit_recruitment_sd,
        b0_prior=(float(np.log(settings.b0_prior_t)), settings.b0_prior_sd),
    )


def _split(parameters: Any, problem: Problem) -> tuple[Any, Any, Any]:
    """ln B0, the cohorts' parameters, and the log selectivities by (curve, age)."""
    first_curve = 1 + len(problem.cohorts)
    return parameters[0], parameters[1:first_curve], parameters[first_curve:][problem.curves.parameter]


def _pulse(numbers: Any, selectivity: Any, weight: Any, catch: Any) -> tuple[Any, Any]:
    """The harvest rates that these catches need by (..., fishery, age), and their sum after a smooth cap."""
    vulnerable = (selectivity * weight * numbers[..., None, :]).sum(axis=-1) + _TINY
    rates = selectivity * (catch / vulnerable)[..., None]
    total = rates.sum(axis=-2)
    room = _HARD_CAP - _SOFT_CAP
    excess = jnp.maximum(total - _SOFT_CAP, 0)
    return rates, jnp.where(total > _SOFT_CAP, _HARD_CAP - room * jnp.exp(-excess / room), total)


def history(parameters: Any, cell: Cell, problem: Problem) -> History:
    """Run the stock from unfished in 1931 to the start of the projection, and predict the data."""
    log_b0, cohorts, log_curves = _split(parameters, problem)
    layout, h, b0 = problem.curves, cell.steepness, jnp.exp(log_b0)
    shapes = jnp.exp(log_curves) * layout.selected
    shapes /= (shapes * layout.own).sum(axis=1, keepdims=True) / layout.own.sum(axis=1, keepdims=True)
    selectivity = shapes[layout.in_force]
    r0 = b0 / (cell.unfished @ problem.mature_weight[0])
    unfitted, bias = len(problem.mature_weight) - len(cohorts), problem.recruitment_sd**2 / 2
    direct = jnp.pad(jnp.full(len(cohorts), problem.direct_recruits), (0, unfitted))
    strength = jnp.exp(jnp.pad(cohorts, (0, unfitted)) + jnp.where(direct, 0, jnp.log(r0) - bias))
    half_point = jnp.maximum(problem.depensation, 1e-12) * b0

    def expected(spawners: Any) -> Any:
        """Recruitment over R0."""
        relative = 4 * h * spawners / ((1 - h) * b0 + (5 * h - 1) * spawners)
        return relative * (1 - jnp.exp(np.log(0.5) * spawners / half_point))

    def one_year(numbers: Any, year: tuple[Any, ...]) -> tuple[Any, tuple[Any, Any]]:
        s, weight, catch, next_mature_weight, next_strength, is_direct = year
        met = []
        for fleets in _PULSES:
            met.append(numbers)
            numbers = numbers * (1 - _pulse(numbers, s[fleets], weight[fleets], catch[fleets])[1])
            numbers *= cell.half_survival
        older = jnp.concatenate([numbers[:-2], numbers[-2:].sum(keepdims=True)])
        spawners = (older * next_mature_weight[1:]).sum() + _TINY
        recruits = next_strength * jnp.where(is_direct, 1, expected(spawners))
        return jnp.concatenate([recruits[None], older]), (met[0], met[1])

    first = jnp.concatenate([strength[:1], r0 * cell.unfished[1:]])
    by_year = (selectivity, problem.catch_weight, problem.catch, problem.mature_weight[1:], strength[1:])
    last, met = jax.lax.scan(one_year, first, (*by_year, direct[1:]))
    numbers = jnp.concatenate([met[0], last[None]])
    biomass = (numbers * problem.mature_weight).sum(axis=1)
    on_curve = r0 * expected(biomass[: len(cohorts)] + _TINY).at[0].set(1)

    harvest: list[Any] = []
    caught: list[Any] = []
    overfishing = jnp.zeros(())
    for fleets, present in zip(_PULSES, met, strict=True):
        rates, capped = _pulse(present, *(each[:, fleets] for each in by_year[:3]))
        over = jnp.maximum(rates.sum(axis=1), _SOFT_CAP)
        kept = (jnp.maximum(capped, _SOFT_CAP) / over)[:, None]
        overfishing += (jnp.log(over / _SOFT_CAP) ** 2).sum()
        harvest.insert(0, rates * kept)
        caught.insert(0, selectivity[:, fleets] * kept * present[:, None])

    samples = problem.samples
    at_age = jnp.concatenate(caught, axis=1)[samples.year - UNFISHED_YEAR, samples.fishery]
    compositions = (at_age[:, :, None] * samples.key).sum(axis=1) / at_age.sum(axis=1, keepdims=True)

    longline = selectivity[:, 0] / selectivity[:, 0, CPUE_SCALING_AGES].mean(axis=1, keepdims=True)
    log_index = jnp.log(problem.creep) + cell.omega * jnp.log((longline * met[1])[:, CPUE_AGE:].sum(axis=1))
    log_q = (problem.log_cpue - _with_cpue(log_index, problem)).mean()
    return History(
        numbers=numbers,
        spawning_biomass=biomass,
        deviations=jnp.where(problem.direct_recruits, cohorts - jnp.log(on_curve) + bias, cohorts),
        mid_year=met[1],
        selectivity=selectivity,
        harvest=jnp.concatenate(harvest, axis=1),
        overfishing=overfishing,
        r0=r0,
        catchability=jnp.exp(log_q),
        cpue=jnp.exp(log_q + log_index),
        compositions=compositions,
        age3_harvest=problem.age3_catch / numbers[-2:, 3],
    )


def _with_cpue(by_year: Any, problem: Problem) -> Any:
    return by_year[FIRST_CPUE_YEAR - UNFISHED_YEAR :][: len(problem.log_cpue)]


def harvest_limit(past: History, problem: Problem) -> Any:
    """The limit on the observed catch over abundance at age 3."""
    historical = _SHARE_OF_HISTORICAL * past.harvest[_HISTORICAL_YEARS, _SURFACE, 2:4].mean()
    return jnp.where(problem.limit[1], historical, _FIXED_LIMIT)


def terms(parameters: Any, cell: Cell, problem: Problem) -> dict[str, Any]:
    """The parts of the objective, a negative log posterior."""
    past = history(parameters, cell, problem)
    log_b0, _, log_curves = _split(parameters, problem)
    layout, samples = problem.curves, problem.samples

    def normal(residuals: Any, sd: Any) -> Any:
        return ((residuals / sd) ** 2).sum() / 2

    observed = samples.observed + _ROBUST
    surprise = (observed * jnp.log(observed / (past.compositions + _ROBUST))).sum(axis=1)
    sd, level = layout.sd[:, None], (log_curves * layout.own).sum(axis=1) / layout.own.sum(axis=1)
    changes = jnp.diff(log_curves, axis=0) * (layout.own * layout.follows[:, None])[1:]
    bends = jnp.diff(log_curves, 2, axis=1) * layout.own[:, 2:] * layout.own[:, :-2]
    over_limit = jnp.maximum(jnp.log(past.age3_harvest / harvest_limit(past, problem)), 0)
    return {
        "cpue": normal(problem.log_cpue - jnp.log(_with_cpue(past.cpue, problem)), problem.cpue_sd),
        "compositions": (samples.size * surprise).sum(),
        "recruitment": normal(past.deviations, problem.recruitment_sd),
        "selectivity": normal(changes, sd[1:]) + normal(bends, sd) + _LEVEL_PIN * (level**2).sum(),
        "b0_prior": normal(log_b0 - problem.b0_prior[0], problem.b0_prior[1]),
        "harvest_cap": _HEAVY * past.overfishing,
        "harvest_limit": _HEAVY * problem.limit.sum() * (over_limit**2).sum(),
    }


def objective(parameters: Any, cell: Cell, problem: Problem) -> Any:
    return sum(terms(parameters, cell, problem).values())
