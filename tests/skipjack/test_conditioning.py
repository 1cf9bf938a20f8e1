import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import mselib as mse
from mselib.loop.streams import Streams
from mselib.stocks.skipjack import STOCK, ages, data, diagnostics, feasibility, hindcast, inputs, priors
from mselib.stocks.skipjack.conditioning import sample_fit
from mselib.stocks.skipjack.dimensions import MA, NW, PL, PS, step
from mselib.stocks.skipjack.dynamics import QUARTER
from mselib.stocks.skipjack.equilibrium import unfished
from mselib.stocks.skipjack.parameters import LIMITS
from mselib.stocks.skipjack.program_tables import stored_tables

SIZES = pd.DataFrame(
    {"year": [1950, 2014], "quarter": 2, "fishery": "ma_pl", "length_cm": 51, "proportion": 0.9}
)


@pytest.mark.parametrize("which", ["program", "paper"])
def test_every_draw_is_a_possible_parameter_set(which):
    for name, values in priors.draw(which, Streams.of(1, 2000)).items():
        assert LIMITS[name].allow(values.min()) and LIMITS[name].allow(values.max()), name


def test_the_papers_priors_have_their_stated_moments():
    drawn = priors.draw("paper", Streams.of(1, 20_000))
    assert drawn["steepness"].mean() == pytest.approx((10 / 12 + 0.25) / 1.25, abs=0.002)
    assert_allclose(drawn["recruit_sd"].agg(["mean", "std"]), [0.6, 0.5], rtol=0.05)
    assert_allclose(drawn["m_1kg_per_yr"].agg(["min", "max"]), [0.4, 1], atol=0.001)
    assert_allclose(drawn["recdev_2000"].agg(["mean", "std"]), [0, 0.6], atol=0.015)
    assert priors.describe(priors.priors("paper")["m_1kg_per_yr"]) == "N(0.8, 1) within 0.4 to 1"


def outcome(biology, *events, **settings):
    """Which test stops a history that is feasible but for its `events`."""
    record = np.zeros((1, 256), QUARTER)
    record["spawners"], record["vulnerable"] = biology["b0"][0] / 8, 1
    record["exploitation"][..., NW, PS] = 0.2
    for field, year, quarter, place, value in events:
        record[field][0, step(year, quarter)][place] = value
    return feasibility.first_failure(feasibility.failures(STOCK.settings(**settings), biology, record))[0] + 1


@pytest.mark.parametrize(
    ("events", "settings", "test"),
    [
        ([], {}, 0),
        ([("spawners", 1960, 1, ..., 6e4)], {}, 1),
        ([("spawners", 2008, 4, ..., 8e5)], {}, 0),
        ([("spawners", 2009, 1, ..., 8e5)], {}, 2),
        ([("vulnerable", 2006, 3, (MA, PL), 0.9)], {}, 3),
        ([("vulnerable", 2011, 3, (MA, PL), 1.1)], {}, 4),
        ([("exploitation", 2009, 4, (NW, PS), 0.6)], {}, 5),
        ([("exploitation", 2006, 1, (NW, PS), 0), ("spawners", 2006, 2, ..., 0)], {}, 5),
        ([("exploitation", 2006, 1, (NW, PS), 0), ("spawners", 2006, 1, ..., 0)], {}, 1),
        ([("exploitation", 1990, 1, (MA, PL), 0.6)], {"max_exploitation": 0.5}, 6),
        ([], {"status_2013": (0.6, 0.8)}, 6),
        ([], {"status_2013": (0.4, 0.8)}, 0),
        ([("spawners", 2008, 1, ..., 8e5)], {"conditioning": "grid"}, 2),
        ([("exploitation", 2004, 4, (MA, PL), 0.6)], {"conditioning": "grid"}, 0),
        ([("exploitation", 2005, 1, (MA, PL), 0.6)], {"conditioning": "grid"}, 3),
    ],
)
def test_a_trial_is_rejected_by_the_first_test_it_fails(pristine, events, settings, test):
    assert outcome(pristine[0], *events, **settings) == test


def test_conditioning_keeps_the_true_stock_and_rejects_one_too_small(parameters, catches, fit, monkeypatch):
    monkeypatch.setattr(feasibility, "_BATCH", 2)
    grid = pd.concat([parameters, parameters.assign(b0_t=3e5)])
    sample = sample_fit(STOCK.settings(conditioning="grid", sample_size=1, fit_seed=6), catches, grid, SIZES)
    assert sample["rejected"].values.tolist() == [1, 0, 0]
    assert_allclose(sample["parameters"], fit["parameters"])
    assert_allclose(sample["numbers"], fit["numbers"], rtol=2e-5)
    assert stored_tables(sample) == {}

    after = ages.numbers_at_age(parameters.iloc[0], catches[:2])[-1].sel(region="ma").sum("age").values
    selected = after * np.interp(np.arange(1, 80, 2), range(20, 90, 10), [0, 0, 0.1, 0.3, 0.4, 1, 0.2])
    assert_allclose(
        sample["predicted_sizes"].sel(quantile=0.5, fishery="ma_pl"), selected / selected.sum(), rtol=1e-6
    )
    assert diagnostics.observed_sizes(SIZES).loc["ma_pl", 51] == 1


