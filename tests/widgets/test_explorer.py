import sys
import threading
import types
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

import ipywidgets as ui
import numpy as np
import pytest

import mselib as mse
from mselib.widgets.explorer_picture import rounded
from mselib.widgets.view import offer
from tests.widgets.using import control, error, marked, page, part, remark


@dataclass(frozen=True)
class EveryKind:
    share: float = 0.8
    years: int = 3
    since: int = 2010
    drift: float = -0.02
    knots: tuple[float, float] = (0.1, 0.5)
    mean: Literal["plain", "geometric"] = "plain"
    cautious: bool = False
    cap: float | None = None
    weights: dict | None = None
    interval: int = 2

    def __call__(self, data):
        return data.tac * self.share


def test_the_numbers_are_those_of_plain_code(explorer, own_study):
    changes = {"scenario": "poor", "procedure.gain": 1.3, "model.catch_over_tac": 1.2}
    explorer.set(changes | {"schedule.then_every": 3, "schedule.cut": 9, "schedule.cut_year": 2021})
    plain = mse.simulate(
        own_study.model("poor", catch_over_tac=1.2),
        lambda data: 60 * 1.3 * (data.index.latest / data.index[2019]),
        mse.Schedule(then_every=3, max_change_percent=30, cuts={2021: 9}),
    )
    assert np.array_equal(explorer.results["biomass"], plain["biomass"])
    depletion = (plain["biomass"][0, :, -1] / plain["b0"]).values
    expected = np.quantile(depletion, [0.5, 0.1, 0.9])
    assert explorer.statistics.loc["B/B0", ["value", "10%", "90%"]].tolist() == pytest.approx(expected)
    assert f"{expected[0]:.4g}" in page(explorer).find("table").get_text()
    risk = (plain["b_over_bmsy"].min("year") < 0.8).mean()
    assert explorer.statistics.loc["risk", "value"] == risk


def test_the_baseline_stays_until_it_is_pinned(explorer):
    first = explorer.statistics["value"]
    assert not page(explorer).select(".mse-chart [stroke-dasharray]")  # a baseline is drawn once it differs
    control(explorer, "gain")[0].value += 30
    assert explorer.settings["procedure.gain"] == 1.1 and control(explorer, "gain")[1].value == "1.1"
    moved = explorer.statistics
    assert len(page(explorer).select(".mse-chart [stroke-dasharray]")) == 2
    assert moved["baseline"].equals(first) and moved.loc["peak", "value"] > first["peak"]
    part(explorer, "Pin as baseline").click()
    part(explorer, "Reset").click()
    assert explorer.statistics["value"].equals(first)
    assert explorer.statistics["baseline"].equals(moved["value"])


def test_values_that_a_slider_passes_while_it_is_busy_are_dropped(own_study):
    busy, go_on, tried = threading.Event(), threading.Event(), []

    def rule(data, tonnes=50.0):
        if tonnes not in tried:
            tried.append(tonnes)
        if tonnes == 51:
            busy.set()
            go_on.wait(60)
        return tonnes

    explorer = mse.explorer(own_study, rule)
    slider = control(explorer, "tonnes")[0]
    slider.value += 1
    assert busy.wait(60)
    for _ in range(20):
        slider.value += 1
    go_on.set()
    assert explorer.settings["procedure.tonnes"] == 71
    assert tried == [50, 51, 71]


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("gain", "lots", "gain should be a valid number"),
        ("gain", "", "gain should be a valid number"),
        ("gain", "nan", "gain should be a finite number"),
        ("then_every", "0", "then_every should be greater than or equal to 1"),
        ("then_every", "1.5", "then_every should be a valid integer"),
        ("cut", "-5", "cut should be greater than or equal to 0"),
        ("recruitment_scale", "-1", "recruitment_scale"),
    ],
)
def test_a_setting_that_cannot_work_leaves_the_last_good_picture(explorer, name, text, message):
    charts, box = page(explorer).select(".mse-chart"), control(explorer, name)[1]
    good, box.value = box.value, text
    assert message in error(explorer)
    assert page(explorer).select(".mse-chart") == charts
    assert marked(explorer, "mse--marked") == marked(explorer, f"mse-{name}")
    assert message in remark(explorer, name)
    box.value = good
    assert not error(explorer) and not marked(explorer, "mse--marked")


