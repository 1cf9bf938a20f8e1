"""What the stochastic histories of both kinds of model share: their priors, and how long they sample."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.special import ndtr

from mselib.dynamics.uncertain import Grid, Prior
from mselib.errors import MseError
from mselib.estimators.metropolis import KNOTS, WANTED, Chains, Leg, sample
from mselib.loop.arrays import Array
from mselib.readers.fishery import FisheryData
from mselib.stocks.generic.history import recent_variance
from mselib.stocks.generic.priors import quantile
from mselib.stocks.generic.settings import GenericSettings


class NoPossibleStockError(MseError):
    def __init__(self) -> None:
        super().__init__(
            "No stock within the priors can have given these data. Widen size_range or the other priors, "
            "or check the data."
        )


@dataclass(frozen=True)
class Effort:
    """How thoroughly to sample one posterior."""

    count: int  # draws to return
    random: np.random.Generator
    wanted: float = WANTED  # their effective size
    near: Chains | None = None  # the chains of a similar posterior
    progress: Callable[[float], None] = lambda share: None

    def chains(
        self,
        walker: Callable[[Any, Leg], None],
        model: Any,
        dimensions: int,
        most_steps: int = 1_000_000,
        least_steps: int = 0,
    ) -> Chains:
        """`most_steps` is for the full effective size. A rougher fit gives up sooner."""
        near = self.near if self.near and self.near.points.shape[2] == dimensions else None
        most = int(most_steps * min(self.wanted / WANTED, 1))
        chains = sample(
            walker,
            model,
            dimensions,
            self.random,
            self.wanted,
            most_steps=most,
            least_steps=least_steps,
            near=near,
            progress=self.progress,
        )
        if chains is None:
            raise NoPossibleStockError
        return chains


class PriorTable:
    """Each parameter's quantiles at KNOTS, for `value_at`.

    A parameter is stated as a number, a prior, or those quantiles themselves. One that belongs to an index
    is named "index: setting".
    """

    def __init__(self, stated: Mapping[str, float | Grid | Prior | Array]) -> None:
        rows = [
            value if isinstance(value, np.ndarray) else quantile(name.rpartition(": ")[2], value, ndtr(KNOTS))
            for name, value in stated.items()
        ]
        self.names, self.quantiles = list(stated), np.array(rows, dtype=float)
        is_free = self.quantiles[:, 0] != self.quantiles[:, -1]
        self.free = [name for name, varies in zip(self.names, is_free, strict=True) if varies]
        # Each parameter's place in a point. A fixed one has the same value wherever it is read.
        self.coordinates = np.where(is_free, np.cumsum(is_free) - 1, 0)

    def values(self, points: Array) -> dict[str, Array]:
        """Every parameter, at `points` by (draw, coordinate)."""
        return {
            name: np.interp(points[:, place], KNOTS, row)
            for name, place, row in zip(self.names, self.coordinates, self.quantiles, strict=True)
        }

    def prior(self, count: int, random: np.random.Generator) -> dict[str, Array]:
        return self.values(random.standard_normal((count, len(self.free))))


def compared(
    names: Iterable[str], prior: Mapping[str, Array], posterior: Mapping[str, Array]
) -> dict[str, Any]:
    """The variables of a fit that set these parameters' priors beside their posteriors."""
    names = list(names)
    return {
        "parameter": ("parameter", names),
        "prior": (("parameter", "draw"), np.array([prior[name] for name in names])),
        "posterior": (("parameter", "draw"), np.array([posterior[name] for name in names])),
    }


def size_prior(settings: GenericSettings, data: FisheryData) -> Array:
    """The quantiles of an unfished biomass that is log-uniform over `size_range`."""
    low, high = settings.size_range
    return max(data.catch) * low * (high / low) ** ndtr(KNOTS)


def known_variances(data: FisheryData) -> Array:
    """Of each index's logarithm, by (series, year). It is 0 where the table gives no error."""
    none = [0.0] * len(data.years)
    return np.nan_to_num([data.log_sds.get(name, none) for name in data.indices]) ** 2


def recent_variances(data: FisheryData) -> Array:
    """The known variance that each index is taken to keep."""
    rows = zip(known_variances(data), data.indices.values(), strict=True)
    return np.array([recent_variance(known[~np.isnan(seen)]) for known, seen in rows])
