"""Operating models taken together with weights, and a statistic measured over them."""

from collections.abc import Callable, Mapping, Sequence
from contextvars import ContextVar
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import xarray as xr

from mselib.errors import MseError, unknown
from mselib.loop.advice import Procedure
from mselib.loop.model import Model
from mselib.loop.schedule import Schedule
from mselib.loop.simulation import simulate
from mselib.loop.statistics import Measure, Statistic
from mselib.loop.summaries import Pool

Models = Model[Any] | Mapping[Model[Any], float]

# Called before each trial of a tuning. The explorer counts the trials, and raises an error to stop them.
before_trial: ContextVar[Callable[[], None]] = ContextVar("before_trial", default=lambda: None)

MOST_UNUSABLE = 0.5  # with more of its advice set aside than this, a procedure is not what set the TAC
_FRESH_SEED = 1_000_003  # added to the seed for a check on fresh replicates


@dataclass(frozen=True, eq=False)
class ModelSet:
    """Models with the same years and replicates."""

    models: Sequence[Model[Any]]
    weights: Sequence[float]  # they sum to 1

    @classmethod
    def of(cls, models: Models) -> "ModelSet":
        weights = dict(models) if isinstance(models, Mapping) else {models: 1.0}
        if not weights or not all(0 < weight < np.inf for weight in weights.values()):
            raise MseError("A set needs at least one model, and each needs a weight above 0.")
        if len(spans := {f"{model.years[0]}-{model.years[-1]}" for model in weights}) > 1:
            raise MseError(
                f"The models of a set must project the same years, not {' and '.join(sorted(spans))}."
            )
        if len({len(model.streams) for model in weights}) > 1:
            raise MseError("The models of a set must have the same number of replicates.")
        return cls(list(weights), [weight / sum(weights.values()) for weight in weights.values()])

    @property
    def replicates(self) -> int:
        return len(self.models[0].streams)

    def fresh(self) -> "ModelSet":
        """The same models on as many other replicates."""
        redrawn = [m.redrawn(replace(m.streams, seed=m.streams.seed + _FRESH_SEED)) for m in self.models]
        return ModelSet(redrawn, self.weights)

    def measure(self, statistic: str | Measure) -> Measure:
        """A name means one of the stock's usual statistics."""
        usual = self.models[0].statistics
        if isinstance(statistic, str) and statistic not in usual:
            raise unknown("one of this stock's statistics", statistic, usual)
        return usual[statistic] if isinstance(statistic, str) else statistic

    def simulate(self, procedure: Procedure, schedule: Schedule | None) -> list[xr.Dataset]:
        """One procedure's results in each model."""
        before_trial.get()()
        return [simulate(model, procedure, schedule).isel(procedure=0) for model in self.models]


def pooled(measure: Measure, results: Sequence[xr.Dataset], weights: Sequence[float]) -> Pool:
    """A statistic of one procedure, from its results in each scenario. Yes and no stay so."""
    if isinstance(measure, Statistic) and measure.type == 3:
        parts = measure.in_worst_year(results, weights)
    else:
        parts = [measure(each) for each in results]
    last = [
        part.transpose(..., "replicate", missing_dims="ignore") if hasattr(part, "dims") else part
        for part in parts
    ]
    if np.shape(last[0])[-1:] != (results[0].sizes["replicate"],) or "year" in getattr(last[0], "dims", ()):
        raise MseError('A statistic must be one number a replicate, as results["catch"].mean("year") is.')
    return Pool(np.stack([np.asarray(part) for part in last], axis=-2), weights)


def unusable_share(results: Sequence[xr.Dataset]) -> float:
    """The share of decisions at which the advice could not be used, in the scenario where it is greatest."""
    return max(
        float(each["fallback"].values.sum()) / max(1, each.sizes["replicate"] * each.sizes["decision_year"])
        for each in results
    )
