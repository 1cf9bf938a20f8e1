"""A what-if on a shipped study holds a calibrated constant, or says that it was retuned."""

import pytest

import mselib as mse
from mselib.errors import MseError
from mselib.resources import PARAMS
from mselib.workbook.commands.init import copy_study

pytestmark = pytest.mark.compiled

POACHING = "model.poaching_t=1000"
TUNE = "procedures.OMP2.variants.k.calibrated.tune"


def lobster(*changes, study="lobster-2007", replicates=10):
    return mse.load_study(study, [f"replicates={replicates}", *changes])


def k_of(study, name="OMP2"):
    return study.procedure(name, k="calibrated").alpha_scale


def notices(study):
    return {text.split()[0]: text for text in study.tunings.doubts() if "what-if" in text}


@pytest.fixture(scope="module")
def k():
    return k_of(lobster())


@pytest.mark.parametrize(
    ("changes", "expected"), [([], (0.80, 2003, 0.96)), ([f"{TUNE}.hold=null"], (1.01, 2195, 0.85))]
)
def test_more_poaching_lowers_the_tac_only_while_k_is_held(changes, expected):
    """The released commit gives the same: the first with k typed in, and the second as it stands."""
    study = lobster(POACHING, *changes, replicates=100)
    results = mse.simulate(study.model("full"), study.procedure("OMP2"), study.schedule())
    medians = [study.measures[name](results).median() for name in ("mean_commercial_tac", "recovery")]
    assert (k_of(study), *medians) == pytest.approx(expected, rel=0.005)


@pytest.mark.parametrize(
    "change",
    [
        "scenarios.full.future_growth=low",
        "schedules.yearly.then_every=2",
        "procedures.OMP2.settings.alpha=4000",
        "procedures.OMP2.grid.carry_over=[0.2,0.8]",
        "statistics.mean_commercial_tac.years=[2010,2015]",
    ],
)
def test_every_kind_of_what_if_is_held_and_passed_on(k, change):
    study = lobster(change)
    assert k_of(study) == k_of(study, "OMP1") == k


def test_a_new_target_is_not_ignored(k):
    study = lobster(f"{TUNE}.target=2400")
    assert study.tuning("OMP2").achieved == pytest.approx(2400, rel=0.001) and k_of(study) > k
    assert "alpha_scale of OMP2 (k calibrated)" in notices(study)["Retuned"]


def test_an_edited_copy_holds_k_and_says_what_was_retuned(k, tmp_path):
    copy_study(tmp_path, "lobster-2007")
    path = tmp_path / "study.yaml"
    text = path.read_text("utf-8").replace("stratified: true", "stratified: true, poaching_t: 1000")
    path.write_text(text.replace("title: ", "title: My own "), "utf-8")
    study = lobster(study=path)
    said = notices(study)
    assert f"alpha_scale of OMP2 (k calibrated) = {k:.5g}" in said["Held"]
    assert "RY_full" in said["Retuned"] and "OMP2" not in said["Retuned"]
    assert study.tunings.table().set_index("procedure").at["OMP2 (k calibrated)", "on"] == (
        "full as in lobster-2007"
    )


def test_a_copy_with_no_hold_retunes_and_says_so(k, tmp_path):
    path = tmp_path / "study.yaml"
    text = (PARAMS / "lobster-2007.yaml").read_text("utf-8").replace("hold: lobster-2007", "hold: null")
    path.write_text(text.replace("report: lobster-2007", ""), "utf-8")
    assert notices(lobster(study=path)) == {}
    study = lobster(POACHING, study=path)
    assert k_of(study) > 1.1 * k
    assert list(said := notices(study)) == ["Retuned"] and "OMP2 (k calibrated)" in said["Retuned"]


@pytest.mark.parametrize(
    ("changes", "expected"),
    [
        ([f"{TUNE}.hold=lobster-2008"], 'Did you mean "lobster-2007"'),
        (["scenarios={full: {}, mine: {}}", f"{TUNE}.scenario=mine"], "take out `hold`"),
    ],
)
def test_a_hold_that_cannot_be_kept_is_refused(changes, expected):
    with pytest.raises(MseError, match=expected):
        lobster("runs=[{scenarios: full}]", *changes)


def test_the_explorer_holds_k_and_saves_it(k, tmp_path):
    explorer = mse.explorer(lobster(POACHING), procedure="OMP2 (k calibrated)")
    explorer.set({"model.catch_over_tac": 1.2})
    explorer.save(tmp_path / "saved.yaml")
    saved = mse.load_study(tmp_path / "saved.yaml")
    assert {each.untuned.alpha_scale for each in saved.candidates} == {k}
