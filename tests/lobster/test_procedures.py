from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import minimize
from scipy.stats import linregress

import mselib as mse
from mselib.estimators.lobster_fit import fit_growth_model
from mselib.loop.observations import Observations, Series
from mselib.procedures.lobster import ConstantCatch, IndexRatio, IndexTrend, ModelBased
from mselib.procedures.lobster_allocation import AREAS

QUOTAS = np.array([30, 90, 40, 0, 400])


def observations(year=2010, tacs=(30, 190, 40, 600, 1200, 250), area_slopes=(0, 0, 0), memory=None, **series):
    """One replicate. Each area's indices follow its slope exactly, and A7 has no hoop nets."""
    by_area = np.exp(np.multiply.outer(np.arange(year - 1992), [area_slopes] * 3))
    by_area[:, 1, 1] = np.nan
    labels = {"gear": ("trap", "hoop", "survey"), "monitored": ("A3-4", "A7", "A8")}
    known = {"area_index": Series("area_index", range(1992, year), list(by_area[:, None]), labels)}
    for name, values in series.items():
        known[name] = Series(name, range(year - len(values), year), list(np.array(values, float)[:, None]))
    allocation = dict(zip((*AREAS, "recreational"), np.array(tacs, float)[:, None], strict=True))
    return Observations(year, sum(allocation.values()), allocation, 1, memory or {}, known, "trap_cpue")


def decided(rule, advised, data, growth_ratio=1.0):
    """The six TACs and all the terms."""
    limited = rule.constrain(
        mse.Advice(tac=np.array([advised]), terms={"growth_ratio": [growth_ratio]}), data
    )
    split = rule.allocate(limited, data)
    terms = {name: np.asarray(value).item() for name, value in {**limited.terms, **split.terms}.items()}
    return np.ravel(list(split.tac.values())), terms


def test_the_way_to_area_tacs_by_hand():
    tacs, terms = decided(ModelBased(), 1000.0, observations(area_slopes=(0.1, -0.3, 0)), growth_ratio=0.9)
    # A 15% cut from 2310 t. The allowance of 250 t is then over 12%, so it is reset.
    assert [
        terms[name] for name in ("largest_cut", "global_tac", "recreational", "commercial")
    ] == pytest.approx([0.15, 1963.5, 196.35, 1767.15])
    offshore = 1207.15 * np.array([110, 510, 800]) / 1420
    moved = 0.02 * (400 + offshore[2])
    assert tacs == pytest.approx(
        [30, 90 + offshore[0] + moved, 40, offshore[1], 400 + offshore[2] - moved, 196.35]
    )


@pytest.mark.parametrize(
    ("tacs", "offshore"),
    [
        # Claims of 209, 510 and 1200 t share 1697.15 t, and each covers its limited rights.
        ((30, 190, 40, 600, 1200, 250), 1697.15 * np.array([209, 510, 1200]) / 1919 - [90, 0, 400]),
        # A3-4's share of 1697.15 × 88 / 1891.5 is short of its 90 t, so the other two make that up.
        ((30, 80, 40, 710, 1200, 250), 1207.15 * np.array([0, 541.4909, 676.7010]) / 1218.1919),
    ],
)
def test_the_whole_tac_split_by_hand(tacs, offshore):
    data = observations(tacs=tacs, area_slopes=(0.1, -0.3, 0))
    found, _ = decided(ModelBased(split="whole", transfer=0), 1000.0, data, growth_ratio=0.9)
    assert found == pytest.approx(
        [30, 90 + offshore[0], 40, offshore[1], 400 + offshore[2], 196.35], rel=1e-5
    )


