import numpy as np
import pytest
from scipy.stats import linregress

import mselib as mse
from mselib.procedures.pieces import log_trend


def series(values, **labels):
    rows = list(np.array(values, dtype=float).swapaxes(0, 1))
    return mse.Series("cpue", range(2000, 2000 + len(rows)), rows, labels)


def test_windows_are_by_calendar_year_and_means_skip_gaps():
    cpue = series([[1, 2, np.nan, 8]])
    assert (cpue[2001], cpue.latest, len(cpue)) == (2, 8, 4)
    assert cpue.last(3).mean() == 5
    assert cpue.last(3).geometric_mean() == pytest.approx(4)
    np.testing.assert_array_equal(np.asarray(cpue.between(2000, 2001)), [[1, 2]])
    assert repr(cpue) == "Series('cpue', 2000-2003, axes=[])"


@pytest.mark.parametrize("ask", [lambda s: s.latest, lambda s: s.values, lambda s: s.last(2)])
def test_a_series_that_has_not_begun_says_so(ask):
    with pytest.raises(mse.MseError, match="catch has no values yet"):
        ask(mse.Series("catch", range(2000, 2000), []))


def test_a_further_axis_is_read_by_label():
    ages = series([[[1, 2, 3], [4, 5, 6]]], age=(4, 5, 6))
    np.testing.assert_array_equal(ages.at(age=5).values, [[2, 5]])
    np.testing.assert_array_equal(ages.at(age=[6, 4])[2001], [[6, 4]])


@pytest.mark.parametrize(
    "ask",
    [
        lambda s: s[-1],
        lambda s: s.last(3),
        lambda s: s.last(0),
        lambda s: s.at(age=9),
        lambda s: s.at(area="A8"),
        lambda s: mse.ramp(1, x=(2, 1)),
    ],
)
def test_what_is_not_there_is_refused(ask):
    with pytest.raises(mse.MseError):
        ask(series([[[1], [2]]], age=(4,)))


def test_the_log_slope_and_its_variance_agree_with_scipy():
    cpue = series([[9, 1.0, 1.3, np.nan, 1.2, 1.9]])
    line = linregress([0, 1, 3, 4], np.log([1.0, 1.3, 1.2, 1.9]))
    assert mse.log_slope(cpue, years=5)[0] == pytest.approx(line.slope)
    assert log_trend(cpue.last(5))[1][0] == pytest.approx(line.stderr**2)


def test_a_ramp_is_flat_outside_its_knots():
    np.testing.assert_allclose(mse.ramp([0, 1.5, 9], x=(1, 3), y=(10, 20)), [10, 12.5, 20])
