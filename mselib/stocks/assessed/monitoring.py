"""What is observed of an assessed stock: its indices, and samples of its landings."""

from functools import cached_property

import numpy as np
import xarray as xr

from mselib.dynamics.autoregression import autoregression
from mselib.dynamics.lengths import first_capture_length
from mselib.dynamics.sampling import CatchSampler
from mselib.dynamics.trials import Trials
from mselib.errors import MseError, nearest
from mselib.loop.arrays import Array
from mselib.loop.model import Variable
from mselib.stocks.assessed import stored
from mselib.stocks.assessed.dynamics import Fish, Record, caught
from mselib.stocks.assessed.fishery import Fishery, Gear
from mselib.stocks.assessed.settings import AssessedSettings

_PAST_SAMPLES = 10  # years


def chosen_indices(settings: AssessedSettings, fit: xr.Dataset) -> dict[str, int]:
    """Each index that is observed, with its place in the fit."""
    names, chosen = [str(name) for name in fit["series"].values], []
    for written in settings.indices:
        if not (meant := [name for name in names if name in settings.spellings(written)]):
            raise MseError(f'model.indices: "{written}" is not an index. {nearest(written, names)}')
        chosen.append(meant[0])
    settings.check_index_names(chosen or names)
    return {name: names.index(name) for name in chosen or names}


class Indices:
    """`past_scale` is each replicate's past over the assessment's, by (replicate, year)."""

    def __init__(
        self, settings: AssessedSettings, fit: xr.Dataset, trials: Trials, past_scale: Array
    ) -> None:
        self.settings, self.fit, self.trials, self.past_scale = settings, fit, trials, past_scale
        self.places = chosen_indices(settings, fit)
        self._looks = {name: stored.look_of(fit, place) for name, place in self.places.items()}
        self._powers = fit["power"].values

    def signals(self, record: Record, fish: Fish) -> dict[str, Array]:
        return {name: look.signal(record, fish) for name, look in self._looks.items()}

    def observed(self, year: int, signals: dict[str, Array]) -> dict[str, Array]:
        row, trials = year - self.trials.years.start, self.trials
        return {
            name: signals[name] ** self._powers[place]
            * self._q_and_error[name][row]
            * trials.catchability(name, year)
            for name, place in self.places.items()
        }

    def error_of(self, name: str) -> tuple[float, float]:
        """The sd and correlation of an index's log error."""
        sd, correlation = (self.settings.of_index(key, name) for key in ("index_sd", "index_correlation"))
        own_sd, own_correlation = (
            float(self.fit[key][self.places[name]]) for key in ("residual_sd", "residual_correlation")
        )
        return max(
            own_sd, self.settings.min_index_sd
        ) if sd is None else sd, own_correlation if correlation is None else correlation

    @cached_property
    def _q_and_error(self) -> dict[str, Array]:
        trials, fit, factors = self.trials, self.fit, {}
        for name, place in self.places.items():
            # A replicate whose past stock was larger saw the same index, so its catchability is lower.
            sign = 0 if self._looks[name].kind == "fishing" else self._powers[place]
            seen = ~np.isnan(fit["observed"].values[place]) | (fit["year"].values == trials.last_seen[name])
            shift = sign * np.log(np.ascontiguousarray(self.past_scale[:, seen]))
            last = fit["last_residual"].values[place] - (shift[:, -1] - shift.mean(axis=1))
            (sd, correlation), gap = self.error_of(name), trials.years.start - trials.last_seen[name]
            errors = autoregression(
                trials.streams, f"index {place}", trials.years, correlation, sd, last, gap
            )
            factors[name] = np.exp(
                fit["log_q"].values[place]
                - shift.mean(axis=1)
                + trials.value("observation_sd_scale") * errors
            )
        return factors


