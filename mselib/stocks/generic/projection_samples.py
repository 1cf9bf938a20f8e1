"""The lengths and ages that an age-structured stock's catch shows, in the past and in the projection."""

from __future__ import annotations

from collections import deque
from collections.abc import Iterator
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
import xarray as xr

from mselib.dynamics.lengths import at_or_above, first_capture_length, length_key
from mselib.dynamics.sampling import CatchSampler
from mselib.loop.arrays import Array
from mselib.loop.model import Variable
from mselib.loop.streams import Streams
from mselib.stocks.generic.ages import AgeStructured

if TYPE_CHECKING:
    from mselib.stocks.generic.model import GenericModel

_PILOT = Streams.of(0, 200)  # what is known of the stock must not depend on which replicates are run
_YEARS_COUNTED = 10  # of the past, for samples by length and by age
_LEAST_F = 1e-9


class CatchSamples:
    """With lengths come the two constants that ICES's rules take from the life history."""

    def __init__(self, model: GenericModel) -> None:
        self.model, self.settings = model, model.settings
        self.sampler = CatchSampler(model.settings, model.streams)
        self._longest = model.settings.asymptotic_length or 0.0
        unit, lag = self.settings.length_unit if self._longest else None, self.settings.sample_lag
        self.variables = self.sampler.variables(unit)
        self.labels = {"age": model.fit["age"].values.tolist()}
        if unit:
            self.variables["reference_length"] = Variable(unit, "Mean length at F = M", lag=lag, stored=False)
            self.variables["growth_rate"] = Variable("1/year", "Von Bertalanffy k", lag=lag, stored=False)
            count, width = self.settings.length_classes
            self._edges = np.round(np.arange(count) * width, 10)
            self.labels["length"] = self._edges.tolist()

    def observe(self, year: int, caught: Array) -> dict[str, Array]:
        """What a year shows of the numbers `caught` at age."""
        seen, start = {}, self.model.years.start
        are_counted = year >= start - _YEARS_COUNTED
        if self._longest:
            numbers, total_length = ((caught * each).sum(axis=1) for each in self._at_or_above)
            scale = self.model.trials.value("observation_sd_scale") if year >= start else 1
            seen["mean_length"] = self.sampler.mean_length(year, numbers, total_length, scale)
            seen |= {name: np.full(len(caught), value) for name, value in self._known.items()}
            if are_counted and self.settings.length_sample_size:
                seen["length_sample"] = self.sampler.length_sample(year, (caught[:, None] @ self._key)[:, 0])
        if are_counted and self.settings.age_sample_size:
            seen["age_sample"] = self.sampler.age_sample(year, caught)
        return seen

    def past(self) -> dict[str, xr.Variable]:
        """Simulated, but for the mean lengths where the data have any."""
        fit = self.model.fit
        has_real = self._longest and "mean_length" in fit and fit["mean_length"].count()
        return self.simulated_past() | ({"mean_length": fit["mean_length"].variable} if has_real else {})

    def simulated_past(self) -> dict[str, xr.Variable]:
        """From each replicate's own history."""
        years = self.model.fit["year"].values
        rows = [self.observe(int(year), each) for year, each in zip(years, self._past_catches(), strict=True)]
        past = {}
        for name, variable in self.variables.items():
            values = np.full((len(years), *rows[-1][name].shape), np.nan, "f4" if variable.dims else "f8")
            known = [row[name] for row in rows if name in row]
            values[-len(known) :] = known
            past[name] = xr.Variable(("year", "draw", *variable.dims), values)
        return past

    def _past_catches(self) -> Iterator[Array]:
        """Numbers at age, from living the past again at its own F and with its own recruits."""
        draws = self.model.draws
        stock = AgeStructured.restored(self.settings, draws)
        if "first_numbers" in draws:
            first = draws["first_numbers"].values
        else:
            first = stock.r0[:, None] * stock.equilibrium.depleted_to(
                draws["biomass"].values[:, 0] / stock.b0
            )
        stock.restart(first)
        for f, shock in zip(draws["fishing"].values.T, self.model.past_shocks(), strict=True):
            f = np.maximum(
                f.astype(float), _LEAST_F
            )  # a year with no catch still shows what it would have held
            yield stock.at_age.caught(stock.numbers, f)
            stock.advance(stock.catch_at(f), shock)

    @cached_property
    def _lengths(self) -> Array:
        """By (replicate, age), or one row for all. Weight is stored as relative length to a power."""
        power = self.model.parameter("weight_power")[:, None]
        lengths = self._longest * self.model.draws["weight"].values.astype(float) ** (1 / power)
        return lengths[:1] if (lengths == lengths[0]).all() else lengths

    @cached_property
    def _pilot(self) -> CatchSamples:
        return CatchSamples(self.model.redrawn(_PILOT))

    @cached_property
    def first_capture(self) -> float:
        """L_c: as stated, or else its median over the last years of the past and the pilot's replicates."""
        if self.settings.first_capture_length is not None:
            return self.settings.first_capture_length
        key = length_key(np.median(self._pilot._lengths, axis=0), self.settings.length_cv, self._edges)
        recent, used = deque(self._pilot._past_catches(), self.settings.first_capture_years), key.any(axis=0)
        yearly = first_capture_length(np.concatenate(recent) @ key[:, used], self._edges[used])
        return float(np.quantile(yearly, 0.5, method="lower"))

    @cached_property
    def _known(self) -> dict[str, float]:
        """The reference is Beverton and Holt's mean length in the catch, for F = M and M = 1.5 k."""
        to_grow = self._longest - self._pilot._lengths
        return {
            "reference_length": 0.75 * self.first_capture + 0.25 * self._longest,
            "growth_rate": round(float(np.median(np.log(to_grow[:, 0] / to_grow[:, 1]))), 6),
        }

    @cached_property
    def _at_or_above(self) -> tuple[Array, Array]:
        return at_or_above(self.first_capture, self._lengths, self.settings.length_cv)

    @cached_property
    def _key(self) -> Array:
        return length_key(self._lengths, self.settings.length_cv, self._edges)
