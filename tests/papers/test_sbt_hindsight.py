"""The procedures of 2005 on the real data, against a separate implementation and the official figures."""

import numpy as np
import pandas as pd
import pytest
import yaml
from hypothesis import given
from hypothesis import strategies as st

import mselib as mse
from mselib.resources import PARAMS
from mselib.workbook.replay import replay
from tests.papers.records import check_typed, text_table
from tests.studies import run_mse

DECISIONS = list(range(2008, 2027, 3))
# In tonnes, from a separate implementation.
REPLAYED = {
    "CMP_1": [14_930, 13_336, 14_930, 19_930, 24_930, 29_930, 34_930],
    "CMP_2": [14_930, 12_986, 16_458, 20_600, 24_749, 28_351, 31_689],
    "CMP_3": [15_204, 13_449, 14_794, 16_273, 17_900, 19_292, 20_934],
    "CMP_4": [13_252, 10_740, 15_249, 20_249, 25_249, 30_249, 35_249],
}


@pytest.fixture(scope="module")
def study():
    return mse.load_study("sbt-hindsight")


@pytest.fixture(scope="module")
def real(study):
    return study.model("hindsight", replicates=1).past.assign(catch=study.fit("hindsight")["reported_catch"])


@pytest.fixture(scope="module")
def tested(study):
    return study.model(replicates=1)


@pytest.mark.parametrize("name", REPLAYED)
def test_the_replay_agrees_with_a_separate_implementation(study, tested, real, name):
    made = replay(tested, real, study.procedure(name), study.schedule("b"))
    assert made["tac"][DECISIONS].tolist() == pytest.approx(REPLAYED[name], rel=0.001)
    assert made["advice"].dropna().index.tolist() == DECISIONS
    assert not made[["fallback", "fit_failed"]].any(axis=None)


def test_a_replayed_procedure_sees_the_real_data_after_their_lags_and_its_own_tac(study, tested, real):
    seen = {}

    def halve(data):
        seen[data.year] = [data["catch"].latest[0], data["cpue"].latest[0], data["age_shares"].latest[0, 0]]
        return data.tac * (np.nan if data.year == 2014 else 0.5)

    made = replay(tested, real, halve, study.schedule("b"))
    assert made["tac"][[2007, 2008, 2011, 2014, 2017]].tolist() == [14_930, 9930, 4965, 4965, 2482.5]
    assert made["advice"][2008] == 7465 and made.query("fallback").index.tolist() == [2014]
    # The reported catch of 2024, without the over-catch, and the CPUE of 2023.
    assert seen[2026] == pytest.approx([18_012.76, 1.72294, real["age_shares"].sel(year=2023, age=4).item()])


@given(st.integers(2004, 2025), st.floats(0.2, 5))
def test_later_data_change_no_earlier_decision(study, tested, real, year, factor):
    changed = real.assign(cpue=real["cpue"].where(real["year"] < year, real["cpue"] * factor))
    rule, schedule = study.procedure("CMP_4"), study.schedule("b")
    before, after = (replay(tested, data, rule, schedule).loc[: year + 2] for data in (real, changed))
    pd.testing.assert_frame_equal(before, after)


def test_the_study_has_the_procedures_and_models_of_2005(study):
    paper = mse.load_study("sbt-2005")
    assert [study.procedure(name) for name in REPLAYED] == [
        paper.procedure(name, tuning="1.1") for name in REPLAYED
    ]
    assert study.schedule("b") == paper.schedule("b")
    for scenario in ("recalibrated", "refset"):
        assert (
            study.settings(scenario).changed(years=20).model_dump() == paper.settings(scenario).model_dump()
        )


def test_the_shipped_figures_and_series_are_the_sourced_ones(test_data, study):
    def sourced(name):
        return pd.read_csv(test_data / "data" / "sbt" / f"{name}.csv")

    tacs, status = (pd.read_csv(PARAMS / f"published/sbt_official_{name}.csv") for name in ("tac", "status"))
    np.testing.assert_array_equal(tacs.iloc[:, :3], sourced("period/official_tac").iloc[:, :3])
    is_series = (status["assessment"] == 2009) & (status["measure"] == "biomass (t)")
    first_hand = sourced("period/official_status").query("source != 'H'")
    np.testing.assert_array_equal(
        status[~is_series].select_dtypes("number"), first_hand.select_dtypes("number")
    )
    biomass = sourced("period/assessment_2009").set_index("year")["spawning_biomass_t"]
    assert status["value"][is_series].tolist() == biomass[status["year"][is_series]].tolist()

    catch, fit = sourced("catch").groupby("year").sum(), study.fit("hindsight").sel(year=slice(1952, 2025))
    np.testing.assert_allclose(fit["reported_catch"], catch["reported_t"])
    np.testing.assert_allclose(fit["catch"], catch["revised_t"], atol=0.03)


