"""Condition the production model with process error in its past."""

import math
from dataclasses import replace

import numpy as np
import xarray as xr
from scipy.special import ndtr

from mselib.dynamics.uncertain import Prior
from mselib.estimators import biomass_filter
from mselib.estimators.biomass_filter import BY_INDEX, CORRELATION, SD, SIZE, SOFTNESS, BiomassModel, R
from mselib.estimators.biomass_paths import Paths, draw_paths
from mselib.estimators.chains import Mixing, effective_size
from mselib.estimators.importance import Sample
from mselib.estimators.metropolis import CHAINS, KNOTS, Chains
from mselib.estimators.production_step import b_msy_over_k
from mselib.loop.arrays import Array
from mselib.readers.fishery import FisheryData
from mselib.stocks.generic.history import History
from mselib.stocks.generic.posterior import (
    Effort,
    NoPossibleStockError,
    PriorTable,
    compared,
    known_variances,
    recent_variances,
    size_prior,
)
from mselib.stocks.generic.priors import log_density, quantile
from mselib.stocks.generic.production import Production
from mselib.stocks.generic.settings import GenericSettings

_VAGUE = 4.0  # the sd of the prior on each index's log level at K
_MOST_STEPS = 2_000_000
_STEPS_A_DRAW, _PATHS_A_DRAW = 80, 5  # at least, for each effective draw that is wanted


def sample_history(settings: GenericSettings, data: FisheryData, effort: Effort) -> tuple[xr.Dataset, Chains]:
    """Equally weighted draws of the parameters, each with its own past."""
    priors = priors_of(settings, data)
    model = model_of(settings, data, priors)
    paths, chains = sample_paths(model, len(priors.free), effort, settings.present_depletion)
    return _described(settings, data, priors, paths, effort.random), chains


def priors_of(settings: GenericSettings, data: FisheryData) -> PriorTable:
    """In the filter's order."""
    if settings.size_priors:
        assert settings.msy_over_catch
        size = max(data.catch) * quantile("msy_over_catch", settings.msy_over_catch, ndtr(KNOTS))
    else:
        size = size_prior(settings, data)
    extra = settings.extra_index_sd or 0.0
    names = ("r", "initial_depletion", "process_sd", "process_correlation")
    return PriorTable(
        {"size": size}
        | {name: getattr(settings, name) for name in names}
        | {f"{index}: extra_index_sd": extra for index in data.indices}
        | {
            f"{index}: level": np.log(np.nanmax(seen)) + _VAGUE * KNOTS
            for index, seen in data.indices.items()
        }
    )


def model_of(settings: GenericSettings, data: FisheryData, priors: PriorTable) -> BiomassModel:
    catch, (low, high) = np.array(data.catch, dtype=float), settings.size_range
    return BiomassModel(
        quantiles=priors.quantiles,
        coordinates=priors.coordinates,
        catch=catch,
        log_index=np.ascontiguousarray(np.log(list(data.indices.values())).T),
        known=np.ascontiguousarray(known_variances(data).T),
        powers=np.array([float(settings.of_index("hyperstability", index)) for index in data.indices]),
        is_middle=np.array([settings.of_index("index_timing", index) == "middle" for index in data.indices]),
        log_floors=np.log(np.maximum(catch, 1e-300) / settings.max_harvest_rate) + 2 * SOFTNESS,
        ceilings=np.full(len(catch), math.inf),
        fixed_sds=np.full(len(catch), math.nan),
        shape=float(settings.exponent),
        size_is_msy=settings.size_priors,
        size_range=(low * max(data.catch), high * max(data.catch)),
        correction=1.0,
        present=_present_as_normal(settings),
    )


def _present_as_normal(settings: GenericSettings) -> tuple[float, float]:
    """A stand-in for the prior on the log of present depletion. The weights put the stated one back."""
    if not settings.present_depletion:
        return 0.0, math.inf
    low, middle, high = np.log(quantile("present_depletion", settings.present_depletion, ndtr([-1, 0, 1])))
    return float(middle), float((high - low) / 2) ** 2


