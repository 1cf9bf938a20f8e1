"""Every shipped rule's decision can be redone from what is displayed, without the library's arithmetic."""

import math
import re
from dataclasses import MISSING, dataclass, fields
from functools import cache
from statistics import NormalDist

import numpy as np
import pytest

import mselib as mse
from mselib.loop.declarations import Term, declaration_of, rule, series_needed, setting
from mselib.loop.formulas import work_out
from mselib.loop.worked_sum import worked_sum
from mselib.procedures import standard
from mselib.workbook.studies.user_code import shipped_rules
from tests.procedures.by_hand import decided, observations, series
from tests.toy import toy

RULES = {name: kind for name, kind in shipped_rules().items() if name != "standard.Yardstick"}
PLATEAU = {"plateau_tac": 90, "closed_below": 0.2, "plateau_from": 0.7, "plateau_to": 0.8}
STUDIES = {"sbt": "sbt-2005", "lobster": "lobster-2007", "skipjack": "skipjack"}
VARIANTS = {
    "standard.HockeyStick": [{}, {"estimator": "state_space"}],
    "ices.Rfb": [
        {},
        {"multiplier": 1, "starts_from": "catch"},
        {"stability_clause": False, "index_trigger": 1},
    ],
    "ices.Rb": [{}, {"starts_from": "first_catch"}],
    "ices.Chr": [{}, {"harvest_rate": 150, "discard_survival": 0.5}],
    "ices.MsyRule": [{}, {"b_trigger": 600, "b_limit": 450}],
    "iccat.Swordfish": [{"base_tac": 100, "reference_years": (2005, 2010)}],
    "iccat.Albacore": [{}, {"max_tac": 80, "limits_below_threshold": True}],
    "new_zealand.PlateauStep": [PLATEAU | {"step_width": 0.2, "step_height": 0.05}],
    "new_zealand.PlateauSlope": [PLATEAU | {"half_again_at": 1.5}],
    "lengths.SprTarget": [{"asymptotic_length": 100, "maturity": (50, 55)}],
    "sbt.SmoothedMsy": [{"power": 2, "r_threshold": 1.2}],
    "sbt.FoxWithAdjustment": [{"adjustment": 0.2}],
    "sbt.FoxAndRecruits": [{}, {"cuts_add": False, "ceiling_last": False}],
    "lobster.IndexRatio": [{}, {"split": "whole"}, {"split": "whole", "alpha": 0}],
    "lobster.IndexTrend": [{}, {"index": "all", "drift": -0.3}],
    "skipjack.FRange": [{"f": 0.07}],
    "skipjack.IRate": [{}, {"tac_follows": "raw", "reopens": False, "limit": 0.69}],
    "skipjack.Resolution1602": [{}, {"limit": 0.5, "threshold": 0.6}],
}
CASES = [
    pytest.param(
        name, settings, id=f"{name} {place}", marks=[pytest.mark.compiled] * (family in ("sbt", "skipjack"))
    )
    for name in RULES
    for family in [name.partition(".")[0]]
    for place, settings in enumerate(VARIANTS.get(name, [{}]))
]
CALCULATOR = {
    "clip": lambda value, low, high: min(max(value, low), high),
    "ln": math.log,
    "qnorm": NormalDist().inv_cdf,
    **{name: getattr(math, name) for name in ("exp", "sqrt", "floor")},
}


def calculated(text, names=None):
    for shown, sign in {"×": "*", "−": "-", "^": "**"}.items():
        text = text.replace(shown, sign)
    return eval(text, CALCULATOR | (names or {}))


