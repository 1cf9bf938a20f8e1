import numpy as np
import pandas as pd
import pytest
from pydantic import ValidationError

from mselib.loop.streams import Streams
from mselib.stocks.lobster.futures import Futures
from mselib.stocks.lobster.settings import LobsterSettings


def futures(fit, replicates=1, **settings):
    return Futures(LobsterSettings(**settings), fit, Streams.of(1, replicates))


def test_a_stratified_design_gives_each_scenario_its_weight(fit):
    levels = pd.DataFrame(futures(fit, 400, stratified=True).levels)
    expected = 400 * np.einsum("i,j,k", [0.5, 0.4, 0.1], [0.1, 0.6, 0.3], [0.25, 0.5, 0.25])
    assert levels.value_counts().sort_index().tolist() == pytest.approx(expected.ravel())
    assert levels["future_growth"].is_monotonic_increasing


def test_independent_draws_follow_the_weights_and_do_not_depend_on_the_count(fit):
    many, few = futures(fit, 4000), futures(fit, 3)
    assert np.bincount(many.levels["future_recruitment"]) / 4000 == pytest.approx([0.1, 0.6, 0.3], abs=0.025)
    assert np.array_equal(many.recruits(2012)[:3], few.recruits(2012))
    assert [LobsterSettings(stratified=on).is_stratified for on in (True, False)] == [True, False]


def test_low_growth_keeps_each_replicates_recruitment(fit):
    full, low = (futures(fit, 30, stratified=True, future_growth=growth) for growth in ("weighted", "low"))
    assert np.array_equal(full.recruits(2012), low.recruits(2012))
    assert np.ptp(low.increment(2012), axis=0).max() == 0 < np.ptp(full.increment(2012), axis=0).max()


@pytest.mark.parametrize(
    ("level", "year", "recovered"), [("low", 2016, 0), ("medium", 2009, 0.5), ("high", 2007, 1)]
)
def test_growth_recovers_at_its_levels_pace_but_not_in_the_north(fit, level, year, recovered):
    a8 = fit["increment"].sel(area="A8", year=slice(1968, 2004)).values
    low, high = a8[-16:].mean() - 0.043, a8.mean() - 0.698
    increment = futures(fit, future_growth=level).increment(year)[0]
    assert increment[4] == pytest.approx(low + recovered * (high - low))
    assert increment[0] == pytest.approx(3.768 + 0.091, abs=5e-4)


def test_recruitment_runs_straight_between_its_knots(fit):
    future = futures(
        fit, recruitment_2000="high", future_recruitment="high", recruitment_sd_scale=0, recruitment_scale=0.5
    )
    in_2000 = 7.36273 * np.exp(2 * 0.741 * 0.526)
    a7 = [future.recruits(year)[0, 3] for year in (1995, 2000, 2002, 2016)]
    assert a7 == pytest.approx([19.30895, in_2000, 0.6 * in_2000 + 0.2 * 19.30895, 19.30895 / 2], rel=1e-3)


def test_future_recruitment_has_the_stated_spread(fit):
    logs = np.log(futures(fit, 500, stratified=True, future_recruitment="medium").recruits(2010))
    assert logs.std(axis=0)[[2, 4]] == pytest.approx([1.098 * 1.293, 0.448 * 0.438], rel=0.02)
    assert np.exp(logs[:, 4].mean()) == pytest.approx(133.75, rel=0.005)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"poaching_shares": (1, 1, 0, 0, 0)}, "sum to 2"),
        ({"commercial_2006_t": (0, 0, 0, 0, 0)}, "at least one area"),
        ({"weighting_years": (2004, 2000)}, "first season"),
        ({"hoop_areas": ("A1-2",)}, "A3-4"),
        ({"trap_areas": ()}, "at least 1"),
    ],
)
def test_impossible_settings_are_refused(settings, message):
    with pytest.raises(ValidationError, match=message):
        LobsterSettings(**settings)


def test_valid_settings_are_kept():
    given = {
        "poaching_shares": (0.2,) * 5,
        "commercial_2006_t": (0, 0, 0, 0, 9),
        "weighting_years": (2001, 2001),
    }
    assert LobsterSettings(**given).model_dump(exclude_unset=True) == given