def test_each_kind_of_setting_gets_a_control(own_study):
    explorer = mse.explorer(own_study, EveryKind())
    typed = {"share": "7.25", "knots": "0.2, 1", "mean": "geometric", "cautious": True, "cap": "40"}
    for name, value in typed.items():
        control(explorer, name)[-1].value = value
    control(explorer, "years")[0].value += 1
    got = [explorer.settings[f"procedure.{name}"] for name in [*typed, "years"]]
    assert got == [7.25, (0.2, 1), "geometric", True, 40, 4]
    assert "schedule.then_every" not in explorer.settings
    assert "its own interval" in page(explorer).get_text()
    with pytest.raises(mse.MseError, match="one of plain, geometric"):
        explorer.set({"procedure.mean": "median"})


def test_another_procedure_keeps_the_other_controls(explorer):
    explorer.set({"model.recruitment_scale": 0.9, "schedule.max_change": 5})
    part(explorer, "Procedure").value = "fixed"
    settings = explorer.settings
    assert "procedure.gain" not in settings and settings["procedure.tonnes"] == 50
    assert (settings["model.recruitment_scale"], settings["schedule.max_change"]) == (0.9, 5)


def test_the_button_tunes_to_a_target(explorer):
    explorer.set({"procedure": "fixed", "schedule.max_change_percent": None})
    part(explorer, "until").value = "peak"
    part(explorer, "is").value = 33.3
    part(explorer, "Tune").click()
    assert explorer.settings["procedure.tonnes"] == pytest.approx(33.3, rel=1e-3)
    assert "On fresh replicates" in page(explorer).get_text()
    part(explorer, "is").value = -1
    part(explorer, "Tune").click()
    assert "cannot be tuned to -1" in error(explorer)


def test_unusable_advice_is_counted_and_names_stay_text(own_study):
    explorer = mse.explorer(own_study, {"<i>mine</i>": lambda data: -1})
    assert "36 of 36 decisions gave unusable advice" in page(explorer).get_text()
    assert "<i>mine</i>" in page(explorer).get_text() and not page(explorer).find("i")
    part(explorer, "Tune").click()
    assert "no number to tune" in error(explorer)


def test_bad_input_is_refused(explorer, own_study):
    for action, message in [
        (lambda: mse.explorer(own_study, scenario="pour"), 'Did you mean "poor"'),
        (lambda: mse.explorer(own_study, "folow"), 'Did you mean "follow"'),
        (lambda: explorer.set({"schedule": "never"}), "is not a schedule"),
        (lambda: explorer.set({"procedure.gian": 1}), 'Did you mean "procedure.gain"'),
        (lambda: explorer.tune("gain", "B/B1", 1), 'Did you mean "B/B0"'),
        (lambda: explorer.set({"schedule.cut": 1, "schedule.cut_year": 1990}), "runs from 2020 to 2025"),
    ]:
        with pytest.raises(mse.MseError, match=message):
            action()


def test_each_stock_keeps_its_own_state_and_baseline(own_study):
    explorer = mse.explorer(own_study, "fixed", replicates=2).set({"procedure.tonnes": 45}).pin()
    left = explorer.set({"scenario": "poor", "procedure.tonnes": 55}).statistics
    part(explorer, "Stock").value = "lobster-2007"
    table = explorer.statistics
    assert table.loc["tac_commercial_t, A8", "value"] == 1310 and table["value"].equals(table["baseline"])
    assert "its own limit on change" in page(explorer).get_text()
    part(explorer, "Stock").value = own_study.name
    assert explorer.statistics.equals(left) and left.loc["peak", "baseline"] < left.loc["peak", "value"]


