import threading
from dataclasses import dataclass
from typing import Literal

import numpy as np
import pytest

import mselib as mse
from tests.widgets.using import control, error, page, part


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
    box.value = good
    assert not error(explorer)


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


def test_another_stock_starts_a_new_baseline(own_study):
    explorer = mse.explorer(own_study, replicates=2)
    part(explorer, "Stock").value = "lobster-2007"
    table = explorer.statistics
    assert table.loc["tac_commercial_t, A8", "value"] == 1310 and table["value"].equals(table["baseline"])
    assert "its own limit on change" in page(explorer).get_text()


@pytest.mark.compiled
def test_a_grid_starts_from_the_rules_own_defaults():
    settings = mse.explorer("skipjack", "BRule", replicates=2).settings
    assert [settings[f"procedure.{name}"] for name in ("f", "threshold", "limit")] == [0.25, 0.4, 0.05]
