import pytest

import mselib as mse
from tests.papers.records import check_typed, text_table

pytestmark = [pytest.mark.notebook, pytest.mark.compiled]


def test_a_tac_that_only_dwindles_or_that_rises_again_bears_out_no_claim(small_run):
    findings = text_table(small_run("sbt-2004") / "findings.csv")
    blind = findings.query("role == 'predicted'").set_index("finding")["holds"]
    assert len(blind) == len(findings) / 2 == 6
    assert blind.filter(regex="stops falling|falls for all 30 years").tolist() == ["false", "false"]


@pytest.mark.slow
def test_the_manual_has_the_runs_numbers(full_run):
    out = full_run("sbt-2004")
    holds = (
        text_table(out / "findings.csv").replace({"true": "holds", "false": "fails"}).groupby("role")["holds"]
    )
    pairs = zip(holds.get_group("predicted"), holds.get_group("informed"), strict=True)
    endings = ["`Red_rec`", "wider", "narrower", "deeper", "level", "recovery"]
    run = mse.select(mse.open_results(out), procedure="no adjust", constants="published", scenario="Ref")
    biomass = run["spawning_biomass"]
    check_typed(
        "docs/papers/sbt-2004.md",
        *(
            f"{ending} | {blind} | {informed} |"
            for ending, (blind, informed) in zip(endings, pairs, strict=True)
        ),
        f"g is 0 at {(run['terms'].sel(term='r') <= 1).mean():.0%} of decisions",
        f"B2022/B2004 of {(biomass.sel(year=2022) / biomass.sel(year=2004)).median():.2f}",
    )
