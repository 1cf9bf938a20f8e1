import numpy as np
import pytest
import xarray as xr

import mselib as mse
from mselib.loop.statistics import with_history
from mselib.loop.summaries import monte_carlo_error, summarise

RESULTS = xr.Dataset(
    {
        "catch": (("replicate", "year"), [[10.0, 15, 0, 5]]),
        "past_catch": ("past_year", [40.0, 20]),
        "msy": ("replicate", [20.0]),
        "b_over_bmsy": (("replicate", "year"), [[1.0, 2, 0.5, 0.5]]),
        "f_over_fmsy": (("replicate", "year"), [[1.0, 0.5, 2, 0.5]]),
        "by_area": (("replicate", "year", "area"), [[[1.0, 2]] * 4]),
    },
    {"year": [2001, 2002, 2003, 2004], "past_year": [1999, 2000], "area": ["A", "B"]},
)


@pytest.mark.parametrize(
    ("definition", "by_hand"),
    [
        ({"value": "catch"}, 5),
        ({"value": "msy"}, 20),
        ({"ratio": "catch", "year": 2002, "over": 1999}, 15 / 40),
        ({"ratio": "catch", "year": 2000, "over": "msy"}, 1),
        ({"mean": "catch"}, 7.5),
        ({"mean": "catch", "years": (2000, 2002)}, 15),
        ({"geometric_mean": "catch", "years": (1999, 2001)}, 20),
        ({"max": "catch", "over": 2001}, 1.5),
        ({"min": "catch", "below": 1}, 1),
        ({"min": "catch", "above": 0}, 0),
        ({"variance": "catch"}, 125 / 3),
        ({"aav": "catch", "times": 100}, 75),  # 50% and 100%; the year after the zero is left out
        ({"largest_decrease": "catch"}, 15),
        ({"largest_decrease": "catch", "years": (2001, 2002)}, 0),
        ({"share": "catch", "over": "msy", "above": 0.3}, 0.5),
        ({"kobe": "green"}, 0.5),
        ({"kobe": "red"}, 0.25),
        ({"mean": "by_area", "at": {"area": "B"}}, 2),
    ],
)
def test_each_summary_worked_by_hand(definition, by_hand):
    assert mse.Statistic(**definition)(RESULTS).values.tolist() == pytest.approx([by_hand])


def test_a_year_with_no_fishing_pressure_on_record_is_not_counted_as_outside_the_green():
    results = RESULTS.assign(f_over_fmsy=RESULTS["f_over_fmsy"].where(RESULTS["year"] > 2001))
    gap_in_both = results.assign(b_over_bmsy=RESULTS["b_over_bmsy"].where(RESULTS["year"] > 2001))
    green = mse.Statistic(kobe="green")
    xr.testing.assert_equal(green(results), green(gap_in_both))


@pytest.mark.parametrize(
    ("definition", "message"),
    [
        ({}, "exactly one"),
        ({"mean": "catch", "min": "catch"}, "exactly one"),
        ({"ratio": "catch"}, "needs `over`"),
        ({"share": "catch"}, "needs `above`"),
        ({"value": "catch", "years": (2001, 2002)}, "one `year`"),
        ({"mean": "catch", "years": (2002, 2001)}, "first year"),
        ({"mean": "cach"}, 'Did you mean "catch"'),
        ({"value": "catch", "year": 2005}, "no value in 2005"),
        ({"value": "catch", "year": 1998}, "no value in 1998"),
        ({"mean": "catch", "at": {"area": "A"}}, "not an axis"),
        ({"mean": "by_area", "at": {"area": "C"}}, "not on the area axis"),
    ],
)
def test_a_statistic_that_cannot_work_says_why(definition, message):
    with pytest.raises(ValueError, match=message):
        mse.Statistic(**definition)(RESULTS)


def test_history_joins_the_projection():
    assert with_history(RESULTS, "catch", since=2000).values.tolist() == [[20, 10, 15, 0, 5]]


def test_a_windowed_quantile_averages_the_ranks_that_the_lobster_paper_names():
    assert summarise(np.arange(1.0, 301), 0.05, window=0.01) == np.mean([13, 14, 15, 16, 17, 18])


def test_monte_carlo_errors_match_the_closed_forms_for_a_normal():
    sample = np.random.default_rng(1).normal(size=40_000)
    assert monte_carlo_error(sample, "mean") == pytest.approx(1 / 200, rel=0.02)
    assert monte_carlo_error(sample, 0.5) == pytest.approx(np.sqrt(np.pi / 2) / 200, rel=0.15)
    assert np.isnan(monte_carlo_error(sample[:1], 0.5))


RUNS = xr.DataArray(
    [0.0, 1, 2, 3, 4],
    dims="run",
    coords={
        "procedure": ("run", ["ZERO", "B", "B", "B", "A"]),
        "tuning": ("run", ["", "1.1", "1.1", "1.3", "1.1"]),
        "schedule": ("run", ["e", "e", "b", "e", "b"]),
    },
)


def test_select_unstacks_in_the_order_of_the_study_and_lets_a_control_match_any_tuning():
    crossed = mse.select(RUNS, by=["procedure", "schedule"], tuning=1.1)
    assert crossed["procedure"].values.tolist() == ["ZERO", "B", "A"]
    np.testing.assert_array_equal(crossed, [[0, np.nan], [1, 2], [np.nan, 4]])
    assert mse.select(RUNS, by="procedure", procedure=["A", "B"], schedule="b").values.tolist() == [4, 2]


@pytest.mark.parametrize(
    ("how", "message"),
    [
        ({"by": "procedure", "schedule": "e"}, "Choose a tuning"),
        ({"shedule": "e"}, 'Did you mean "schedule"'),
        ({"procedure": "ZER0"}, 'Did you mean "ZERO"'),
        ({"procedure": "A", "schedule": "e"}, "No run has"),
    ],
)
def test_select_refuses_what_is_missing_or_ambiguous(how, message):
    with pytest.raises(mse.MseError, match=message):
        mse.select(RUNS, **how)
