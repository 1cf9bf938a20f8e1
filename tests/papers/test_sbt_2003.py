import pandas as pd
import pytest

import mselib as mse
from tests.papers.records import check_typed, text_table

# Its tunings and its many scenarios make a small run nearly as slow as the full one.
pytestmark = [pytest.mark.slow, pytest.mark.notebook, pytest.mark.compiled]


def test_only_the_first_fits_are_a_blind_test(full_run):
    findings = text_table(full_run("sbt-2003") / "findings.csv")
    assert findings["role"].value_counts().to_dict() == {"predicted": 9, "informed": 9, "calibrated": 11}
    assert findings["evidence"].str.match(r"It passes in \d of [268] scenarios").all()


def test_a_count_of_scenarios_is_that_of_the_statistics(full_run):
    out = full_run("sbt-2003")
    rows = "statistic == 'AAV' and quantile == 0.5 and scenario.str.endswith('1995')"
    aav = pd.read_csv(out / "statistics.csv").query(rows).set_index(["procedure", "scenario"])["value"]
    passes = (aav["fox06"] < aav["schae08"]).sum()
    found = pd.read_csv(out / "findings.csv", index_col="finding")
    found = found.loc["fox06 has a lower AAV than schae08 [fits to 1995]"]
    assert f"passes in {passes} of 8" in found["evidence"]
    assert found["holds"] == (passes > 4)


def test_the_manual_has_the_runs_numbers(full_run):
    out = full_run("sbt-2003")
    results = mse.open_results(out)
    assert results.sizes["replicate"] >= 400
    verdicts = (
        text_table(out / "tables/verdicts.csv").iloc[:, :4].replace({"\n": ", ", r"\*": r"\\*"}, regex=True)
    )
    first = mse.select(results, procedure="fox06", scenario="h6M10").isel(run=0)
    check_typed(
        "docs/papers/sbt-2003.md",
        *(f"| {' | '.join(row)} |" for row in verdicts.values),
        f"aims at {first['terms'].sel(term='target', decision_year=2002).median():,.0f} t",
        f"the catch of 2001, {first['past_catch'].sel(past_year=2001).mean():,.0f} t",
    )
    r = mse.select(results["terms"].sel(term="r", decision_year=2007), "scenario", procedure="fox06")
    for name, value in r.median("replicate").to_series().filter(regex=r"M\d\d 1995").items():
        assert (value < 1) == name.startswith("h3")
