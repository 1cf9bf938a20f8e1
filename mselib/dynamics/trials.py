"""What the trials do to each year of a projection."""

from collections.abc import Callable, Iterator, Mapping
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from mselib.dynamics.autoregression import autoregression
from mselib.dynamics.forms import is_by_year, is_per_index, year_in_force
from mselib.dynamics.priors import quantile
from mselib.dynamics.trial_settings import LIMITS, TrialSettings
from mselib.dynamics.uncertain import Grid, Prior
from mselib.errors import MseError, warn
from mselib.loop.arrays import Array, read_only
from mselib.loop.control import TAC, Control
from mselib.loop.model import Model, Variable
from mselib.loop.streams import Streams

Points = Mapping[str, Array]

_ALWAYS = 0  # in the place of a year, for a value that holds throughout


class Regime(NamedTuple):
    """A run of years over which the multipliers of recruitment and M, by replicate, stay the same."""

    years: range
    recruitment: Array
    mortality: Array


class Trials:
    """Each method gives one value for each replicate. A grid or a prior is drawn once for a replicate.

    Args:
        settings: The stock's settings.
        streams: The replicates' random numbers.
        years: The years of the projection.
        last_seen: For each index, the last year in which it has a real value.
    """

    def __init__(
        self, settings: TrialSettings, streams: Streams, years: range, last_seen: Mapping[str, int]
    ) -> None:
        self.settings, self.streams, self.years, self.last_seen = settings, streams, years, last_seen
        self._drawn: dict[tuple[str, str | None, int | None], Array] = {}
        for sentence in settings.idle_years(years):
            warn(sentence)

    def value(self, name: str, year: int = _ALWAYS, index: str | None = None) -> Array:
        """The setting `name`: in `year` if it changes by year, and for `index` if it differs by index."""
        stated, since = getattr(self.settings, name), _ALWAYS
        if index is not None and is_per_index(stated):
            stated = self.settings.of_index(name, index)
        else:
            index = None  # a value for all indices is one draw
        if is_by_year(stated):
            if (latest := year_in_force(stated, year)) is None:
                return np.ones(len(self.streams))
            stated, since = stated[latest], latest
        if (name, index, since) not in self._drawn:
            is_drawn = isinstance(stated, Grid | Prior)
            stream = f"setting {name} {index or ''}"
            probability = self.streams.uniform(stream, since) if is_drawn else np.zeros(len(self.streams))
            self._drawn[name, index, since] = read_only(quantile(stated, probability, LIMITS[name]))
        return self._drawn[name, index, since]

    def recruitment(self, year: int) -> Array:
        """What multiplies the recruits of `year`, or its surplus production."""
        return self.value("recruitment_scale", year)

    def mortality(self, year: int) -> Array:
        """What multiplies M in `year`."""
        return self.value("natural_mortality_scale", year)

    def catchability(self, index: str, year: int) -> Array:
        """An index's catchability in `year` over that in the last year of data. NaN if it is not taken."""
        if not self.is_taken(index, year):
            return np.full(len(self.streams), np.nan)
        scale = self.value("catchability_scale", year, index)
        if not self.settings.of_index("catchability_creep", index):
            return scale
        return scale * (1 + self.value("catchability_creep", index=index)) ** (year - self.years.start + 1)

    def is_taken(self, index: str, year: int) -> bool:
        if (listed := self.settings.of_index("index_years", index)) is not None:
            return year in listed
        return (year - self.last_seen[index]) % self.settings.of_index("index_every", index) == 0

    def has_gaps(self, index: str) -> bool:
        return not all(self.is_taken(index, year) for year in self.years)

    def asked(self, year: int, tac: Array) -> Array:
        """The true catch that the fishery goes for under a TAC, which may be by (replicate, fleet)."""
        multiplier = self._true_over_tac[year - self.years.start]
        return tac * (multiplier if tac.ndim == 1 else multiplier[:, None])

    def reported(self, year: int, catch: Array) -> Array:
        """How much of the true `catch` is reported."""
        return catch * self.settings.reported_share_in(year)

    def catch_variables(self, unit: str, lag: int) -> dict[str, Variable]:
        """`catch`, and with under-reporting `reported_catch`, which procedures then see in its place."""
        if self.settings.reported_share == 1:
            return {"catch": Variable(unit, "Catch", lag=lag)}
        return {
            "catch": Variable(unit, "True catch", lag=lag, reported="reported_catch"),
            "reported_catch": Variable(unit, "Reported catch"),
        }

    def regimes(self) -> list[Regime]:
        """The projection, cut at each year in which recruitment or M changes."""
        stated = (self.settings.recruitment_scale, self.settings.natural_mortality_scale)
        changes = {year for each in stated if isinstance(each, Mapping) for year in each}
        starts = sorted({self.years.start, *changes.intersection(self.years)})
        return [
            Regime(range(first, stop), self.recruitment(first), self.mortality(first))
            for first, stop in zip(starts, [*starts[1:], self.years.stop], strict=True)
        ]

    def following(self, points_in: Callable[[Regime], Points]) -> dict[int, Points]:
        """Each year's reference points: those that `points_in` gives for its regime, `msy` among them."""
        by_year: dict[int, Points] = {}
        for regime in self.regimes():
            points = points_in(regime)
            if not (points["msy"] > 0).all():
                raise MseError(
                    f"model.reference_points cannot follow the change of {regime.years.start}: some "
                    "replicates then have no yield to sustain, and so no MSY. Leave them fixed, and compare "
                    "with no fishing by no_fishing_baseline."
                )
            by_year |= dict.fromkeys(regime.years, points)
        return by_year

    def parameters(self) -> dict[str, Array]:
        """What each replicate drew for the settings that are a grid or a prior, by a name for each."""
        drawn = {}
        for name in LIMITS:
            for index, since, stated in self._parts(name):
                if isinstance(stated, Grid | Prior):
                    label = name + f"_of_{index}" * bool(index) + f"_from_{since}" * bool(since)
                    drawn[label] = self.value(name, since, index)
        return drawn

    def _parts(self, name: str) -> Iterator[tuple[str | None, int, Any]]:
        whole = getattr(self.settings, name)
        for index in list(self.last_seen) if is_per_index(whole) else [None]:
            stated = whole if index is None else self.settings.of_index(name, index)
            for since, value in stated.items() if is_by_year(stated) else [(_ALWAYS, stated)]:
                yield index, since, value

    @cached_property
    def _true_over_tac(self) -> list[Array]:
        s = self.settings
        means = [self.value("catch_over_tac", year) / s.reported_share_in(year) for year in self.years]
        if not s.implementation_sd:
            return means
        sd = self.value("implementation_sd")
        errors = autoregression(self.streams, "implementation", self.years, s.implementation_correlation)
        return list(means * np.exp(sd * errors - sd**2 / 2))


def without_fishing(model: Model[Any]) -> Array:
    """The model's biomass by (year, replicate), with its own random numbers and a TAC of 0 throughout.

    It runs a second model, whose settings ask for no such baseline.
    """
    plain = model.settings.model_copy(update={"no_fishing_baseline": False})
    twin = type(model)(plain, model.fit, model.streams)
    state, closed = twin.start()[0], Control.of(TAC, np.zeros(len(twin.streams)), twin.shares)
    biomass = []
    for year in twin.years:
        opening = twin.observe(state, year)
        biomass.append((opening | twin.advance(state, year, closed))[twin.biomass])
    return np.array(biomass)
