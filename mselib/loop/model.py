"""What the loop asks of an operating model."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from types import MappingProxyType
from typing import Any, Generic, Self, TypeVar

import xarray as xr

from mselib.loop.advice import Control
from mselib.loop.arrays import Array
from mselib.loop.statistics import PAST, Statistic
from mselib.loop.streams import Streams

State = TypeVar("State")


@dataclass(frozen=True)
class Variable:
    """One yearly output of a model, of shape (replicate, *dims)."""

    units: str
    description: str
    dims: tuple[str, ...] = ()
    lag: int | None = None  # the TAC of year y is set on values up to y - lag; None: never observed
    stored: bool = True  # false for bulky inputs of procedures, which the results leave out
    dtype: str = "float64"  # in the results; "float32" halves the disk for a bulky variable

    @property
    def attrs(self) -> dict[str, str]:
        return {"units": self.units, "long_name": self.description}


class Model(ABC, Generic[State]):
    """An operating model, for one scenario and one range of replicates.

    It is rebuilt from its three arguments for each block of replicates and on each worker. So it reads no
    file, and leaves costly set-up to cached properties. Every model reports `catch` and `shortfall`.
    """

    years: range
    """The years of the projection."""
    variables: Mapping[str, Variable]
    """Each yearly output by name, with its `units`, `description` and, if it is observed, `lag`."""
    biomass: str
    """The variable that figures show as the stock."""
    index: str
    """The observed variable that is the main index of abundance."""
    labels: Mapping[str, Sequence[Any]] = MappingProxyType({})  # of each dim in `variables`
    shares: Mapping[str, float] = MappingProxyType({})  # how a total TAC is split among areas or fleets
    controls: tuple[str, ...] = ("tac",)  # the kinds of advice that it can follow
    statistics: Mapping[str, Statistic] = MappingProxyType({})
    """The stock's usual statistics, by name."""
    settings: Any
    """The stock's settings in this scenario, as attributes."""
    streams: Streams
    """Its random numbers."""
    fit: xr.Dataset
    """What conditioning gave."""

    def __init__(self, settings: Any, fit: xr.Dataset, streams: Streams) -> None:
        self.settings = settings
        self.fit = fit
        self.streams = streams

    @abstractmethod
    def history(self) -> xr.Dataset:
        """Some of `variables`, by `year` up to the projection, and by `replicate` where they differ."""

    def constants(self) -> xr.Dataset:
        """What is fixed within a replicate, such as `b0`, `b_msy` and `msy`, with units."""
        return xr.Dataset()

    @abstractmethod
    def start(self) -> tuple[State, Control]:
        """A fresh state at the start of the first year, and the control that is in force."""

    @abstractmethod
    def observe(self, state: State, year: int) -> dict[str, Array]:
        """The variables that exist before the year's decision. Only these can have a lag of 0."""

    @abstractmethod
    def advance(self, state: State, year: int, control: Control) -> dict[str, Array]:
        """Fish for a year, changing `state` in place, and return the other variables as new arrays."""

    def redrawn(self, streams: Streams) -> Self:
        """The same model on other replicates."""
        return self if streams == self.streams else type(self)(self.settings, self.fit, streams)

    @cached_property
    def past(self) -> xr.Dataset:
        """The years before the projection: `history`, computed once."""
        return self.history().transpose("year", "replicate", ..., missing_dims="ignore")

    @cached_property
    def background(self) -> xr.Dataset:
        """What every run of this model shares: its constants, and its history as `past_<variable>`."""
        stored = [str(name) for name in self.past if self.variables[str(name)].stored]
        past = xr.Dataset(
            {PAST + name: self.past[name].assign_attrs(self.variables[name].attrs) for name in stored}
        )
        shared = past.rename(year=PAST + "year").merge(self.constants())
        shared = shared.assign_coords(replicate=list(self.streams.replicates))
        shared = shared.transpose("replicate", ...)
        shared.attrs = {"biomass": self.biomass, "index": self.index}
        return shared

    def __reduce__(self) -> tuple[type[Self], tuple[Any, xr.Dataset, Streams]]:
        return type(self), (self.settings, self.fit, self.streams)

    def __repr__(self) -> str:
        span = f"{self.years[0]}-{self.years[-1]}"
        return f"{type(self).__name__}({span}, {len(self.streams)} replicates, seed {self.streams.seed})"
