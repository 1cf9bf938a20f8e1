"""A generic stock whose past is simulated from an assumed history of fishing."""

from functools import cached_property
from itertools import pairwise

import numpy as np
import xarray as xr

from mselib.dynamics.autoregression import autoregression
from mselib.dynamics.equilibrium import logistic
from mselib.dynamics.priors import quantile
from mselib.dynamics.uncertain import Grid, Prior
from mselib.errors import MseError
from mselib.loop.arrays import Array
from mselib.stocks.generic.ages import AgeStructured
from mselib.stocks.generic.assumed_table import INDEX, past_years
from mselib.stocks.generic.history import log_signal
from mselib.stocks.generic.life_settings import FISHING_LIMITS, OfCrash, multiple_in
from mselib.stocks.generic.model import GenericModel
from mselib.stocks.generic.production import Production

INDEX_SD = 0.2  # where the study states none
_IN_PROPORTION_TO_SIZE = (
    "r0",
    "b0",
    "b_msy",
    "msy",
    "numbers",
    "first_numbers",
    "biomass",
    "simulated_catch",
)


class AssumedModel(GenericModel):
    """Each replicate lives through the past with its own recruits, and is then projected like any other."""

    @cached_property
    def draws(self) -> xr.Dataset:
        """What a fit would hold, for the past that each replicate has lived."""
        settings, years, count = self.settings, past_years(self.settings), len(self.streams)
        draws = self._drawn_from_fit()
        sd, correlation = self._process_parameters
        errors = autoregression(self.streams, "process", years, correlation, sd)
        stock, rows = AgeStructured.restored(settings, draws), []
        for f, shock in zip(self._past_fishing(draws), self._shocks(errors, sd), strict=True):
            before = self._followed(INDEX, stock)
            catch, taken = stock.advance(stock.catch_at(f), shock)
            rows.append(
                (
                    stock.spawned,
                    taken,
                    catch,
                    before if self._at_start else (before + self._followed(INDEX, stock)) / 2,
                )
            )
        biomass, fishing, catch, followed = np.transpose(rows, (1, 2, 0))

        index_sd, rho = (
            settings.of_index("index_sd", INDEX),
            settings.of_index("index_correlation", INDEX) or 0.0,
        )
        index_sd = INDEX_SD if index_sd is None else index_sd
        residuals = autoregression(self.streams, "index 0", years, rho, index_sd).T
        log_q = -log_signal(settings, INDEX, draws["b0"].values)  # so that the stock's size cancels
        index = np.exp(log_q[:, None] + log_signal(settings, INDEX, followed) + residuals)
        by_year, by_index = ("draw", "year"), ("draw", "series")
        draws = draws.assign(
            first_numbers=draws["numbers"],
            numbers=(("draw", "age"), stock.numbers),
            present_depletion=("draw", stock.expected_spawners(fishing[:, -1]) / stock.b0),
            biomass=(by_year, biomass),
            fishing=(by_year, fishing),
            process_error=(by_year, errors.T),
            simulated_catch=(by_year, catch * [settings.reported_share_in(year) for year in years]),
            observed=(
                ("draw", "series", "year"),
                (index * settings.past_catchability(INDEX, years))[:, None],
            ),
            residual_sd=(by_index, np.full((count, 1), index_sd)),
            residual_correlation=(by_index, np.full((count, 1), rho)),
            last_residual=(by_index, residuals[:, -1:]),
        )
        size = self._size(draws)
        draws = draws.assign({name: draws[name] * size for name in _IN_PROPORTION_TO_SIZE})
        return draws.assign(
            catch=draws["catch"].fillna(draws["simulated_catch"]).transpose(*by_year),
            log_q=(by_index, -log_signal(settings, INDEX, draws["b0"].values)[:, None]),
        )

    def _size(self, draws: xr.Dataset) -> xr.DataArray | float:
        """What makes each replicate's last catches add up to the table's."""
        real = self.fit["catch"].dropna("year")[-self.settings.catch_scaling_years :]
        if not len(real):
            return 1.0
        simulated = draws["simulated_catch"].sel(year=real["year"]).sum("year")
        if not (simulated > 0).all():
            raise MseError(
                f"model.past_fishing has no fishing from {int(real['year'][0])} on, but there are catches."
            )
        return float(real.sum()) / simulated

    def _past_fishing(self, draws: xr.Dataset) -> list[Array]:
        """F in each year. A geometric path is straight where either end is 0."""
        assert self.settings.past_fishing
        stated = {
            year: self._multiple(year) * draws["f_crash" if isinstance(each, OfCrash) else "f_msy"].values
            for year, each in self.settings.past_fishing.items()
        }
        path = [stated[min(stated)]]
        for (first, start), (last, end) in pairwise(stated.items()):
            is_geometric = (self.settings.past_fishing_path == "geometric") & (start > 0) & (end > 0)
            for share in np.arange(1, last - first + 1) / (last - first):
                path.append(
                    np.where(is_geometric, start ** (1 - share) * end**share, start + share * (end - start))
                )
        return path

    def _multiple(self, year: int) -> Array:
        assert self.settings.past_fishing
        probability = self.streams.uniform("setting past_fishing", year)
        return quantile(multiple_in(self.settings.past_fishing[year]), probability, FISHING_LIMITS)

    def _parameters(self) -> dict[str, Array]:
        return super()._parameters() | {
            f"past_fishing_in_{year}": self._multiple(year)
            for year, each in (self.settings.past_fishing or {}).items()
            if isinstance(multiple_in(each), Grid | Prior)
        }

    def _shocks(self, errors: Array, sd: Array) -> Array:
        return super()._shocks(errors, sd) if self.settings.recruitment_bias_correction else np.exp(errors)

    def _followed(self, index: str, state: AgeStructured | Production) -> Array:
        if not self.settings.index_selectivity:
            return super()._followed(index, state)
        assert isinstance(state, AgeStructured)
        half, spread = map(np.array, self.settings.index_selectivity)
        return (state.numbers * state.at_age.weight) @ logistic(state.ages, half, spread)
