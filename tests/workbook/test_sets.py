"""Sets, trials, summaries and search in a study."""

import numpy as np
import pytest

import mselib as mse
from mselib.workbook.studies.drivers import association
from tests.studies import PROCEDURES, run_mse, simulated, write_study

OWN = """
def low_years(results):
    return (results["b_over_bmsy"] < 0.8).mean("year")

"""
RISK = {"risk": "b_over_bmsy", "below": 0.8}
SECTIONS = {
    "replicates": 30,
    "scenarios": {
        "base": {},
        "ages": {"dynamics": "age_structured"},
        "poor": {"recruitment_scale": 0.5},
    },
    "sets": {"reference": {"base": 2, "ages": 1}},
    "procedures": {
        "fixed": {
            "rule": "procedures.py:Fixed",
            "tune": {"setting": "tonnes", "statistic": "stock", "target": 1.6},
        },
        "closed": {"rule": "standard.NoCatch"},
    },
    "statistics": {
        "stock": {"value": "b_over_bmsy", "quantile": "mean"},
        "catch": {"mean": "catch"},
        "risk 1": RISK | {"type": 1},
        "risk 3": RISK | {"type": 3},
        "cut": {"largest_decrease": "tac"},
        "growth": {"ratio": "catch", "over": 2021},
        "unsaid": {"function": "procedures.py:low_years"},
        "said": {"function": "procedures.py:low_years", "quantile": "mean"},
    },
    "limits": {
        "safe": {"statistic": "risk 3", "at_most": 0.5},
        "vague": {"statistic": "unsaid", "at_most": 0.5},
        "clear": {"statistic": "said", "at_most": 0.5},
    },
}


def written(folder, **changes):
    path = write_study(folder, **changes)
    (folder / "procedures.py").write_text(PROCEDURES + OWN, encoding="utf-8")
    return path


@pytest.fixture(scope="module")
def book(tmp_path_factory):
    folder = tmp_path_factory.mktemp("sets")
    return simulated(written(folder / "in", **SECTIONS), folder / "out")[0]


def of(book, name, scenario, procedure="fixed"):
    return mse.select(book.results[name], procedure=procedure, scenario=scenario).values[0]


def row(table, **where):
    (found,) = table[(table[list(where)] == list(where.values())).all(axis=1)].to_dict("records")
    return found


