"""The rules of the IOTC, ICCAT and New Zealand."""

import math

import numpy as np
import pandas as pd
import pytest

from mselib.procedures.iccat import Albacore, Swordfish
from mselib.procedures.iotc import Bigeye
from mselib.procedures.new_zealand import PlateauSlope, PlateauStep
from tests.procedures.by_hand import columns, decided, observations, outcome, project, series

PLATEAU = {"plateau_tac": 200, "closed_below": 0.2, "plateau_from": 1.0, "plateau_to": 1.2}


def fished(last_catch, tac):
    catch = [200, 200, 200, 150, 100, 50, 50, 50, 50, last_catch]
    biomass = project(catch, 0.4, 1000, "schaefer")[0]
    return observations(2021, tac, series("survey", 2021, biomass), series("catch", 2020, catch))


def test_bigeye_gives_the_commissions_fits(test_data):
    table = pd.read_csv(test_data / "data/advice/iotc_bigeye.csv")
    published = pd.read_csv(test_data / "data/advice/iotc_bigeye_fits.csv")
    assert len(published) == 4
    for row in published.itertuples():
        data = columns(table[table["year"] <= row.last_year], "index", "catch", tac=row.previous_tac, lag=3)
        found = outcome(Bigeye(), data)
        fitted = found.msy, found.K, found.process_sd, found.biomass
        assert fitted == pytest.approx((row.msy, row.K, row.process_sd, row.B_last), rel=3e-4)
        assert found.biomass_se == pytest.approx(row.B_last_se, rel=3e-3)
        assert found.unlimited_tac == pytest.approx(row.unlimited_tac, rel=1e-3)
        assert found.tac == pytest.approx(row.tac)


def test_bigeye_from_its_fit_by_hand():
    found = outcome(Bigeye(), fished(50, tac=10))
    cautious = found.biomass - 0.25335 * found.biomass_se
    f = -3.718027 * math.log(1 - found.msy / found.K) * np.clip((cautious / found.K - 0.1) / 0.3, 0, 1)
    assert found.unlimited_tac == pytest.approx(cautious * (1 - math.exp(-f)), rel=1e-5)
    assert found.tac == pytest.approx(11.5)


def test_bigeye_cuts_without_a_fit_once_the_index_has_collapsed():
    index = series("survey", 2020, [10, 10, math.nan, 10, 10, 10, 4, 1, 0.9, math.nan])
    decision = decided(Bigeye(), observations(2023, 100, index, series("catch", 2020, [50] * 10)))
    assert decision.control.tac == 85
    assert np.isnan(decision.terms["msy"])
    assert not decision.fit_failed


def test_swordfish_gives_the_adopted_tac(test_data):
    found = outcome(
        Swordfish(), columns(pd.read_csv(test_data / "data/advice/north_atlantic_swordfish.csv"), "index")
    )
    assert found.ratio == pytest.approx(1.636389, abs=1e-6)
    assert round(found.tac) == 14_769


@pytest.mark.parametrize(
    ("ratio", "step"), [(0, 0.5), (0.49, 0.5), (0.5, 0.75), (1.149, 1), (1.15, 1.15), (1.35, 1.35), (9, 1.85)]
)
def test_a_swordfish_step_includes_its_lower_edge(ratio, step):
    index = series("survey", 2023, [0.7] * 3 + [0.7 * ratio, math.nan, 0.7 * ratio, 0.7 * ratio])
    assert outcome(Swordfish(), observations(2025, 1, index)).tac == pytest.approx(9528.4 * step, rel=1e-6)


@pytest.mark.parametrize(("last_catch", "low", "high"), [(20, 1, 2), (300, 0.4, 1), (670, 0, 0.4)])
def test_albacore_on_each_of_its_parts(last_catch, low, high):
    found = outcome(Albacore(), fished(last_catch, tac=1000))
    assert low < found.status < high
    catch = np.interp(found.status, [0.4, 1], [0.1, 0.8]) * found.msy * found.status
    assert found.advice == pytest.approx(catch)
    assert found.tac == pytest.approx(800 if low == 1 else catch)


def test_albacores_limits():
    assert outcome(Albacore(), fished(20, tac=10)).tac == 12.5
    assert outcome(Albacore(max_tac=11), fished(20, tac=10)).tac == 11
    assert outcome(Albacore(limits_below_threshold=True), fished(300, tac=1000)).tac == 800


@pytest.mark.parametrize(
    ("cpue", "stepped", "sloped"),
    [
        (0.2, 0, 0),
        (0.6, 100, 100),
        (1.2, 200, 200),
        (1.25, 220, 205),
        (1.4, 266.2, 220),
        (2.2, 200 * 1.1**11, 300),
    ],
)
def test_the_plateau_rules_by_hand(cpue, stepped, sloped):
    data = observations(2021, 1, series("cpue", 2020, [9, cpue]))
    assert outcome(PlateauStep(**PLATEAU, step_width=0.1, step_height=0.1), data).tac == pytest.approx(
        stepped
    )
    assert outcome(PlateauSlope(**PLATEAU, half_again_at=2.2), data).tac == pytest.approx(sloped)
