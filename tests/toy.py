"""A stock simple enough to work by hand: B(y+1) = (B(y) - C(y)) x growth x noise, in two areas."""

from types import SimpleNamespace

import numpy as np
import xarray as xr

from mselib.loop.control import EFFORT, TAC, Control
from mselib.loop.model import Model, Variable
from mselib.loop.statistics import Statistic
from mselib.loop.streams import Streams


class Toy(Model):
    years = range(2001, 2011)
    biomass, index = "biomass", "survey"
    controls = ("tac", "effort")
    thread_safe = True

    def __init__(self, settings, fit, streams):
        super().__init__(settings, fit, streams)
        self.shares = {"north": 0.25, "south": 0.75}
        self.measures = {"closed_share": Variable("1", "Share of the grounds that is closed")}
        self.statistics = {"recovery": Statistic(ratio="biomass", year=2010, over=2001)}
        self.variables = {
            "biomass": Variable("t", "Biomass"),
            "catch": Variable("t", "Catch", lag=1),
            "shortfall": Variable("t", "Shortfall"),
            "survey": Variable("1", "Survey", lag=2),
        }

    def history(self):
        past = {"biomass": [1200.0, 1100, 1050], "catch": [90.0, 95, 100], "survey": [np.nan, 1.1, 1.05]}
        return xr.Dataset(
            {name: ("year", values) for name, values in past.items()}, {"year": [1998, 1999, 2000]}
        )

    def constants(self):
        return xr.Dataset({"b0": ("replicate", np.full(len(self.streams), 2000.0))})

    def start(self):
        count = len(self.streams)
        return np.full(count, 1000.0), Control.of(TAC, np.full(count, 100.0), self.shares)

    def observe(self, state, year):
        return {"biomass": state.copy(), "survey": state / 1000}

    def advance(self, state, year, control):
        by_effort = control.amounts / 1000 * state[:, None] * list(self.shares.values())
        asked = np.nan_to_num(control.tac) + np.where(control.kinds == EFFORT, by_effort, 0).sum(axis=1)
        asked *= 1 - np.nan_to_num(control.measures["closed_share"])
        catch = np.minimum(asked, 0.9 * state)
        state[:] = (state - catch) * 1.1 * np.exp(self.settings.sd * self.streams.normal("growth", year))
        return {"catch": catch, "shortfall": asked - catch}


def toy(replicates=3, sd=0.0, seed=1):
    return Toy(SimpleNamespace(sd=sd), xr.Dataset(), Streams.of(seed, replicates))