@given(
    split=st.sampled_from(["offshore", "whole"]),
    advised=st.floats(0, 9000),
    offshore=st.tuples(*[st.sampled_from([0, 3]) | st.floats(1, 2500)] * 3),
    recreational=st.floats(0, 450),
    slopes=st.tuples(*[st.floats(-1, 1)] * 3),
    growth_ratio=st.floats(0.5, 1.5),
    year=st.integers(2007, 2015),
)
def test_area_tacs_add_up_and_respect_quotas_and_limits(
    split, advised, offshore, recreational, slopes, growth_ratio, year
):
    last = QUOTAS + np.array([0, offshore[0], 0, *offshore[1:]])
    data = observations(year, (*last, recreational), slopes)
    tacs, terms = decided(ModelBased(split=split), advised, data, growth_ratio)
    assert tacs[:5].sum() == pytest.approx(terms["commercial"])
    assert (tacs[:5] >= QUOTAS - 1e-9).all()
    assert tacs[[0, 2]].tolist() == [30, 40]
    assert 0 <= tacs[5] <= 450
    cut = 0.1 + 0.1 * np.clip((0.95 - growth_ratio) / 0.1, 0, 1) * (year >= 2009)
    for change in (tacs[:5].sum() / last.sum(), terms["global_tac"] / data.tac.item()):
        assert 1 - cut - 1e-9 <= change <= 1.1 + 1e-9


@pytest.mark.compiled
@pytest.mark.parametrize(
    "rule", [ModelBased(alpha=500), ModelBased(alpha=9000), IndexRatio(), IndexTrend(index="all")]
)
def test_the_same_holds_in_the_loop(lobster, rule):
    results = mse.simulate(lobster(60), rule, mse.Schedule(fixed={2006: 2857})).isel(procedure=0)
    tacs, terms = results["commercial_tac"].values, results["terms"]
    np.testing.assert_allclose(tacs[:, 1:, :5].sum(axis=-1), terms.sel(term="commercial"))
    assert (tacs[..., :5] >= QUOTAS - 1e-9).all()
    change = tacs[:, 1:, 5] / tacs[:, :-1, 5]
    assert (change <= 1.1 + 1e-9).all()
    assert (change >= 1 - terms.sel(term="largest_cut") - 1e-9).all()
    assert results["fallback"].sum() == 0


def test_the_global_tac_is_remembered_unless_a_tac_was_imposed_since():
    memory = {"global_tac": np.array([2000.0]), "issued": np.array([2310.0])}
    assert decided(IndexRatio(), 0.0, observations(memory=memory))[1]["global_tac"] == pytest.approx(1800)
    imposed = observations(tacs=(10, 30, 10, 250, 600, 100), memory=memory)
    assert decided(IndexRatio(), 0.0, imposed)[1]["global_tac"] == pytest.approx(900)


def test_a_closed_fishery_can_reopen():
    tacs, _ = decided(IndexRatio(transfer=0), 1400.0, observations(tacs=[0] * 6))
    assert tacs == pytest.approx([30, 90 + 700 / 3, 40, 700 / 3, 400 + 700 / 3, 140])
    tacs, _ = decided(IndexRatio(transfer=0, split="whole"), 2000.0, observations(tacs=[0] * 6))
    assert tacs == pytest.approx([30, 1730 / 3, 40, 1730 / 3, 1730 / 3, 200])


def test_the_response_to_growth():
    assert ModelBased().growth_response([1, 0.92, 9]) == pytest.approx([1, 1.15 / (1 + 0.15 * np.e), 1.15])


def test_omp_c_takes_a_geometric_mean_of_the_ratios():
    def index(recent):
        return [1] * 15 + [recent / 2, recent, recent * 2]

    data = observations(trap_cpue=index(2), hoop_cpue=index(0.5), survey=index(32))
    assert IndexRatio()(data).tac == pytest.approx(0.5 * 2310 + 0.5 * 2550 * np.sqrt(2))


def test_omps_d_to_f_follow_slopes_since_2000():
    logs = np.random.default_rng(1).normal(0, [[0.1], [0.2], [0.4]], (3, 18)) + 0.03 * np.arange(18)
    data = observations(**dict(zip(("trap_cpue", "hoop_cpue", "survey"), np.exp(logs), strict=True)))
    lines = [linregress(range(10), row[8:]) for row in logs]
    pooled = np.average([line.slope for line in lines], weights=[line.stderr**-2 for line in lines])
    omp_f = IndexTrend(index="all", drift=-0.04)
    for rule, change in [
        (IndexTrend(), 0.014 + lines[0].slope),
        (IndexTrend(index="survey", drift=-0.038), -0.038 + lines[2].slope),
        (omp_f, -0.04 + pooled),
        (replace(omp_f, max_pooled_slope=0.001), -0.04 + 0.001),
        (IndexTrend(drift=-5), -1),
    ]:
        assert rule(data).tac == pytest.approx(2310 * (1 + 0.5 * change))


