"""From `mse init --assessment` to the report's exhibits, the widgets and advice."""

import pytest
from matplotlib.figure import Figure

import mselib as mse
from mselib.workbook.commands.advise import advice_for
from mselib.workbook.commands.init_assessed import start_assessed
from mselib.workbook.reporting.exhibits import show_fits
from tests.assessed.folders import PLAIN, SEASONAL, ices_written, written
from tests.assessed.test_synthesis import scaled, with_parameter
from tests.widgets.using import error

pytestmark = pytest.mark.usefixtures("few_draws")
FEW = ["replicates=3", "model.years=4"]


def started(tmp_path, *assessments):
    told = start_assessed(tmp_path / "mine", assessments)
    return told, mse.load_study(tmp_path / "mine", FEW)


@pytest.mark.parametrize(
    "write, figures", [(lambda folder: written(folder, SEASONAL), 3), (ices_written, 4)], ids=["SS3", "ICES"]
)
def test_the_study_that_is_written_runs_and_shows_its_checks(tmp_path, write, figures):
    told, study = started(tmp_path, write(tmp_path / "run"))
    assert "The self-check passed" in told
    assert not study.unused
    procedures = {run.candidate.name: run.candidate.untuned for run in study.runs}
    results = mse.simulate(study.model(), procedures, study.schedule())
    assert results.sizes["procedure"] == 6 and not results["fallback"].any()
    shown = []
    show_fits(
        study, lambda figure, caption: shown.append(figure), lambda table, caption: shown.append(caption)
    )
    assert sum(isinstance(each, Figure) for each in shown) == figures
    assert any(str(each).startswith("The self-check passed") for each in shown)


def test_several_folders_make_a_weighted_set_with_uncertainty_where_there_is_any(tmp_path):
    first, second = (
        written(tmp_path / "low"),
        written(tmp_path / "high", PLAIN.but(late_m=1.2, has_old_tables=True)),
    )
    (second / "covar.sso").write_text("Variances are 0.0 for first two elements, so do not write\n")
    (second / "ss3.exe").write_text("not copied")
    told, study = started(tmp_path, first, second / "Report.sso")
    assert study.file.sets == {"reference": {"low": 1, "high": 1}}
    assert [study.settings(name).assessment_uncertainty for name in study.scenarios] == [True, False]
    assert "ss3.exe" not in told and told.count("same stock") == 1


def test_each_regime_gets_a_scenario(tmp_path):
    def shifted(report):
        return with_parameter("SR_regime_BLK1add_2022 0.3")(
            scaled(r"202[2-4] .* Main(?=\n)", 3, 1.35)(report)
        )

    told, study = started(tmp_path, written(tmp_path / "run", edit=shifted, names=["Report.sso"]))
    assert "choose the regime to project" in told
    assert [study.settings(name).regime for name in study.scenarios] == ["virgin", "benchmark", "latest"]


def test_nothing_is_written_for_an_assessment_that_is_refused(tmp_path):
    with pytest.raises(mse.MseError, match="cut short"):
        started(tmp_path, written(tmp_path / "run", edit=lambda report: report[:5000]))
    assert not (tmp_path / "mine").exists()


def test_a_setting_with_no_use_is_reported(tmp_path):
    with pytest.warns(UserWarning, match="fbar_ages is .2, 4., but it plays no part"):
        model = mse.load_model("assessed", assessment=written(tmp_path), regime="latest", fbar_ages=(2, 4))
    assert model.settings.unheeded(model) == [
        "regime: latest is not used, since the assessment has one recruitment regime."
    ]


@pytest.mark.compiled
def test_it_works_in_the_stepper_the_explorer_and_advise(tmp_path):
    _, study = started(tmp_path, written(tmp_path / "run"))
    stepper = mse.stepper(study, "ICES MSY rule")
    assert stepper.forward().step.year == 2026 and not error(stepper)
    explorer = mse.explorer(study)
    explorer.set({"model.recruitment_scale": 0.5})
    assert explorer.results["biomass"].size and not error(explorer)
    (tmp_path / "new.csv").write_text("Year,Catch,Survey,TAC\n2025,1500,20,1500\n")
    found = advice_for(tmp_path / "mine" / "study.yaml", tmp_path / "new.csv", procedure="Constant catch")
    assert (found["year"], found["advice"][0]["tac"]) == (2026, 1500)
