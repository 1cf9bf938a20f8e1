"""Run a population through the catches, and compare it with the indices."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from scipy.special import logsumexp, softmax

from mselib.loop.arrays import Array
from mselib.stocks.generic.production import Production
from mselib.stocks.generic.settings import GenericSettings

if TYPE_CHECKING:
    from mselib.stocks.generic.ages import AgeStructured

    Population = Production | AgeStructured

_LARGEST_CORRELATION = 0.95
_EXTRA_SDS = np.geomspace(0.01, 3, 60)


def population_class(settings: GenericSettings) -> type[Population]:
    if settings.dynamics == "production":
        return Production
    from mselib.stocks.generic.ages import AgeStructured  # only this one needs numba

    return AgeStructured


def followed(settings: GenericSettings, index: str, population: Population | History) -> Array:
    """The biomass that an index follows."""
    is_spawning = settings.of_index("index_biomass", index) == "spawning"
    return population.biomass if is_spawning else population.vulnerable


def log_signal(settings: GenericSettings, index: str, biomass: Array) -> Array:
    """ln B^beta: the log index, but for q and the error."""
    return settings.of_index("hyperstability", index) * np.log(np.maximum(biomass, 1e-300))


class History(NamedTuple):
    """By (draw, year). The biomasses have one more year: the first of the projection."""

    biomass: Array
    vulnerable: Array
    fishing: Array
    is_possible: Array  # every catch could be taken

    def log_signal(self, settings: GenericSettings, index: str) -> Array:
        biomass = followed(settings, index, self)
        is_middle = settings.of_index("index_timing", index) == "middle"
        return log_signal(
            settings, index, (biomass[:, :-1] + biomass[:, 1:]) / 2 if is_middle else biomass[:, :-1]
        )


def replay(population: Population, catches: Array) -> History:
    """With no process error. The population is left at the start of the next year."""
    biomass, vulnerable, fishing = [population.biomass], [population.vulnerable], []
    is_possible = np.ones(len(population.b0), dtype=bool)
    for catch in catches:
        taken, f = population.advance(np.full(len(is_possible), catch))
        is_possible &= taken == catch
        biomass.append(population.biomass)
        vulnerable.append(population.vulnerable)
        fishing.append(f)
    return History(
        np.stack(biomass, axis=1), np.stack(vulnerable, axis=1), np.stack(fishing, axis=1), is_possible
    )


def recent_variance(known: Array) -> float:
    """The known variance that an index is taken to keep: the median over its last five values."""
    return float(np.median(known[-5:]))


class Residuals:
    """Of one index's logarithm, at the q that fits each draw best. A year with no value has 0.

    `sd` is theirs, unless the index has yearly `log_sds`. A year's variance is then its own plus an unknown
    one, which is log-uniform, and `sd` is what that makes of the latest years.
    """

    def __init__(self, observed: Array, signal: Array, log_sds: Sequence[float] | None = None) -> None:
        self.seen = ~np.isnan(observed)
        self.count = int(self.seen.sum())
        raw = np.where(self.seen, np.log(observed) - signal, 0)
        self.log_q = raw.sum(axis=1) / self.count
        if log_sds is not None:
            self._weigh(raw[:, self.seen] - self.log_q[:, None], np.array(log_sds)[self.seen] ** 2)
        self.values = np.where(self.seen, raw - self.log_q[:, None], 0)
        self._spread = np.sqrt((self.values**2).sum(axis=1) / self.count)
        if log_sds is None:
            self.sd = self._spread
            self._log_likelihood = -(self.count - 1) * np.log(np.maximum(self.sd, 1e-3))

    def _weigh(self, centred: Array, known: Array) -> None:
        weights = 1 / (known[:, None] + _EXTRA_SDS**2)  # by (year, extra sd)
        total = weights.sum(axis=0)
        means = centred @ weights / total
        logs = (np.log(weights).sum(axis=0) - np.log(total) - centred**2 @ weights + total * means**2) / 2
        self._log_likelihood, shares = logsumexp(logs, axis=1), softmax(logs, axis=1)
        self.log_q = self.log_q + (shares * means).sum(axis=1)
        self.sd = np.sqrt(shares @ _EXTRA_SDS**2 + recent_variance(known))

    def log_likelihood(self) -> Array:
        """With ln q and ln sd integrated out under flat priors. An sd under 0.001 counts as that."""
        return self._log_likelihood

    def correlation(self) -> Array:
        """From one year to the next, over the pairs of years that both have a value."""
        pairs = int((self.seen[1:] & self.seen[:-1]).sum())
        covariance = (self.values[:, 1:] * self.values[:, :-1]).sum(axis=1) / (pairs + 1)
        return np.clip(
            covariance / np.maximum(self._spread**2, 1e-12), -_LARGEST_CORRELATION, _LARGEST_CORRELATION
        )