def test_the_constant_catch_has_no_limit_on_change(noise_free):
    step = next(mse.steps(noise_free, ConstantCatch(), mse.Schedule(max_change_percent=1)))
    assert np.ravel(list(step.allocation.values())) == pytest.approx([30, 230, 40, 590, 1310, 320])
    assert ConstantCatch(commercial_t=35).by_area() == pytest.approx([15, 0, 20, 0, 0])


def simulated(seed, sd, first=25_000, productivity=2600):
    rng = np.random.default_rng(seed)
    growth, removals = rng.normal(3.7, 0.5, 18), rng.uniform(2500, 3500, 18)
    biomass = first + np.append(0, np.cumsum(productivity * (growth - 2.5636) - removals))
    indices = biomass[:-1] * [[1e-4], [3], [0.2]] * np.exp(sd * rng.normal(size=(3, 18)))
    indices[:2, 0] = np.nan
    return indices, growth, removals, biomass


def test_the_fit_recovers_a_known_stock():
    indices, growth, removals, biomass = simulated(1, sd=0.002)
    indices[1] = np.nan  # a gear with no data at all is left out
    fit = fit_growth_model(indices[None], growth[None], removals[None])
    assert np.ravel(fit) == pytest.approx([25_000, 2600, biomass[-1], 1], rel=0.02)


@pytest.mark.parametrize("seed", range(5))
def test_the_fit_minimises_the_papers_likelihood(seed):
    indices, growth, removals, _ = simulated(seed, sd=0.15)

    def nll(x):
        biomass = 1e4 * x[0] + np.append(0, np.cumsum(1e3 * x[1] * (growth - 2.5636) - removals))[:-1]
        total = (1e3 * x[1] - 3000) ** 2 / 2e6
        for index in indices:
            errors = np.log(index / biomass.clip(100))[~np.isnan(index)]
            total += np.sum(np.log(errors.std()) + (errors - errors.mean()) ** 2 / (2 * errors.var()))
        return total

    expected = minimize(nll, [2.5, 2.6], method="Powell", options={"xtol": 1e-9, "ftol": 1e-13}).x * [
        1e4,
        1e3,
    ]
    fit = fit_growth_model(indices[None], growth[None], removals[None])
    assert np.ravel(fit[:2]) == pytest.approx(expected, rel=1e-3)


def test_a_fit_that_runs_to_its_bound_is_flagged():
    indices, growth, removals, _ = simulated(1, sd=0.002, first=1e9)
    fit = fit_growth_model(indices[None], growth[None], removals[None])
    assert fit.first_biomass == pytest.approx(np.exp(13))
    assert not fit.converged


@pytest.mark.parametrize(
    ("rule", "settings"),
    [
        (ConstantCatch, {"commercial_t": -1}),
        (ConstantCatch, {"area_split": (0, 0, 0)}),
        (ModelBased, {"alpha": float("inf")}),
        (ModelBased, {"growth_years": 0}),
        (ModelBased, {"response": (0.15, 1, 0)}),
        (ModelBased, {"poor_growth": (0.95, 0.85)}),
        (IndexRatio, {"gear_weights": (0.4, 0.2, 0.2)}),
        (IndexRatio, {"recreational_band": (0.12, 0.08)}),
        (IndexTrend, {"index": "fims"}),
        (IndexTrend, {"split_years": 2}),
        (IndexTrend, {"transfer": 1.5}),
    ],
)
def test_impossible_settings_are_named(rule, settings):
    with pytest.raises(mse.MseError, match=f"^{rule.__name__}: {next(iter(settings))} is"):
        rule(**settings)
