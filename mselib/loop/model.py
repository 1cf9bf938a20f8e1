"""What the loop asks of an operating model."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass
from functools import cached_property
from types import MappingProxyType
from typing import Any, Generic, Self, TypeVar

import xarray as xr

from mselib.errors import MseError, nearest
from mselib.loop.advice import Advice
from mselib.loop.arrays import Array
from mselib.loop.control import Control
from mselib.loop.statistics import PAST, Statistic
from mselib.loop.streams import Streams

State = TypeVar("State")


@dataclass(frozen=True)
class Variable:
    """One yearly output of a model, of shape (replicate, *dims)."""

    units: str
    """Such as "t", or "1" for a pure number."""
    description: str
    """A few words, which label its figures."""
    dims: tuple[str, ...] = ()
    """Any further axes, each of which the model's `labels` lists."""
    lag: int | None = None
    """Procedures see it: the TAC of year y is set on values up to y - lag. Left out: it is hidden."""
    _: KW_ONLY
    gaps: bool = False
    """Whether it may be NaN, as a survey is in a year when none is taken."""
    stored: bool = True  # false for bulky inputs of procedures, which the results leave out
    dtype: str = "float64"  # in the results; "float32" halves the disk for a bulky variable
    reported: str | None = None  # another variable, whose values procedures see under this one's name

    @property
    def attrs(self) -> dict[str, str]:
        return {"units": self.units, "long_name": self.description}