@pytest.mark.notebook
@pytest.mark.compiled
def test_the_report_replays_the_procedures_and_says_that_the_loop_is_open(small_run):
    out = small_run("sbt-hindsight")
    tacs = pd.read_csv(out / "tables/table_1.csv", index_col="year").loc[DECISIONS]
    np.testing.assert_allclose(tacs[list(REPLAYED)], pd.DataFrame(REPLAYED), rtol=0.001)
    assert tacs["official"].fillna(0).tolist() == [0, 9449, 12_449, 14_647, 17_647, 17_647, 20_647]
    assert len(pd.read_csv(out / "tables/table_4.csv")) == 54
    assert pd.read_csv(out / "statistics.csv")["value"].notna().all()
    box = (out / "report.html").read_text(encoding="utf-8").split('class="headline"')[1].split("</div>")[0]
    assert "open loop" in box and "reconstruction" in box and "Caution" not in box


@pytest.mark.slow
@pytest.mark.notebook
def test_a_what_if_adds_to_the_replay_and_drops_from_it(tmp_path):
    stated = mse.load_study("sbt-hindsight").file.model_dump(mode="json", exclude_unset=True)
    del stated["procedures"]["CMP_2"], stated["scenarios"]["recalibrated"]
    stated["procedures"]["CMP_5"] = {"rule": "standard.ConstantCatch", "settings": {"tac": 7000}}
    stated["procedures"]["yardstick"] = {"rule": "standard.Yardstick"}
    stated["scenarios"]["short"] = {"years": 20, "recruitment_scale": 2}
    stated["runs"][0]["scenarios"] = ["refset", "short"]
    (tmp_path / "study.yaml").write_text(yaml.safe_dump(stated, sort_keys=False), encoding="utf-8")
    done = run_mse("run", tmp_path / "study.yaml", "--out", tmp_path / "out", "--replicates", 20)
    assert done.returncode == 0, done.stderr

    tacs = pd.read_csv(tmp_path / "out/tables/table_1.csv", index_col="year")
    assert tacs.columns.tolist() == ["official", "CMP_1", "CMP_3", "CMP_4", "CMP_5", "CONST"]
    assert tacs["CMP_5"][[2007, 2008, 2026]].tolist() == [14_930, 9930, 7000]
    exits = pd.read_csv(tmp_path / "out/tables/table_2.csv", index_col=[0, 1])
    assert exits["years"][:, "CMP_5"].to_dict() == {"refset": 22, "short": 20}
    assert "yardstick is left out of the replay" in (tmp_path / "out/report.html").read_text(encoding="utf-8")


@pytest.mark.slow
@pytest.mark.notebook
def test_the_page_has_the_numbers_of_a_full_run(full_run):
    out = full_run("sbt-hindsight")
    tacs = pd.read_csv(out / "tables/table_1.csv", index_col="year").loc[DECISIONS]
    texts = [" | ".join(f"{tac:,.0f}" for tac in tacs[name].dropna()) for name in ["official", *REPLAYED]]

    exits = text_table(out / "tables/table_2.csv").set_index(["under", "model"])
    for name in [*REPLAYED, "real catches"]:
        cells = [
            f"{row['first year outside']} ({row['earliest']}–{row['latest']})".replace(
                f" ({row['earliest']}–{row['earliest']})", ""
            )
            + f" | {row['years outside']}"
            for _, row in exits.loc[name].iterrows()
        ]
        texts.append(" | ".join([name, *cells]))
    # As a separate implementation found.
    assert exits["first year outside"]["CMP_2"].to_dict() == {"recalibrated": "2010", "refset": "2009"}
    assert exits["first year outside"]["real catches", "recalibrated"] == "2025"

    for row in pd.read_csv(out / "tables/table_3.csv").dropna(subset="lower").itertuples():
        if row.measure.startswith("biomass"):
            form, scale = (",.0f", 1000) if "(t)" in row.measure else (".3f", 1)
            numbers = (row.reproduced, row.least, row.greatest, row.published, row.lower, row.upper)
            texts.append("{} | {}–{} | {} ({}–{}".format(*(format(each / scale, form) for each in numbers)))
    check_typed("docs/papers/sbt-hindsight.md", *texts)
