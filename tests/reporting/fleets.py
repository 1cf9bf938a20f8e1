"""A user's own model with two fleets and names of its own, and no history, reference points or statistics."""

import numpy as np

import mselib as mse


class Settings(mse.Settings):
    growth: float = 1.1


class Pond(mse.Model):
    years = range(2001, 2007)
    biomass, index = "eels", "traps"
    shares, labels = {"net": 0.75, "line": 0.25}, {"fleet": ["net", "line"]}
    controls, measures = ("tac", "effort"), {"least_size": mse.Variable("cm", "Least size")}
    variables = {
        "eels": mse.Variable("kg", "Eels"),
        "traps": mse.Variable("1", "Traps", lag=1),
        "catch": mse.Variable("kg", "Catch", lag=1),
        "catch_by_fleet": mse.Variable("kg", "Catch", ("fleet",), lag=1),
        "shortfall": mse.Variable("kg", "Shortfall"),
    }

    def start(self):
        return np.full(len(self.streams), 1000.0), mse.Advice(tac=80)

    def observe(self, state, year):
        return {"eels": state, "traps": state / 1000 * np.exp(0.1 * self.streams.normal("traps", year))}

    def advance(self, state, year, control):
        catches = control.allocation + np.where(
            control.kinds == 0, 0, control.amounts * state[:, None] / 5000
        )
        state[:] = (state - catches.sum(axis=1)) * self.settings.growth
        return {"catch": catches.sum(axis=1), "catch_by_fleet": catches, "shortfall": 0 * state}


def mixed(data):
    """The net's TAC is nine tenths of its last catch."""
    net = 0.9 * data["catch_by_fleet"].at(fleet="net").latest if data.decisions_made else 60
    return mse.Advice(tac={"net": net}, effort={"line": 80}, measures={"least_size": 40})


def broken(data):
    return np.nan


STOCK = mse.Stock(Pond, Settings)