class Model(ABC, Generic[State]):
    """An operating model, for one scenario and one range of replicates.

    It is rebuilt from its three arguments for each block of replicates and on each worker. So it reads no
    file, and leaves costly set-up to cached properties. Every model reports `catch` and `shortfall`.

    Args:
        settings: The stock's settings in this scenario.
        fit: What conditioning gave.
        streams: The random numbers of its replicates.
    """

    years: range
    """The years of the projection."""
    variables: Mapping[str, Variable]
    """Each yearly output by name, with its `units`, `description` and, if it is observed, `lag`."""
    biomass: str
    """The variable that figures show as the stock."""
    index: str
    """The observed variable that is the main index of abundance."""
    labels: Mapping[str, Sequence[Any]] = MappingProxyType({})
    """The labels of each further axis of its variables, such as {"age": range(1, 11)}."""
    shares: Mapping[str, float] = MappingProxyType({})
    """Its areas or fleets, if it has any, each with its share of a total TAC."""
    controls: tuple[str, ...] = ("tac",)
    """The kinds of advice that it can follow, of "tac", "effort" and "harvest_rate"."""
    measures: Mapping[str, Variable] = MappingProxyType({})
    """Any other measures that advice may set, such as a least size."""
    control_delay: float = 0  # the share of a year that is still fished under the control before
    block: int = 2000  # the most replicates that move together
    thread_safe: bool = False  # it changes only its state, so runs may share it
    is_replay: bool = False  # real data stand in for a simulation, with their gaps and their own last year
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

    @cached_property
    def statistics(self) -> Mapping[str, Statistic]:
        """The stock's usual statistics, by name, for a study that states none."""
        first, stock = self.years[0], self.biomass
        return {
            "Final biomass": Statistic(
                ratio=stock, over=first, description=f"In the last year, over {first}."
            ),
            "Least biomass": Statistic(min=stock, over=first, description=f"At its lowest, over {first}."),
            "Mean catch": Statistic(mean="catch", description="Mean yearly catch."),
            "Catch change (%)": Statistic(
                aav="catch", times=100, description="Mean change in the catch from year to year."
            ),
        }

    def history(self) -> xr.Dataset:
        """Some of `variables`, by `year` up to the projection, and by `replicate` where they differ.

        Procedures start from what it holds of the observed ones. A year with no value is NaN.
        """
        return xr.Dataset(coords={"year": [self.years.start - 1]})

    def constants(self) -> xr.Dataset:
        """What is fixed within a replicate, such as `b0`, `b_msy` and `msy`, with units."""
        return xr.Dataset()

    @abstractmethod
    def start(self) -> tuple[State, Advice | Control]:
        """A fresh state at the start of the first year, and what is in force, such as `Advice(tac=100)`.

        The state is anything that can be changed in place, such as an array or a dict of arrays.
        """

    @abstractmethod
    def observe(self, state: State, year: int) -> dict[str, Array]:
        """The variables that exist before the year's decision. Only these can have a lag of 0.

        Args:
            state: The stock at the start of the year.
            year: The calendar year.

        Returns:
            Those variables by name, each of shape (replicate, ...).
        """

    @abstractmethod
    def advance(self, state: State, year: int, control: Control) -> dict[str, Array]:
        """Fish for a year, and return the other variables.

        Args:
            state: The stock, which this changes in place to that at the start of the next year.
            year: The calendar year.
            control: What the fishery works under, such as `control.tac`.

        Returns:
            The variables that `observe` did not give, `catch` and `shortfall` among them, each of shape
            (replicate, ...).
        """

    def applied(self, year: int, control: Control) -> Control:
        """The control that really holds in this year, where that is not what the loop set."""
        return control

    def redrawn(self, streams: Streams) -> Self:
        """The same model on other replicates."""
        return self if streams == self.streams else type(self)(self.settings, self.fit, streams)

    @cached_property
    def past(self) -> xr.Dataset:
        """The years before the projection: `history`, computed once."""
        past, name = self.history(), type(self).__name__
        if not isinstance(past, xr.Dataset) or "year" not in past.coords:
            raise MseError(f'{name}.history must return a Dataset with the coordinate "year".')
        if past["year"].values.tolist() != list(
            range(self.years.start - past.sizes["year"], self.years.start)
        ):
            raise MseError(
                f"{name}.history must have every year in order, and end in {self.years.start - 1}."
            )
        for key, values in past.items():
            if key not in self.variables and key != "tac":
                hint = nearest(key, self.variables)
                raise MseError(f'{name}.history has "{key}", which `variables` does not declare. {hint}')
            axes = {"year", *(self.variables[str(key)].dims if key != "tac" else ())}
            count = values.sizes.get("replicate", len(self.streams))
            if not self.is_replay and (
                set(values.dims) - {"replicate"} != axes or count != len(self.streams)
            ):
                raise MseError(
                    f'{name}.history has "{key}" by {dict(values.sizes)}. It must be by '
                    f"{' and '.join(sorted(axes))}, and may be by {len(self.streams)} replicates too."
                )
        return past.transpose("year", "replicate", ..., missing_dims="ignore")

    @cached_property
    def background(self) -> xr.Dataset:
        """What every run of this model shares: its constants, and its history as `past_<variable>`."""
        known = {"tac": Variable(self.variables["catch"].units, "TAC"), **self.variables}
        stored = [str(name) for name in self.past if known[str(name)].stored]
        past = xr.Dataset(
            {PAST + name: self.past[name].assign_attrs(known[name].attrs) for name in stored},
            {"year": self.past["year"]},
        )
        shared = past.rename(year=PAST + "year").merge(self.constants())
        labels = {
            dim: list(self.labels[dim])
            for dim in self.labels
            if dim in shared.dims and dim not in shared.coords
        }
        shared = shared.assign_coords(labels | {"replicate": list(self.streams.replicates)})
        shared = shared.transpose("replicate", ...)
        shared.attrs = {"biomass": self.biomass, "index": self.index}
        return shared

    def __reduce__(self) -> tuple[type[Self], tuple[Any, xr.Dataset, Streams]]:
        return type(self), (self.settings, self.fit, self.streams)

    def __repr__(self) -> str:
        span = f"{self.years[0]}-{self.years[-1]}"
        return f"{type(self).__name__}({span}, {len(self.streams)} replicates, seed {self.streams.seed})"
