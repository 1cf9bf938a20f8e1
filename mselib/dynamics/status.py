"""The reference points and statistics that let one study serve any stock that has them."""

from mselib.loop.model import Variable
from mselib.loop.statistics import Statistic

POINTS = {
    "b0": "Unfished biomass",
    "b_msy": "Biomass at MSY",
    "msy": "MSY",
    "b_limit": "Limit biomass",
    "f_msy": "Fishing pressure at MSY",
}


def point_variables(biomass_unit: str, catch_unit: str) -> dict[str, Variable]:
    units = {"msy": catch_unit, "f_msy": "1/year"}
    return {name: Variable(units.get(name, biomass_unit), text) for name, text in POINTS.items()}


def usual_statistics(limit: float) -> dict[str, Statistic]:
    return {
        "Final B/BMSY": Statistic(value="b_over_bmsy", description="Biomass over B_MSY in the last year."),
        "Mean F/FMSY": Statistic(mean="f_over_fmsy", description="Mean fishing pressure over F_MSY."),
        "Green": Statistic(kobe="green", description="Share of years in the Kobe plot's green quadrant."),
        "Risk": Statistic(
            share="b_over_bmsy",
            below=limit,
            description=f"Share of years with biomass below {limit:g} B_MSY.",
        ),
        "Mean catch": Statistic(mean="catch", description="Mean yearly catch."),
        "Catch/MSY": Statistic(mean="catch", over="msy", description="Mean yearly catch over MSY."),
        "TAC change (%)": Statistic(
            aav="tac", times=100, description="Mean change in the TAC from year to year."
        ),
    }
