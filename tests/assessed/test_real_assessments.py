"""Real assessments, against figures that they print themselves."""

import json
import warnings

import numpy as np
import pytest

import mselib as mse
from mselib.stocks.assessed.diagnostics import checks_of, failed_checks
from tests.assessed.folders import errors_of, fit_of, model_of

pytestmark = [pytest.mark.slow, pytest.mark.compiled]

# The last year, its spawning biomass, and the unfished biomass of the reference points.
PRINTED = {
    "simple": (2022, 9552.99, 54773.8),
    "simple-discards": (2001, 6203.71, 52643.9),
    "simple-changing-recruitment": (2001, 8404.69, 54066.2),
    "pacific-hake": (2017, 2286740, 3500350),
    "petrale-sole": (2022, 10706, 27955.1),
    "sablefish": (2014, 266932, 655323),
    "widow-rockfish": (2014, 55668.6, 80707.7),
    "vermilion-snapper": (2017, 3.52779e11, 6.69703e11),
    "spiny-dogfish": (2010, 19560.8, 25561.8),
    "iberian-sardine": (2025, 494037, 930905),
    "vendace": (2019, 8128.04, 29410.9),
    "late-spawning": (79, 7040520, 14143600),
    "two-areas": (2001, 11218.6, 98944),
    "southern-hake": (2020, 63242.4, 244302),
    "indian-skipjack": (2019, 1069390, 2190810),
}
# The report's own tables are not those that its history used, or 3.24 takes an index under Pope's otherwise.
KNOWN_MISSES = {
    "indian-skipjack": {"Spawning biomass": 1.2e-2, "Index": 6e-2, "Yield": 4e-4},
    "widow-rockfish": {"Index": 6e-3},
}
TRUE_MAXIMUM = {
    "simple",
    "simple-discards",
    "pacific-hake",
    "petrale-sole",
    "sablefish",
    "widow-rockfish",
    "spiny-dogfish",
    "southern-hake",
}


@pytest.fixture
def folders(test_data):
    return test_data / "data" / "assessments"


@pytest.mark.parametrize("name", PRINTED)
def test_stock_synthesis_is_reproduced(folders, name):
    with warnings.catch_warnings(record=True) as warned:
        warnings.simplefilter("always")
        model = model_of(folders / name, regime="benchmark", replicates=1, years=200, recruitment_sd_scale=0)
    assert bool(warned) == bool(failed_checks(model.fit)) == (name in KNOWN_MISSES)
    for quantity, error in errors_of(model.fit).items():
        usual = 1e-3 if quantity.startswith(("Index", "Numbers")) else 1e-4
        assert error < next(
            (most for start, most in KNOWN_MISSES.get(name, {}).items() if quantity.startswith(start)), usual
        ), quantity
    year, biomass, unfished = PRINTED[name]
    assert model.years.start == year + 1
    assert model.past["biomass"][-1].item() == pytest.approx(biomass, rel=1e-5)
    assert (model.variables["biomass"].units == "t") == (name not in ("vermilion-snapper", "spiny-dogfish"))

    points, theirs = model.constants().isel(replicate=0), model.fit["their_points"].isel(point_source=0)
    # Vendace spawn at age 0, and Stock Synthesis counts the newborn in its equilibria but not in its years.
    assert points["b0"] == pytest.approx(unfished, rel=3e-3 if name == "vendace" else 1e-4)
    if name in TRUE_MAXIMUM:
        np.testing.assert_allclose(
            [points["b_msy"], points["msy"]], theirs.sel(point=["b_msy", "msy"]), rtol=1e-4
        )
    effort = 100 * model.usual_points["level"] / model.fishery.usual_f.sum()
    last = mse.simulate(model, {"none": lambda data: 0, "msy": lambda data: mse.Advice(effort=effort)}).isel(
        year=-1, replicate=0
    )
    if name != "spiny-dogfish":  # which takes a thousand years to settle
        assert last["b_over_bmsy"][1] == pytest.approx(1, abs=1e-4)
        assert "bycatch" in last or abs(last["biomass"][0] / points["b0"] - 1) < 1e-4


@pytest.mark.parametrize("name, cv", [("simple", 0.19), ("iberian-sardine", 0.17), ("vendace", 0.13)])
def test_the_last_spawning_biomass_has_the_assessments_cv(folders, name, cv):
    model = model_of(folders / name, assessment_uncertainty=True, replicates=4000)
    last = model.past["biomass"][-1].values
    assert last.std() / last.mean() == pytest.approx(cv, abs=0.012)
    assert "has a CV of" not in model.fit.attrs["cautions"]
    compositions = checks_of(model.fit)["error"].filter(like="compositions")
    assert 0 < compositions.max() < (4e-3 if name == "vendace" else 1e-5)


@pytest.mark.parametrize("name, survival_sd", [("north-sea-cod", 0.067), ("north-sea-herring", 0.094)])
def test_a_fit_of_sam_is_reproduced(folders, name, survival_sd):
    fit = fit_of(folders / name)
    assert errors_of(fit)["Spawning biomass"] < 1e-3
    assert fit.attrs["survival_sd"] == pytest.approx(survival_sd, abs=1e-3)
    assert name != "north-sea-cod" or "ages 2 to 4" in json.loads(fit.attrs["facts"])["F"]


def test_saithe_has_eqsims_published_points(folders):
    points = fit_of(folders / "north-sea-saithe", fbar_ages=(3, 6), b_limit=106_000)[
        "their_points"
    ].to_pandas()
    assert points.loc["f_msy", "EqSim's F_MSY"] == pytest.approx(0.3077, abs=1e-4)
    published = {
        "f_msy": [0.3077, 0.3746, 0.4027, 0.5045],
        "msy": [129109, 126914, 124035, 96767],
        "b_msy": [268597, 207039, 184242, 105897],
    }
    np.testing.assert_allclose(points.loc[list(published)], list(published.values()), rtol=0.03)


@pytest.mark.parametrize(
    "name, words",
    [("mackerel-inputs-only", "natage.csv and fatage.csv"), ("simple-changing-recruitment", "regime")],
)
def test_what_needs_the_user_says_so(folders, name, words):
    with pytest.raises(mse.MseError, match=words):
        fit_of(folders / name)