@pytest.mark.compiled
class TestASetThatMixesKindsOfModel:
    def test_it_is_what_is_tuned_on(self, book):
        final = [of(book, "b_over_bmsy", name)[:, -1].mean() for name in ("base", "ages")]
        assert np.average(final, weights=[2, 1]) == pytest.approx(1.6, rel=1e-3)
        assert book.tunings.table()["on"].tolist() == ["reference"]

    def test_it_alone_is_judged_by_its_own_worst_year(self, book):
        with pytest.warns(UserWarning, match='"vague" does not say how unsaid is summarised') as caught:
            limits = book.limits()
        assert len(caught) == len(book.judging.doubts()) == 1
        assert set(limits["scenario"]) == {"reference"}
        base, ages = ((of(book, "b_over_bmsy", name) < 0.8).mean(axis=0) for name in ("base", "ages"))
        yearly = (2 * base + ages) / 3
        assert row(limits, procedure="fixed", limit_name="safe")["value"] == pytest.approx(yearly.max())
        assert row(limits, procedure="fixed", limit_name="clear")["value"] == pytest.approx(yearly.mean())
        assert book.judging.limits(everywhere=True).groupby("scenario")["judged"].all().sum() == 1

    def test_the_summaries_have_its_rows_and_each_stated_summary(self, book):
        table = book.summaries().query("scenario == 'reference' and procedure == 'closed'")
        assert row(table, statistic="cut", quantile=0.5)["value"] == 70  # the last catch
        assert table.query("statistic == 'risk 3'")["quantile"].tolist() == ["mean"]
        assert table.query("statistic == 'said'")["quantile"].tolist() == [0.1, 0.5, 0.9, "mean"]
        words = [book.judging.summarised(name) for name in ("stock", "unsaid", "said", "risk 3")]
        assert words == ["mean", "median", "mean", "probability in the worst year"]

    def test_a_trial_is_shown_as_its_change_from_it(self, book):
        changes = book.judging.changes()
        assert set(changes["scenario"]) == {"poor"}
        found = row(changes, procedure="fixed", statistic="stock")
        base, ages, poor = (of(book, "b_over_bmsy", name)[:, -1] for name in book.scenarios)
        paired = poor - (2 * base + ages) / 3
        assert (found["change"], found["mc_error"]) == pytest.approx(
            (paired.mean(), paired.std(ddof=1) / 30**0.5)
        )

    def test_a_sample_for_figures_follows_the_weights(self, book):
        sample = book.judging.sample("reference", ["biomass"])
        assert (sample["biomass"].values[0] == of(book, "biomass", "base")).all(axis=1).sum() == 20
        assert (sample["biomass"].values[0] == of(book, "biomass", "ages")).all(axis=1).sum() == 10
        assert "past_biomass" in sample

    def test_each_kinds_parameters_are_kept_and_ranked(self, book):
        assert book.results["r"].attrs["role"] == "parameter"
        assert np.isnan(of(book, "r", "ages")).all()
        found = row(book.judging.drivers("stock"), procedure="fixed", parameter="r")
        ranks = [
            each.argsort().argsort()
            for each in (of(book, "r", "base"), of(book, "b_over_bmsy", "base")[:, -1])
        ]
        assert (found["correlation"], found["share"]) == pytest.approx(
            (np.corrcoef(*ranks)[0, 1], 2 / 3), abs=0.01
        )

    def test_a_nan_is_explained(self, book):
        (sentence,) = book.judging.gaps()
        assert sentence.startswith(
            "growth has no value in 90 of 90 replicates of closed: it divides by catch in 2021"
        )


def test_a_driver_worked_by_hand():
    parameter = np.arange(12.0)[None]
    found = association(parameter, np.array([-(parameter**2), 0 * parameter]), [1.0])
    assert [found[key][0] for key in ("correlation", "low", "high")] == pytest.approx([-1, -14 / 4, -366 / 4])
    assert np.isnan(found["correlation"][1])


def test_a_scenario_that_ends_early_is_the_stated_cause_of_its_nans(tmp_path):
    sections = {
        "scenarios": {"base": {}, "short": {"years": 3}},
        "limits": {"green": {"statistic": "green", "at_least": 0}},
    }
    book, _ = simulated(
        written(tmp_path, statistics={"green": {"kobe": "green"}}, **sections), tmp_path / "out"
    )
    assert "short is projected from 2020 to 2022, and not in 2023" in book.judging.gaps()[0]
    assert "counts as not met in 3 cases" in book.judging.doubts()[0]


def test_a_grid_may_have_the_name_of_a_column(tmp_path):
    procedures = {
        "fixed": {"rule": "procedures.py:Fixed", "variants": {"share": {"a": {}}, "change": {"b": {}}}}
    }
    book, _ = simulated(written(tmp_path, procedures=procedures, sets={"ref": ["base"]}), tmp_path / "out")
    assert set(book.judging.drivers("B/B0")["share_level"]) == {"a"}
    assert set(book.judging.changes()["change_level"]) == {"b"}


SEARCH = {"maximise": ["catch", "stock"], "ranges": {"fixed": {"tonnes": [0, 200]}}, "trials": 8}
SEARCHED = SECTIONS | {
    "replicates": 12,
    "scenarios": {"base": {}, "poor": {"recruitment_scale": 0.8}},
    "sets": {"reference": ["base", "poor"]},
    "procedures": {"fixed": {"rule": "procedures.py:Fixed"}},
    "limits": {"safe": {"statistic": "risk 3", "at_most": 0.9}},
    "search": SEARCH,
}