def redo(worked, settings, schedule):
    """Work down the displayed rows. Only settings, and numbers that are shown with no formula, are taken."""
    known = dict(settings)
    for line, (label, working, value, note) in zip(worked.lines, worked.rows(), strict=True):
        assert "declared formula" not in note, note
        assert line.label != line.name or line.name == "advice", f"{label} is not declared"
        if value == "none":
            continue
        shown = float(value.split()[0].replace(",", "").replace("−", "-"))
        if working:
            names, *_, numbers = [*working.split(" = "), working.split(" = ")[-1]]
            assert calculated(numbers) == pytest.approx(shown, rel=2e-3, abs=2e-4 * scale(numbers)), label
            known[re.sub(r"\W", "_", line.name)] = calculated(
                names, known | (schedule if "schedule" in note else {})
            )
        else:
            known[re.sub(r"\W", "_", line.name)] = line.value
        assert known[re.sub(r"\W", "_", line.name)] == pytest.approx(line.value, rel=1e-6, abs=1e-6), label
    return known


def scale(numbers):
    """A difference of rounded numbers is only as exact as they are."""
    return max(map(float, re.findall(r"\d[\d.]*", numbers))) if "−" in numbers else 0


def made_up(procedure):
    """Three decisions on each of several stocks, from thriving to collapsed, that observe everything."""
    random, years, multiples = np.random.default_rng(4), np.arange(20), np.linspace(0, 2, 5)
    for fall in (-0.05, 0.01, 0.04, 0.08, 0.2):
        memory, tac = {}, 100
        for made in range(3):
            level = np.exp(-fall * years) * random.lognormal(0, 0.15, 20)
            biomass, catch, edges = 700 * level[-1], random.uniform(60, 120, 20), np.arange(0, 120, 10)
            seen = {
                "survey": level,
                "catch": catch,
                "landings": catch * 0.75,
                "discards": catch / 4,
                "mean_length": 30 * level**0.2,
            }
            seen |= {
                "reference_length": [29],
                "growth_rate": [0.1 + 2 * fall],
                "estimated_biomass": [biomass],
            }
            seen |= {"estimated_b_limit": [300], "estimated_depletion": [biomass / 1500]}
            data = observations(
                2021,
                tac,
                *(series(name, 2020, values) for name, values in seen.items()),
                series("forecast_catch", 2021, [biomass * -np.expm1(-0.2 * multiples)], f_multiple=multiples),
                series(
                    "forecast_biomass", 2021, [biomass * np.exp(0.05 - 0.2 * multiples)], f_multiple=multiples
                ),
                series(
                    "length_sample", 2020, [np.exp(-(((edges - 60 + 100 * fall) / 18) ** 2))], length=edges
                ),
                decisions_made=made,
                memory=memory,
            )
            decision = decided(procedure, data, schedule := mse.Schedule(max_change_percent=40, max_tac=150))
            yield worked_sum(procedure, data, decision, unit="t", schedule=schedule), decision, 0, schedule
            memory, tac = decision.memory, decision.control.tac[0]


@cache
def stock(family):
    return mse.load_study(STUDIES[family]).model(replicates=2)


def simulated(procedure, family):
    schedule = (
        mse.Schedule(decisions=[2008], then_every=3, max_change=3000) if family == "sbt" else mse.Schedule()
    )
    for step in mse.steps(stock(family), procedure, schedule):
        for replicate in range(2 if step._decision else 0):
            worked = worked_sum(
                procedure, step.data, step._decision, replicate=replicate, unit="t", schedule=schedule
            )
            yield worked, step._decision, replicate, schedule


@pytest.mark.parametrize(("name", "settings"), CASES)
def test_a_decision_can_be_redone_from_what_is_displayed(name, settings):
    procedure, family, redone = RULES[name](**settings), name.partition(".")[0], 0
    values = {each.name: getattr(procedure, each.name) for each in fields(procedure)}
    decisions = simulated(procedure, family) if family in STUDIES else made_up(procedure)
    for worked, decision, replicate, schedule in decisions:
        known, lines = redo(worked, values, schedule.model_dump()), {line.name: line for line in worked.lines}
        assert known.get("bounded", known["limited"]) == pytest.approx(decision.control.amount[replicate])
        if not (decision.held | decision.fallback)[replicate]:
            redone += 1
            assert lines["limited"].formula
            assert lines["advice"].formula or "constant" in lines["advice"].label
    assert redone >= 5 or name == "standard.ConstantCatch"