@pytest.mark.compiled
def test_a_grid_starts_from_the_rules_own_defaults():
    settings = mse.explorer("skipjack", "BRule", replicates=2).settings
    assert [settings[f"procedure.{name}"] for name in ("f", "threshold", "limit")] == [0.25, 0.4, 0.05]


def test_another_scenario_keeps_what_was_moved_until_a_reset(explorer):
    explorer.set({"model.catch_over_tac": 1.2}).set({"scenario": "poor"})
    assert [explorer.settings[f"model.{name}"] for name in ("catch_over_tac", "recruitment_scale")] == [
        1.2,
        0.7,
    ]
    part(explorer, "Reset").click()
    assert explorer.set({"scenario": "base"}).settings["model.catch_over_tac"] == 1


def test_a_multiplier_may_be_typed_by_year(explorer, own_study):
    control(explorer, "recruitment_scale")[1].value = "2022: 0.5, 2024: 1"
    model = own_study.model(recruitment_scale={2022: 0.5, 2024: 1})
    plain = mse.simulate(model, own_study.procedure("follow"), own_study.schedule())
    assert np.array_equal(explorer.results["biomass"], plain["biomass"])


def test_a_move_that_changes_nothing_says_so(explorer):
    explorer.set({"procedure": "fixed", "schedule.max_change": 500, "model.observation_sd_scale": 2})
    explorer.set({"procedure.tonnes": 40})
    assert "tonnes 40; max_change 500 (no effect); observation_sd_scale 2 (no effect)" in repr(explorer)
    assert "binds at no decision" in remark(explorer, "max_change")
    assert "does not depend on these errors" in remark(explorer, "observation_sd_scale")
    assert "there is no cut" in remark(explorer, "cut_year")
    explorer.set({"schedule.max_change": 5})
    assert "max_change 5; " in repr(explorer) and not remark(explorer, "max_change")


@pytest.mark.compiled
@pytest.mark.parametrize("procedure", ["BRule", "ConstEffort"])
def test_under_effort_every_control_changes_a_result_or_says_why_not(procedure):
    explorer = mse.explorer("skipjack", procedure, replicates=2)
    assert "no TAC" in remark(explorer, "max_change")
    first = explorer.results["catch"]
    moves = {"schedule.max_change": 10, "schedule.cut": 1e4, "model.catch_over_tac": 1.3}
    moves |= {"model.observation_sd_scale": 2, "model.recruitment_scale": 0.8}
    for name, value in moves.items():
        start = explorer.settings[name]
        is_same = explorer.set({name: value}).results["catch"].equals(first)
        assert is_same == remark(explorer, name.partition(".")[2]).startswith("No effect"), name
        explorer.set({name: start})


def test_a_control_is_made_from_its_declaration_and_its_slider_stays_valid(own_study):
    @mse.rule()
    @dataclass(frozen=True)
    class Ramp:
        low_tac: float = mse.setting(40.0, "The least <catch>. Seldom set.", "assumed", unit="catch", gt=0)
        high_tac: float = mse.setting(50.0, "The greatest.", unit="catch", le=80)

        def __post_init__(self):
            if self.low_tac >= self.high_tac:
                raise ValueError("the wrong way round")

        def __call__(self, data):
            return (self.low_tac + self.high_tac) / 2

    def at_end(name, end):
        slider = control(explorer, name)[0]
        slider.value = getattr(slider, end)
        return explorer.settings[f"procedure.{name}"]

    explorer = mse.explorer(own_study, Ramp())
    label = page(explorer).select_one(".mse--label")
    assert (label.b.text, label.small.text) == ("Low TAC", "The least <catch>")
    assert "Seldom set. Unit: catch units. It must be above 0. It starts at 40." in label.span.text
    ends = [("low_tac", "max"), ("high_tac", "max"), ("low_tac", "max"), ("low_tac", "min")]
    assert [at_end(*each) for each in ends] == [49, 80, 79, 1]