def test_a_chosen_point_is_run_as_a_procedure_and_a_longer_search_carries_on(tmp_path):
    path = written(tmp_path, **SEARCHED)
    book, _ = simulated(path, tmp_path / "out")
    search = book.search("fixed")
    best = search.frontier.iloc[-1]
    assert book.results["point"].values.tolist() == ["stated"] * 2 + ["best catch"] * 2
    assert book.procedure("fixed", point="best catch").tonnes == best["tonnes"]
    assert row(book.limits(), point="best catch")["value"] == pytest.approx(best["safe"])
    median = row(book.summaries(), point="best catch", scenario="reference", statistic="catch", quantile=0.5)
    assert median["value"] == pytest.approx(best["catch"])

    # A mark in the stored trials shows that they are not run again.
    name = book.searches.file(book.searches.asked[0])
    record = book.folder.read_json(name)
    record["trials"][0]["problem"] = "kept"
    book.folder.write_json(name, record)
    longer, _ = simulated(path, tmp_path / "out", "search.trials=10", "search.choose=balanced")
    assert longer.search("fixed").trials["problem"].tolist() == ["kept"] + [""] * 9
    assert set(longer.results["point"].values) == {"stated", "balanced"}


@pytest.mark.slow
@pytest.mark.notebook
def test_the_search_is_a_stage_that_runs_once_and_whose_doubts_reach_the_console(tmp_path):
    limits = {"impossible": {"statistic": "stock", "at_least": 50}}
    path = written(tmp_path, **SEARCHED | {"limits": limits})
    first, again = (run_mse("run", path, "--out", tmp_path / "out") for _ in range(2))
    assert (first.returncode, again.returncode) == (0, 0), first.stderr
    assert ("Searching" in first.stderr, "Searching" in again.stderr) == (True, False)
    assert "fixed: No trial of the search meets the limits" in again.stderr
    assert (tmp_path / "out/notebooks/search.ipynb").is_file()


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"sets": {"reference": {"bse": 1}}}, r'sets.reference.*Did you mean "base"'),
        ({"sets": {"reference": {"base": 0}}}, r"sets.reference.base.*greater than 0"),
        (
            {"scenarios": SECTIONS["scenarios"] | {"gaps": {"index_every": {"survey": 2}}}},
            r'study.yaml, line \d+: scenarios.gaps.index_every: "survey" is not an index',
        ),
        ({"sets": {"base": ["base"]}}, "already the name of a scenario"),
        ({"runs": [{"scenarios": "base"}]}, "no procedure is run in all of its scenarios"),
        (
            {"limits": {"safe": {"statistic": "catch", "at_most": 1, "set": "referense"}}},
            'Did you mean "reference"',
        ),
        ({"limits": {"safe": {"statistic": "risk 3", "at_most": 1, "quantile": 0.5}}}, "has no quantile"),
        ({"search": SEARCH | {"set": "reference", "scenario": "base"}}, "not both"),
        ({"search": SEARCH | {"maximise": "catch"}}, "two or three"),
        ({"search": SEARCH | {"minimise": "cutt"}}, r'search.minimise.*Did you mean "cut"'),
        ({"search": SEARCH | {"choose": "balance"}}, 'Did you mean "balanced"'),
        ({"search": SEARCH | {"trails": 3}}, 'Did you mean "trials"'),
        ({"search": SEARCH | {"ranges": {"fixd": {"tonnes": [0, 1]}}}}, 'Did you mean "fixed"'),
        ({"search": SEARCH | {"ranges": {"fixed": {"tones": [0, 1]}}}}, r'line \d+.*Did you mean "tonnes"'),
        ({"procedures": {"fixed": {"rule": "procedures.py:Fixed", "grid": {"tonnes": [1]}}}}, "also in the"),
        ({"procedures": {"fixed": {"rule": "standard.Yardstick"}}}, 'the word "yardstick"'),
    ],
)
def test_a_set_or_search_that_cannot_work_is_refused_at_once(tmp_path, changes, message):
    with pytest.raises(mse.MseError, match=message):
        mse.load_study(written(tmp_path, **SEARCHED | changes))
