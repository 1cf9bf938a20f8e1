import math
import shutil
import subprocess

import numpy as np
import pandas as pd
import pytest

import mselib as mse
from mselib.loop.observations import Observations, Series
from mselib.procedures.noaa import Ismooth, PStar
from tests.procedures.by_hand import columns, decided, observations, outcome, series

NAN = math.nan


def seeing(index):
    return observations(2021, 100, series("survey", 2020, index), series("catch", 2020, [9, 50, 60, 70]))


def test_ismooth_gives_noaas_multipliers(test_data):
    surveys = pd.read_csv(test_data / "data/advice/ismooth_surveys.csv").assign(catch=1)
    published = pd.read_csv(test_data / "data/advice/ismooth_multipliers.csv")
    assert len(published) == 60
    for stock, last_year, multiplier in published.itertuples(index=False):
        table = surveys[(surveys["stock"] == stock) & (surveys["year"] <= last_year)]
        found = outcome(
            Ismooth(second_index="previous_autumn"), columns(table, "spring", "previous_autumn", "catch")
        )
        assert found.multiplier == pytest.approx(multiplier, abs=1e-9)


def test_ismooth_follows_a_parabola_exactly():
    index = (np.arange(20) - 5.0) ** 2
    assert outcome(Ismooth(), seeing(index)).tac == pytest.approx(60 * 14 / 12)
    index[-1] = NAN
    assert outcome(Ismooth(), seeing(index)).multiplier == pytest.approx(13**2 / 12**2)


def test_ismooth_leaves_out_a_smooth_that_is_not_positive():
    assert outcome(Ismooth(), seeing(np.arange(18.5, -1, -1))).multiplier == pytest.approx(0.5 / 1.5)
    assert decided(Ismooth(), seeing(np.arange(17.5, -2, -1))).fallback
    assert decided(Ismooth(), seeing([1, 2, 3])).fallback


def test_ismooth_pairs_spring_with_the_autumn_before():
    line = np.arange(1.0, 13)
    seen = series("spring", 2020, line), series("autumn", 2020, 3 * (line + 1)), series("catch", 2020, [1])
    found = outcome(Ismooth(second_index="autumn", second_index_lag=1), observations(2021, 1, *seen))
    assert found.last_smooth == pytest.approx(24)


def test_replicates_with_other_gaps_do_not_affect_each_other():
    index = np.random.default_rng(1).lognormal(size=(15, 3))
    index[12, 1] = NAN
    seen = {name: Series(name, range(2006, 2021), list(index)) for name in ("survey", "catch")}
    together = Ismooth()(Observations(2021, np.ones(3), {}, 0, {}, seen, "survey")).terms["multiplier"]
    assert together.tolist() == [outcome(Ismooth(), seeing(one)).multiplier for one in index.T]


@pytest.mark.skipif(not shutil.which("Rscript"), reason="needs R")
def test_the_smooth_is_rs_on_short_series_and_gaps(tmp_path):
    random, cases = np.random.default_rng(2), []
    for years in [*range(6, 12), 20, 33]:
        for gaps in ([], [-2], [-3], [-5, -6], slice(-2, None, -2)):
            index = random.lognormal(0, 0.3, years + 1)[1:]
            index[gaps] = NAN
            cases += [index] * bool(years >= 11 or not gaps)
    lines = [",".join(map(str, index)).replace("nan", "NA") for index in cases]
    script = tmp_path / "smooth.R"
    script.write_text(
        "last <- function(y) { x <- which(!is.na(y)); y <- y[x]\n"
        "  fit <- suppressWarnings(loess(y ~ x, span = 9.9 / (max(x) - min(x) + 1)))\n"
        "  cat(sprintf('%.12f\\n', tail(fitted(fit), 1))) }\n"
        + "".join(f"last(c({line}))\n" for line in lines)
    )
    in_r = subprocess.run(["Rscript", script], capture_output=True, text=True, check=True).stdout.split()
    ours = [outcome(Ismooth(), seeing(index)).last_smooth for index in cases]
    np.testing.assert_allclose(ours, np.array(in_r, dtype=float), rtol=1e-7)


def assessed(year, ofl, depletion):
    seen = series("estimated_depletion", year, [depletion]), series("forecast_catch", year, [ofl])
    return observations(year, 100, *seen)


def test_p_star_gives_the_west_coast_projections(test_data):
    published = pd.read_csv(test_data / "data/advice/west_coast_projections.csv")
    assert len(published) == 20
    for row in published.itertuples():
        rule = PStar(
            p_star=row.pstar,
            sigma=row.sigma,
            target=row.target,
            limit=row.limit,
            assessment_year=row.assessment_year,
        )
        found = outcome(rule, assessed(row.year, row.ofl, row.depletion))
        assert found.buffer == row.buffer
        assert found.tac == pytest.approx(row.acl, abs=0.003 * row.acl if "petrale" in row.stock else 0.02)


@pytest.mark.parametrize(("depletion", "share"), [(0.5, 1), (0.2, 2 / 3), (0.1, 0), (0, 0)])
def test_under_40_10_the_catch_is_a_line_in_depletion(depletion, share):
    assert outcome(PStar(), assessed(2025, 1000, depletion)).tac == pytest.approx(935 * share)


def test_the_buffer_grows_until_the_next_assessment():
    rule = PStar(assessment_year=2020, assessed_every=3)
    since = [outcome(rule, assessed(year, 1, 1)).years_since for year in range(2022, 2028)]
    assert since == [2, 3, 4, 2, 3, 4]
    assert outcome(PStar(sigma=1, assessment_year=1990), assessed(2025, 1, 1)).sigma_now == 2
    with pytest.raises(mse.MseError, match="assessment_year is 2020, but must be before"):
        rule(assessed(2020, 1, 1))
