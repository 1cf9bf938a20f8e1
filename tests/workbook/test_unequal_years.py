"""A year that one scenario projects may be history in another."""

import numpy as np
import xarray as xr

from mselib.loop.statistics import Statistic

NAN = np.nan
# The first run is projected from 2001, and the second from 2003.
RESULTS = xr.Dataset(
    {
        "catch": (("run", "replicate", "year"), [[[2, 4, 6]], [[NAN, NAN, 50]]]),
        "past_catch": (("run", "past_year"), [[1, NAN, NAN], [10, 20, 30]]),
    },
    {"year": [2001, 2002, 2003], "past_year": [2000, 2001, 2002], "replicate": [0]},
)


def test_stated_years_are_taken_from_the_history_of_a_scenario_that_starts_later():
    assert Statistic(mean="catch", years=(2001, 2002))(RESULTS).values.tolist() == [[3], [25]]
    assert Statistic(ratio="catch", over=2001)(RESULTS).values.tolist() == [[3], [2.5]]
    assert Statistic(value="catch", year=2000)(RESULTS).values.tolist() == [[1], [10]]


def test_history_does_not_pass_for_a_part_of_the_projection():
    np.testing.assert_array_equal(Statistic(mean="catch")(RESULTS), [[4], [NAN]])