def test_tests_that_nothing_can_pass_end_in_an_error(catches, monkeypatch):
    monkeypatch.setattr(feasibility, "_BATCH", 1)
    monkeypatch.setattr(feasibility, "_TRIALS_PER_SET", 1)
    with pytest.raises(mse.MseError, match=r"Only 0 of 1 .* Main fishery rate ever above 1e-06: 1"):
        feasibility.feasible_sample(STOCK.settings(sample_size=1, max_exploitation=1e-6), catches)


def test_predicted_indices_by_hand(fit):
    table = stored_tables(fit)["hindcast"].set_index("year")
    maldives = np.log(table.loc[2004:2012, "vulnerable_ma_pl_t"] * np.tile([0.97, 0.87, 0.97, 1.19], 9))
    assert_allclose(fit["maldives_cpue"].sel(quantile=0.5), np.exp(maldives - maldives.mean()))
    west = np.log(table["vulnerable_sw_ps_t"] + table["vulnerable_nw_ps_t"]).groupby("year").mean()
    assert_allclose(
        fit["purse_seine_cpue"].sel(quantile=0.5), np.exp(west - west.loc[1991:2010].mean()).loc[1984:2013]
    )


@pytest.mark.compiled
@pytest.mark.parametrize("scenario", ["base", "paper_priors", "assessment_grid"])
def test_a_shipped_fit_replays_from_its_parameters(scenario, upstream):
    fit = mse.load_model("skipjack", scenario=scenario, replicates=1).fit
    assert fit.sizes["set"] == 1000
    parameters = fit["parameters"].T.to_pandas()
    biology, numbers = unfished(parameters)
    multipliers = hindcast.recruit_multipliers(parameters, np.ones((1000, 0)))
    record = hindcast.hindcast(biology, numbers, multipliers, data.quarterly_catches())
    assert_allclose(fit["numbers"], numbers, rtol=2e-5, atol=1e-6)
    assert_allclose(fit["spawners"], hindcast.by_year(record["spawners"]).sum(-1).mean(-1), rtol=5e-4)


@pytest.mark.parametrize(
    ("scenario", "expected"),
    [
        ("base", [2171, 75, 3840, 216, 3548, 150]),
        ("paper_priors", [2319, 424, 3623, 235, 3199, 200]),
        ("assessment_grid", [1704, 357, 7157, 782]),
    ],
)
def test_rejections_agree_with_an_independent_run_of_ten_thousand_trials(scenario, expected):
    fit = mse.load_model("skipjack", scenario=scenario, replicates=1).fit
    counts = np.append(fit["rejected"], fit.sizes["set"])
    assert (np.abs(1e4 * counts / counts.sum() - expected) < 4 * np.sqrt(expected)).all()


def test_missing_inputs_are_explained_without_a_download(tmp_path, monkeypatch):
    monkeypatch.setenv("MSELIB_DATA", str(tmp_path))
    assert "skipjack/z_ests.tsv" in data.not_at_hand("z_ests.tsv")
    assert "--recondition" in data.not_at_hand("z_ests.tsv")


def test_the_readers_agree_with_the_tidied_data(test_data, upstream):
    def tidy(name):
        return pd.read_csv(test_data / "data" / "skipjack" / f"{name}.csv")

    assert data.not_at_hand(*data.MAP_FILES) == ""
    for name, total, tonnes in (
        ("catch_quarterly", None, 0),
        ("catch_quarterly_2013_2014_provisional", 432_467, 1),
    ):
        rows = tidy(name)
        places = rows["region"].map(data.REGIONS.index), rows["gear"].map(data.GEARS.index)
        ours = data.quarterly_catches(total)[step(rows["year"], rows["quarter"]), *places]
        assert_allclose(ours, rows["catch_t"], atol=tonnes)
    assert_allclose(inputs.series("annual_catch_t"), tidy("catch_quarterly").groupby("year")["catch_t"].sum())
    grid = data.assessment_grid()
    assert_allclose(grid, tidy("assessment_grid")[grid.columns])
    assert_allclose(
        data.tagging_estimates()[["year", "quarter", "z"]],
        tidy("z_tagging")[["year", "quarter", "z_per_qtr"]],
    )
    sizes = data.size_compositions().query("proportion > 0")
    theirs = tidy("size_frequency")
    assert sorted(
        zip(sizes["fishery"], sizes["year"], sizes["quarter"], sizes["length_cm"] - 1, strict=True)
    ) == sorted(
        zip(
            theirs["region"] + "_" + theirs["gear"],
            theirs["year"],
            theirs["quarter"],
            theirs["length_lower_cm"],
            strict=True,
        )
    )
    coastal = tidy("catch_map_coastal")[["nominal_lon_deg", "nominal_lat_deg", "catch_t_per_yr"]]
    assert_allclose(data.catch_map().iloc[-len(coastal) :, 1:], coastal, atol=0.051)


@pytest.mark.compiled
def test_a_sample_can_be_drawn_from_the_real_inputs_and_given_its_recruitment(test_data, upstream):
    future = test_data / "published" / "skipjack_reference_future_recruitment.csv"
    settings = STOCK.settings(sample_size=3, future_recruitment=future)
    fit = STOCK.condition(settings, lambda plain: STOCK.condition(plain, None))
    shipped = mse.load_model("skipjack", replicates=1).fit
    assert_allclose(fit["parameters"], shipped["parameters"].isel(set=slice(3)))
    assert fit["given_recruitment"].sel(given_year=2013, quarter=2) == 1.8226
