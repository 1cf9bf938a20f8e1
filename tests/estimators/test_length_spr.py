import math

import numpy as np
import pandas as pd
import pytest

import mselib as mse
from mselib.estimators.length_spr import fit_length_spr
from mselib.procedures.lengths import SprTarget
from tests.procedures.by_hand import decided, observations, outcome, series

LIFE = {"asymptotic_length": 100, "maturity": (66, 70)}
MIDPOINTS = np.arange(2.5, 130, 5)


def caught(f_over_m, sl50, sl95):
    """The expected catch in each class, one growth group and one class at a time."""

    def selected(length):
        return 1 / (1 + 19 ** ((sl50 - length) / (sl95 - sl50)))

    catch = np.zeros(len(MIDPOINTS))
    for sds in np.linspace(-2, 2, 13):
        longest, alive = 100 + 10 * sds, math.exp(-(sds**2) / 2)
        for k, middle in enumerate(MIDPOINTS):
            z = 1.5 * (1 + f_over_m * selected(middle - 2.5))
            share = (
                ((longest - middle - 2.5) / (longest - middle + 2.5)) ** z if middle + 2.5 < longest else 0
            )
            catch[k] += alive * (1 - share) / z * selected(middle)
            alive *= share
    return catch


def test_the_packages_example(test_data):
    table = pd.read_csv(test_data / "data/advice/lbspr_lengths.csv", index_col="length")
    published = pd.read_csv(test_data / "data/advice/lbspr_estimates.csv")
    fit = fit_length_spr(table.index, table.T, **LIFE)
    assert not fit.failed.any()
    for name, tolerance in {"spr": 0.003, "f_over_m": 0.01, "sl50": 0.05, "sl95": 0.05}.items():
        np.testing.assert_allclose(getattr(fit, name), published[name], atol=tolerance, rtol=0)


@pytest.mark.parametrize("truth", [(0.2, 30, 45), (1, 50, 55), (4, 70, 90)])
def test_an_exact_sample_gives_back_its_parameters(truth):
    fit = fit_length_spr(MIDPOINTS, caught(*truth), **LIFE)
    assert (fit.f_over_m, fit.sl50, fit.sl95) == pytest.approx(truth, rel=2e-3)
    assert not fit.failed


def test_an_unfished_stock_has_an_spr_of_1():
    fit = fit_length_spr(MIDPOINTS, caught(0, 40, 50), **LIFE)
    assert fit.spr == pytest.approx(1, abs=0.005)
    assert not fit.failed


def test_empty_classes_at_the_ends_may_be_left_out():
    numbers = np.where((MIDPOINTS > 30) & (MIDPOINTS < 100), caught(1, 50, 55), 0)
    whole, cut = (
        fit_length_spr(MIDPOINTS[part], numbers[part], **LIFE) for part in (slice(None), numbers > 0)
    )
    assert cut.spr == pytest.approx(whole.spr)


def test_a_replicate_is_the_same_alone_as_in_a_batch():
    shares = caught(1, 50, 60)
    samples = np.random.default_rng(1).multinomial(200, shares / shares.sum(), 60)
    samples[1] = 0
    together = fit_length_spr(MIDPOINTS, samples, **LIFE)
    assert together.failed.tolist() == [False, True] + [False] * 58
    assert together.spr[2] == pytest.approx(fit_length_spr(MIDPOINTS, samples[2], **LIFE).spr, rel=1e-9)


def test_fish_that_are_too_long_for_the_life_history_fail_the_fit():
    assert fit_length_spr(MIDPOINTS, caught(0.2, 50, 60), asymptotic_length=70, maturity=(40, 45)).failed


@pytest.mark.parametrize(
    ("lengths", "changes", "message"),
    [
        (MIDPOINTS**2, {}, "equal width"),
        (MIDPOINTS[1:], {}, "each of the 25 classes"),
        (MIDPOINTS, {"maturity": (70, 66)}, "maturity is"),
        (MIDPOINTS, {"length_cv": 0}, "length_cv 0"),
        (MIDPOINTS / 1000, {}, "same unit"),
        (MIDPOINTS + 200, {}, "no fish"),
    ],
)
def test_bad_input_is_refused(lengths, changes, message):
    with pytest.raises(mse.MseError, match=message):
        fit_length_spr(lengths, caught(1, 50, 60), **LIFE | changes)


def test_the_rule_reads_lower_edges_and_moves_the_tac_towards_its_target():
    def seeing(*samples, **more):
        return observations(2021, 100, series("length_sample", 2020, samples, length=MIDPOINTS - 2.5), **more)

    found = outcome(SprTarget(**LIFE), seeing(caught(3, 20, 30), caught(1, 50, 55)))
    assert found.sl50 == pytest.approx(50, rel=1e-3)
    assert found.tac == pytest.approx(100 * (0.95 + 0.125 * found.spr))
    gap = decided(SprTarget(**LIFE), seeing(MIDPOINTS * np.nan, memory={"spr": np.array([2 * found.spr])}))
    assert gap.fallback
    later = outcome(SprTarget(**LIFE), seeing(caught(1, 50, 55), memory=gap.memory))
    assert later.tac == pytest.approx(found.tac / 2)