def test_a_tuning_shows_its_trials_and_can_be_stopped(own_study):
    busy, go_on = threading.Event(), threading.Event()

    def rule(data, tonnes=50.0):
        if tonnes != 50:
            busy.set()
            go_on.wait(60)
        return tonnes

    explorer = mse.explorer(own_study, rule)
    part(explorer, "until").value, part(explorer, "is").value = "peak", 60
    stop = part(explorer, "Stop")
    assert stop.disabled
    for _ in range(2):
        part(explorer, "Tune").click()
    assert busy.wait(60)
    assert not stop.disabled and "Tuning tonnes: trial 2" in explorer._message.value
    stop.click()
    go_on.set()
    assert "was stopped" in error(explorer)
    assert explorer.settings["procedure.tonnes"] == 50 and stop.disabled

    explorer.tune("tonnes", "B/B0", target := float(explorer.statistics.loc["B/B0", "value"]))
    explorer.set({"procedure.tonnes": 45})
    assert [part(explorer, label).value for label in ("Move", "until", "is")] == ["tonnes", "B/B0", target]


def test_menus_show_keys_in_words_and_keep_them_as_values():
    menu = ui.Dropdown()
    offer(menu, ["mean_tac_t", "aav_pct, north", "B2022/B2004", "P(green)", "risk", "Risk"], "aav_pct, north")
    shown = ["Mean TAC (t)", "AAV (%), north", "B2022/B2004", "P(green)", "risk", "Risk"]
    assert [label for label, _ in menu.options] == shown and menu.value == "aav_pct, north"


def test_every_state_is_a_point_that_leads_back_to_it(explorer):
    first, table = explorer.settings, explorer.statistics
    explorer.set({"procedure.gain": 1.2}).set({"procedure": "fixed", "scenario": "poor", "schedule.cut": 3})
    last = explorer.settings
    marked(explorer, "mse--right")[0].children[0].children[0].value = "Trade-offs"
    part(explorer, "Across").value = "peak"
    points = marked(explorer, "mse--point")
    assert len(points) == 3 and marked(explorer, "mse--now") == points[2:]
    low, high = (float(point.layout.left.rstrip("%")) for point in points[:2])
    assert low < high and "gain 1.2" in points[1].tooltip  # a higher gain has a higher peak
    points[0].click()
    assert explorer.settings == first and explorer.statistics.equals(table)
    points[2].click()
    assert explorer.settings == last and len(marked(explorer, "mse--point")) == 3


@pytest.mark.parametrize("place", ["Colab", "ipykernel 7.0.0"])
def test_where_a_thread_cannot_draw_it_computes_inline(own_study, monkeypatch, place):
    if place == "Colab":
        monkeypatch.setitem(sys.modules, "google.colab", types.ModuleType("google.colab"))
    else:
        monkeypatch.setattr("ipykernel.__version__", "7.0.0")
    threads = set()

    def rule(data, tonnes=50.0):
        threads.add(threading.get_ident())
        return tonnes

    explorer = mse.explorer(own_study, rule)
    control(explorer, "tonnes")[0].value += 5
    assert explorer.settings["procedure.tonnes"] == 55 and threads == {threading.get_ident()}
    with pytest.raises(mse.MseError, match="tonnes should be a valid number"):
        explorer.set({"procedure.tonnes": "lots"})


def test_a_study_is_found_from_where_jupyter_started(tmp_path, monkeypatch):
    home = Path(__file__).parents[1]
    monkeypatch.setenv("PWD", str(home))
    monkeypatch.chdir(tmp_path)
    assert mse.explorer("own_model/study.yaml", replicates=2).settings["procedure"] == "Constant"
    with pytest.raises(mse.MseError, match="A relative path starts from"):
        mse.explorer("nowhere.yaml")


def test_large_numbers_are_rounded():
    shown = [rounded(value) for value in (0.123456, 1310.4, 429_564.2, 999_700, -1_234_567, 2.5e15, np.inf)]
    assert shown == ["0.1235", "1,310", "430,000", "1M", "-1.23M", "2.5e+15", "inf"]
