"""Each check on a fit, worked by hand, and the caution that its failure brings."""

from itertools import combinations, pairwise

import numpy as np
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st

from mselib.estimators.residuals import level_of_best, runs_test
from mselib.stocks.generic import STOCK
from mselib.stocks.generic.checks import hindcast_scores, history_of, mohns_rho, status_of
from tests.generic.stocks import conditioned, write_table


@given(st.lists(st.booleans(), min_size=2, max_size=10).filter(lambda signs: len(set(signs)) == 2))
def test_the_runs_test_counts_every_order_of_the_signs(signs):
    def runs(order):
        return 1 + sum(a != b for a, b in pairwise(order))

    places = range(len(signs))
    orders = [runs([place in ups for place in places]) for ups in combinations(places, sum(signs))]
    chance = np.mean(np.array(orders) <= runs(signs))
    assert runs_test(np.append(np.where(signs, 0.3, -2), np.nan)) == (runs(signs), pytest.approx(chance))


def test_an_index_s_level_is_of_three_values_in_a_row():
    assert level_of_best(np.array([1, 9, np.nan, 6, 3, 1, 1, 1])) == pytest.approx(3 / 18)


def test_the_hindcast_s_scores_by_hand():
    hindcast = np.full((2, 1, 4, 3), np.nan)
    hindcast[0, 0, 3], hindcast[1, 0, 2:] = [3, 4, 9], [[1, 2, 3], [1, 2, 9]]
    fit = xr.Dataset(
        {
            "observed": (("series", "year"), [[1, np.nan, 4, 8]]),
            "hindcast": (("peel", "series", "year", "level"), hindcast),
        },
        {"peel": [1, 2], "series": ["cpue"]},
    )
    # In doublings, the model misses by 1, 1 and 2, and the last value seen by 1, 2 and 3.
    assert hindcast_scores(fit).loc["cpue"].tolist() == pytest.approx([3, 2 / 3, 4 / 6])


def cautions(fitted, **variables):
    return " ".join(STOCK.cautions(fitted[0], fitted[1].assign(variables)))


@pytest.mark.parametrize(("factor", "said"), [(1.3, "too high"), (0.8, "too low"), (1.1, None)])
def test_a_retrospective_pattern_brings_a_caution(with_process_error, factor, said):
    fit = with_process_error[1]
    medians = np.array([np.median(each, axis=0) for each in history_of(fit).values()])
    peeled = 0 * fit["peel_median"] + factor * medians
    assert list(mohns_rho(fit.assign(peel_median=peeled)).values()) == pytest.approx([factor - 1] * 3)
    text = cautions(with_process_error, peel_median=peeled)
    assert said in text if said else "Mohn" not in text


def test_each_other_failure_brings_its_caution(with_process_error):
    fit = with_process_error[1]
    same = 0 * fit["unsized_status"] + np.median(list(status_of(fit).values()), axis=1)[:, None]
    failures = {
        "chains stopped": {"r_hat": fit["r_hat"] + 2},
        "For 30% of the draws": {"lost_share": 0.3 + 0 * fit["r"]},
        "held 0% of the real values": {"hindcast": 9 * fit["hindcast"]},
        "2 runs in 16 values": {"innovation": 0 * fit["innovation"] + np.linspace(-1, 1, 16)},
        "rests on the priors that set": {"unsized_status": 1.4 * same},
        "has collapsed to 10%": {"observed": 0 * fit["observed"] + np.repeat([1, 0.1], 8)},
    }
    for said, variables in failures.items():
        assert said in cautions(with_process_error, **variables)
        assert said not in cautions(with_process_error, unsized_status=same)


def test_a_deterministic_fit_that_calls_a_collapsed_stock_healthy_names_the_cure(tmp_path):
    index = [*np.full(10, 2.0), *np.geomspace(1.5, 0.1, 6)]
    path = write_table(tmp_path / "data.csv", [100] * 6 + [1] * 10, cpue=index)
    settings, fit = conditioned(path, draws=200, r=0.5)
    first = STOCK.cautions(settings, fit)[0]
    assert "calls the stock healthy" in first
    assert "`history: stochastic`" in first
    assert "the fit fails 2 of its 2 checks" in list(STOCK.exhibits(settings, fit))[-1].caption


def test_a_released_study_s_listed_defaults_are_not_taken_for_knowledge(with_process_error):
    settings, fit = with_process_error
    said = "process_sd and process_correlation are fixed"
    assert said in cautions((settings.changed(process_sd=0.1, process_correlation=0.3), fit))
    assert said not in cautions((settings.changed(process_sd=0.1), fit))