class Samples:
    """Of the managed fleets' landings."""

    def __init__(self, fishery: Fishery, trials: Trials) -> None:
        self.fishery, self.fit, self.trials = fishery, fishery.fit, trials
        self.sampler = CatchSampler(fishery.settings, trials.streams)
        self.variables: dict[str, Variable] = self.sampler.variables("cm" if "length" in self.fit else None)
        self.labels = {"age": self.fit["read_age" if "ageing" in self.fit else "age"].values.tolist()}
        if "length" in self.fit:
            self.labels["length"] = self.fit["length"].values.tolist()

    def landed(self, record: Record, gear: Gear) -> dict[str, Array]:
        """The true numbers behind each sample, by (replicate, class)."""
        weights = self._usual_weights if gear.rates is self.fishery.life.rates else self._weights(gear)
        return {
            name: caught(record, self.fishery.life.layout, each).sum(axis=(1, 2))
            for name, each in weights.items()
        }

    def observed(self, year: int, landed: dict[str, Array]) -> dict[str, Array]:
        values = {
            name: getattr(self.sampler, name)(year, landed[name])
            for name in landed.keys() & {"length_sample", "age_sample"}
        }
        if "mean_length" in landed:
            scale = self.trials.value("observation_sd_scale")
            values["mean_length"] = self.sampler.mean_length(year, *landed["mean_length"].T, scale)  # type: ignore[call-arg]
        return values

    def history(self) -> dict[str, tuple[tuple[str, ...], Array]]:
        """What sampling the assessment's past landings would have shown."""
        years, count = self.fit["year"].values.tolist(), len(self.trials.streams)
        past = {"age_sample": self.fit["past_landed_at_age"].values @ self._ageing.T}
        if "length" in self.fit:
            at_length = self.fit["past_landed_at_length"].values
            past |= {"length_sample": at_length, "mean_length": at_length @ self._counted_lengths.T}
        dims = {name: ("year", "replicate", *variable.dims) for name, variable in self.variables.items()}
        values = {
            name: np.full((len(years), count, *(len(self.labels[dim]) for dim in each[2:])), np.nan)
            for name, each in dims.items()
        }
        for row, year in enumerate(years):
            names = [name for name in dims if name == "mean_length" or year > years[-1] - _PAST_SAMPLES]
            for name, sample in self.observed(
                year, {name: np.tile(past[name][row], (count, 1)) for name in names}
            ).items():
                values[name][row] = sample
        return {name: (dims[name], values[name]) for name in dims}

    @cached_property
    def first_capture_length(self) -> float:
        if (stated := self.fishery.settings.first_capture_length) is not None:
            return stated
        past = self.fit["past_landed_at_length"].values
        recent = past[past.any(axis=1)][-self.fishery.settings.recent_years :].sum(axis=0)
        return float(first_capture_length(recent, self.fit["length"].values))

    @cached_property
    def _counted_lengths(self) -> Array:
        """By class: the share at or above L_c, and that share times its mean length."""
        edges = self.fit["length"].values
        share = np.clip((edges + edges[1] - self.first_capture_length) / edges[1], 0, 1)
        return np.array([share, share * (edges + edges[1] * (1 - share / 2))])

    @property
    def _ageing(self) -> Array:
        return self.fit["ageing"].values if "ageing" in self.fit else np.eye(self.fit.sizes["age"])

    @cached_property
    def _usual_weights(self) -> dict[str, Array]:
        return self._weights(self.fishery.gear(0))

    def _weights(self, gear: Gear) -> dict[str, Array]:
        """By (season, fleet, class, cell)."""
        is_managed = self.fishery.is_managed[:, None, None]
        weights = {
            "age_sample": np.tile(self._ageing, self.fit.sizes["morph"])
            * gear.rates.landed[:, :, None]
            * is_managed
        }
        if "length" in self.fit:
            landed = self.fishery.life.rates.landed[:, :, None] * is_managed
            at_length = landed * self.fit["numbers_at_length"].values * gear.is_legal[:, None]
            weights |= {"length_sample": at_length, "mean_length": self._counted_lengths @ at_length}
        return {name: weights[name] for name in self.variables}