def sample_paths(
    model: BiomassModel, dimensions: int, effort: Effort, present: Prior | None = None
) -> tuple[Paths, Chains]:
    """Sample with the filter, and correct by weights. Where these waste too many draws, sample more."""
    near = effort.near
    for surplus in (1.5, 6, 24):
        longer = replace(effort, wanted=surplus * effort.wanted, near=near)
        near = chains = longer.chains(
            biomass_filter.walker, model, dimensions, _MOST_STEPS, int(_STEPS_A_DRAW * longer.wanted)
        )
        count = CHAINS * math.ceil(max(effort.count, _PATHS_A_DRAW * longer.wanted) / CHAINS)
        paths = draw_paths(chains.draws(count), model, effort.random)
        weighted = Sample(np.arange(count), _weights(model, paths, present))
        # Repeats stay side by side, so they count as the chains' own autocorrelation does.
        kept = paths.take(weighted.resampled(count, effort.random))
        followed = np.column_stack([kept.values[:, np.ptp(kept.values, axis=0) > 0], kept.x[:, -1]])
        size = float(np.nan_to_num(effective_size(followed.reshape(CHAINS, -1, followed.shape[1]))).min())
        size = min(size, weighted.effective_size)
        if size >= effort.wanted or chains.mixing.effective_size < longer.wanted:
            break
    mixing = Mixing(chains.mixing.r_hat, size)
    return paths.take(weighted.resampled(effort.count, effort.random)), chains._replace(mixing=mixing)


def _weights(model: BiomassModel, paths: Paths, present: Prior | None) -> Array:
    logs = paths.log_weights
    if present:
        (mean, variance), last = model.present, paths.x[:, -1]
        logs = logs + log_density(present, np.exp(last)) + (last - mean) ** 2 / variance / 2
    if not np.isfinite(logs).any():
        raise NoPossibleStockError
    # Truncated as Ionides (2008) proposed, but about the median, which one wild weight cannot move.
    cap = np.median(logs[np.isfinite(logs)]) + math.log(len(logs)) / 2
    weights = np.exp(np.minimum(logs - cap, 0))
    return weights / weights.sum()


def _described(
    settings: GenericSettings,
    data: FisheryData,
    priors: PriorTable,
    paths: Paths,
    random: np.random.Generator,
) -> xr.Dataset:
    values, series = paths.values, len(data.indices)
    k, biomass = values[:, SIZE], values[:, [SIZE]] * np.exp(paths.x)
    population = Production(settings, values[:, R], k, biomass[:, -1])
    points = population.reference_points()
    history = History(biomass, biomass, np.array(data.catch) / biomass[:, :-1], np.ones(len(k), dtype=bool))
    powers = [settings.of_index("hyperstability", index) for index in data.indices]
    log_q = values[:, BY_INDEX + series :] - np.outer(np.log(k), powers)
    signals = np.stack([history.log_signal(settings, index) for index in data.indices], axis=1)

    posterior = dict(zip(priors.names, values.T, strict=True))
    posterior |= {"unfished_biomass": k, "msy_over_catch": points["msy"] / max(data.catch)}
    names = [name for name in priors.free if name != "size" and not name.endswith(": level")]
    names = ["unfished_biomass", *["msy_over_catch"] * settings.size_priors, *names]
    by_index = ("draw", "series")
    return xr.Dataset(
        population.stored()
        | {name: ("draw", point) for name, point in points.items()}
        | compared(names, _prior_draws(settings, data, priors, len(k), random), posterior)
        | {
            "biomass": (("draw", "year"), biomass[:, :-1]),
            "fishing": (("draw", "year"), history.fishing),
            "process_error": (("draw", "year"), paths.errors),
            "process_sd": ("draw", values[:, SD]),
            "process_correlation": ("draw", values[:, CORRELATION]),
            "present_depletion": ("draw", biomass[:, -1] / k),
            "fitted": ((*by_index, "year"), np.exp(signals + log_q[..., None]).astype("f4")),
            "innovation": (("series", "year"), paths.innovations.mean(axis=0).T),
            "log_q": (by_index, log_q),
            "residual_sd": (
                by_index,
                np.sqrt(values[:, BY_INDEX : BY_INDEX + series] ** 2 + recent_variances(data)),
            ),
            "residual_correlation": (by_index, np.zeros_like(log_q)),
            "last_residual": (by_index, np.zeros_like(log_q)),
        }
    )


def _prior_draws(
    settings: GenericSettings, data: FisheryData, priors: PriorTable, count: int, random: np.random.Generator
) -> dict[str, Array]:
    """Of those within `size_range`, which also bears on r and MSY."""
    drawn, n, largest = priors.prior(10 * count, random), settings.exponent, max(data.catch)
    k = drawn["size"] * (n / (drawn["r"] * b_msy_over_k(float(n))) if settings.size_priors else 1)
    drawn |= {"unfished_biomass": k, "msy_over_catch": drawn["size"] / largest}
    inside = np.flatnonzero((k >= settings.size_range[0] * largest) & (k <= settings.size_range[1] * largest))
    rows = np.resize(inside if len(inside) else np.arange(count), count)
    return {name: each[rows] for name, each in drawn.items()}
