import numpy as np

import mselib as mse


class Settings(mse.Settings):
    unfished: float = mse.setting(10_000.0, "Unfished biomass.", "assumed", unit="t", gt=0)
    survival: float = mse.setting(0.8, "Natural survival.", "assumed", slider=(0.6, 0.95), gt=0, lt=1)
    steepness: float = mse.setting(0.7, "Beverton-Holt steepness.", "assumed", gt=0.2, le=1)
    recruitment_sd: float = mse.setting(0.4, "Log sd of recruitment.", "assumed", slider=(0, 1), ge=0)


class DelayDifference(mse.Model):
    years = range(2025, 2045)
    biomass, index = "biomass", "survey"
    variables = {
        "biomass": mse.Variable("t", "Biomass"),
        "survey": mse.Variable("1", "Survey", lag=0),
        "catch": mse.Variable("t", "Catch", lag=1),
        "shortfall": mse.Variable("t", "TAC that could not be caught"),
    }

    def unfished_weight(self):  # a recruit weighs 1, and grows by w' = 0.6 + 0.8 w
        return (0.6 * self.settings.survival + 1 - self.settings.survival) / (
            1 - 0.8 * self.settings.survival
        )

    def start(self):
        biomass = np.full(len(self.streams), 0.5 * self.settings.unfished)
        return {"biomass": biomass, "numbers": biomass / self.unfished_weight()}, mse.Advice(tac=700)

    def observe(self, state, year):
        error = np.exp(0.2 * self.streams.normal("survey", year))
        return {"biomass": state["biomass"], "survey": state["biomass"] / 5000 * error}

    def advance(self, state, year, control):
        s, h, biomass = self.settings, self.settings.steepness, state["biomass"]
        catch = np.minimum(control.tac, 0.9 * biomass)
        alive = s.survival * (1 - catch / biomass)
        recruits = (1 - s.survival) * s.unfished / self.unfished_weight()
        recruits *= 4 * h * biomass / ((1 - h) * s.unfished + (5 * h - 1) * biomass)
        recruits *= np.exp(s.recruitment_sd * self.streams.normal("recruits", year) - s.recruitment_sd**2 / 2)
        state["biomass"] = alive * (0.6 * state["numbers"] + 0.8 * biomass) + recruits
        state["numbers"] = alive * state["numbers"] + recruits
        return {"catch": catch, "shortfall": control.tac - catch}


STOCK = mse.Stock(DelayDifference, Settings)