@pytest.mark.parametrize("name", RULES)
def test_a_shipped_rule_declares_all_its_settings_and_says_who_uses_it(name):
    kind, declared = RULES[name], declaration_of(RULES[name])
    assert set(declared.settings) == {each.name for each in fields(kind)}
    assert "Used by:" in kind.__doc__
    if not any(each.default is MISSING for each in fields(kind)) and len(declared.terms) > 1:
        assert series_needed(kind())


def last_lines(procedure, **limits):
    schedule = mse.Schedule(**limits)
    step = next(mse.steps(toy(1), procedure, schedule))
    return worked_sum(procedure, step.data, step._decision, unit="t", schedule=schedule).rows()[2:4]


@pytest.mark.parametrize(
    ("tac", "limits", "working", "value"),
    [
        (150, {"max_change": 30, "max_change_percent": 40}, "clip(150, 100 − 30, 100 + 30)", "130 t"),
        (150, {"max_increase_percent": 10}, "min(150, 100 × (1 + 10 / 100))", "110 t"),
        (50, {"max_decrease_percent": 10}, "max(50, 100 × (1 − 10 / 100))", "90 t"),
        (103, {"min_change_percent": 5}, "100", "100 t"),
        (20, {"min_tac": 40}, "max(20, 40)", "40 t"),
    ],
)
def test_the_schedules_limit_that_bound_is_worked_out(tac, limits, working, value):
    last = next(row for row in last_lines(standard.ConstantCatch(tac), **limits) if "2001" in row[0])
    assert last[1].endswith(f"= {working}")
    assert last[2] == value
    assert "the schedule binds" in last[3]


@rule(
    terms={
        "level": Term("<b>index</b> of {years} years"),
        "advice": Term("TAC", "catch", "min(per_unit * level, 1.1 * tac)"),
    }
)
@dataclass(frozen=True)
class Proportional:
    per_unit: float = setting(200.0, "Tonnes for each unit of the index.")
    years: int = 2

    def __call__(self, data):
        level = data.index.last(self.years).mean()
        return mse.Advice(
            tac=np.minimum(self.per_unit * level, 1.1 * data.tac), terms={"level": level, "extra": -1}
        )


class Otherwise(Proportional):
    def __call__(self, data):
        return mse.Advice(tac=7, terms={"level": 0.5})


def shown(procedure):
    data = observations(2021, 100, series("survey", 2020, [0.5, 0.7]))
    return worked_sum(procedure, data, decided(procedure, data), unit="kg")


def test_a_users_rule_reads_as_text_and_as_a_table():
    assert re.sub(r" \.{3,} ", " | ", str(shown(Proportional()))).splitlines() == [
        "TAC in force (tac) | 100 kg",
        "extra | −1",
        "<b>index</b> of 2 years (level) | 0.6",
        "TAC (advice) | 110 kg",
        "    min(per_unit × level, 1.1 × tac) = min(200 × 0.6, 1.1 × 100)",
        "    120 is held at 1.1 × tac",
        "TAC for 2021 (limited) | 110 kg",
        "    advice = 110",
    ]
    assert "&lt;b&gt;index" in shown(Proportional())._repr_html_()


def test_a_formula_that_does_not_give_the_value_is_not_shown_as_if_it_did():
    advice = next(line for line in shown(Otherwise()).lines if line.name == "advice")
    assert (advice.value, advice.working) == (7, "")
    assert advice.note.endswith("gives 100")


@pytest.mark.parametrize("formula", ["open('x')", "level.real", "level +", "other", "level[0]", "level % 2"])
def test_a_formula_is_only_arithmetic_on_what_is_known(formula):
    with pytest.raises(ValueError, match=r"."):
        work_out(formula, {"level": 1.0})
