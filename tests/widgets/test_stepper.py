from dataclasses import dataclass

import numpy as np
import pytest

import mselib as mse
from tests.toy import toy
from tests.widgets.using import error, page, part

SCHEDULE = mse.Schedule(decisions=[2002], then_every=3, max_change=30)


def halve(data):
    return mse.Advice(tac=data.tac / 2, terms={"survey_seen": data.index.latest})


def value(view, quantity):
    return view.table().set_index("quantity").loc[quantity, "value"]


def test_the_buttons_go_forward_and_back():
    view = mse.stepper(toy(), halve, SCHEDULE)
    assert (view.step.year, value(view, "biomass"), value(view, "advice")) == (2002, "990", "50")
    assert "The limit on decrease bound" in page(view).get_text()
    before = page(view)
    part(view, "Forward ▶").click()
    assert view.step.truth["biomass"] == pytest.approx((990 - 70) * 1.1)
    assert "No decision this year" in page(view).get_text()
    part(view, "◀ Back").click()
    assert page(view) == before
    part(view, "Next decision").click()
    assert view.step.year == 2005
    for _ in range(3):
        part(view, "Next decision").click()
    assert view.step.year == 2008 and part(view, "Next decision").disabled
    assert (view.go_to(2010).forward().step.year, view.go_to(2001).back().step.year) == (2010, 2001)


def test_a_chosen_replicate_is_that_of_the_batch():
    model = toy(5, sd=0.3)
    biomass = mse.simulate(model, halve, SCHEDULE)["biomass"].sel(year=2008).values[0]
    view = mse.stepper(model, halve, SCHEDULE, replicate=3, year=2008)
    assert view.step.truth["biomass"] == biomass[3]
    part(view, "Replicate").value = 1
    assert view.step.truth["biomass"] == biomass[1] != biomass[3]
    assert repr(view).startswith("2008: halve, replicate 1\n")


def test_a_procedure_that_fails_can_be_followed_until_it_does():
    view = mse.stepper(toy(), {"ok": halve, "late": lambda data: 1 / (2005 - data.year)}, SCHEDULE)
    view.go_to(2008)
    part(view, "Procedure").value = "late"
    assert part(view, "Year").value == 2004 and page(view).select_one(".mse-heading").text.startswith("2004")
    assert "late failed in 2005: ZeroDivisionError" in error(view)
    assert view.go_to(2009).step.year == part(view, "Year").value == 2004
    part(view, "Procedure").value = "ok"
    assert view.go_to(2009).step.year == 2009


def test_a_procedure_that_cannot_start_leaves_the_picture():
    view = mse.stepper(toy(), {"ok": halve, "broken": lambda data: data["cpue"]})
    chart = page(view).select(".mse-chart")
    part(view, "Procedure").value = "broken"
    assert "cpue is not observed" in error(view)
    assert page(view).select(".mse-chart") == chart and part(view, "Procedure").value == "ok"


def test_each_term_stands_at_its_own_stage():
    @dataclass(frozen=True)
    class Staged:
        def __call__(self, data):
            return mse.Advice(tac=10, terms={"first": 1}, hold=True)

        def constrain(self, advice, data):
            return mse.Advice(tac=advice.tac, terms={"second": 2})

        def allocate(self, advice, data):
            return mse.Advice(tac=advice.tac, terms={**advice.terms, "third": 3})

    table = mse.stepper(toy(), Staged()).table()
    stages = table.set_index("quantity").loc[["first", "second", "third"], "stage"]
    assert stages.tolist() == ["advise", "constrain", "allocate"]
    assert "the procedure keeps it as it is" in table["note"].tolist()


def test_names_stay_text_and_a_static_page_gets_the_picture():
    name = "<img src=x> $a_b$"
    bundle = mse.stepper(toy(), {name: halve})._repr_mimebundle_()
    assert "application/vnd.jupyter.widget-view+json" in bundle
    assert "<svg" in bundle["text/html"] and "<img" not in bundle["text/html"]
    assert name in bundle["text/plain"]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"replicate": 3}, "no replicate 3"),
        ({"year": 1990}, "2001 to 2010"),
        ({"procedure": "IndexSlop"}, 'Did you mean "IndexSlope"'),
        ({"procedure": dict}, "is a class"),
        ({"procedure": 3}, "3 is not a procedure"),
        ({"model": "generic"}, "Name a study file"),
        ({"manager": True, "schedule": mse.Schedule(decisions=[2050])}, "no decision"),
    ],
)
def test_bad_input_is_refused(arguments, message):
    with pytest.raises(mse.MseError, match=message):
        mse.stepper(**{"model": toy()} | arguments)


def test_a_study_brings_its_model_procedures_and_schedule(own_study):
    view = mse.stepper(own_study, "fixed")
    assert part(view, "Procedure").options == ("follow (tuning 1.1)", "follow (tuning 1.10)", "fixed")
    assert view.step.tac == 50 and view.forward().step.advice is None


def test_the_manager_sees_nothing_that_the_data_do_not_show():
    class Richer(type(toy())):
        """Twice the fish, and the same survey until the first decision."""

        def observe(self, state, year):
            return super().observe(state, year) | {"biomass": 2 * state}

    model = toy()
    views = [
        mse.stepper(each, halve, SCHEDULE, manager=True).decide(80)
        for each in (model, Richer(model.settings, model.fit, model.streams))
    ]
    assert page(views[0]) == page(views[1]) and repr(views[0]) == repr(views[1])
    with pytest.raises(mse.MseError, match="hidden"):
        views[0].results  # noqa: B018
    assert page(views[0].reveal()) != page(views[1].reveal())


def test_the_manager_is_limited_and_compared_on_the_same_luck():
    model = toy(4, sd=0.2)
    view = mse.stepper(model, halve, SCHEDULE, replicate=2, manager=True)
    assert "allows from 70 to 130" in page(view).get_text()
    for tac in (0, 75, 90):
        part(view, "TAC").value = tac
        part(view, "Set the TAC").click()
    assert view.results["tac"].sel(procedure="You")[0].values.tolist() == [100, *np.repeat([70, 75, 90], 3)]
    alone = mse.simulate(model, halve, SCHEDULE)
    assert view.table().loc["recovery", "halve"] == model.statistics["recovery"](alone)[0, 2]
    with pytest.raises(mse.MseError, match="no decision left"):
        view.decide(10)
    part(view, "◀ Undo").click()
    assert (view.data.year, view.data.tac) == (2008, 75)
    assert view.reveal().back().data.year == 2008
    part(view, "Start again").click()
    assert view.data.year == 2002


def test_the_manager_reports_a_bad_tac_and_a_rival_that_fails():
    view = mse.stepper(toy(), {"You": halve, "bad": lambda data: 1 / 0}, manager=True)
    part(view, "TAC").value = -1
    part(view, "Set the TAC").click()
    assert "0 or more" in error(view) and view.data.year == 2001
    part(view, "Keep it to the end, and reveal").click()
    assert "0 or more" in error(view)
    part(view, "TAC").value = ""
    part(view, "Keep it to the end, and reveal").click()
    assert "bad failed in 2001" in error(view)
    assert list(view.table()) == ["You", "You (procedure)"]


def game(**limits):
    return mse.stepper(toy(), halve, SCHEDULE.changed(**limits), manager=True)


def tacs(view):
    return view.results["tac"].sel(procedure="You", year=[2002, 2005, 2008]).values[0].tolist()


def test_keeping_it_to_the_end_keeps_the_tac_that_was_typed():
    view = game()
    part(view, "TAC").value = "85"
    part(view, "Keep it to the end, and reveal").click()
    assert tacs(view) == [85, 85, 85]


def test_a_double_click_makes_one_decision_and_an_empty_box_none():
    view = game()
    part(view, "Set the TAC").click()
    assert view.data.year == 2002 and "Type a TAC for 2002" in page(view).get_text()
    part(view, "TAC").value = "85"
    part(view, "Set the TAC").click()
    part(view, "Set the TAC").click()
    assert view.data.year == 2005


@pytest.mark.parametrize(("older", "newer"), [("", "85"), ("85", "85"), ("90", "85"), ("8x", "85")])
def test_enter_sets_the_text_that_the_browser_sends_after_it(older, newer):
    view = game()
    box = part(view, "TAC")
    box.value = older
    box._handle_custom_msg({"event": "submit"}, [])
    if newer != older:
        box.value = newer
    assert (view.data.year, view.data.tac[0], box.value, error(view)) == (2005, 85, "", "")


@pytest.mark.parametrize(
    ("text", "tac"),
    [("1,200", 1200), ("1 200.5", 1200.5), ("1e2", 100), ("1,2", None), ("0,120", None), ("nan", None)],
)
def test_a_typed_tac_is_read_or_refused(text, tac):
    view = game(max_change=None)
    part(view, "TAC").value = text
    part(view, "Set the TAC").click()
    assert (view.data.year, view.data.tac[0]) == ((2005, tac) if tac else (2002, 100))
    assert ("A TAC is a number" in error(view)) == (tac is None)


@pytest.mark.parametrize(
    ("limits", "asked", "room", "said"),
    [
        ({}, 500, "from 70 to 130", "the limit on increase bound, so the TAC was 130 t"),
        ({"min_tac": 90}, 75, "from 90 to 130", "the least TAC bound, so the TAC was 90 t"),
        ({"min_change_percent": 5}, 102, "under 5% is not made", "too small to make, so the TAC was 100 t"),
        ({"max_change": None, "max_decrease_percent": 20}, 0, "allows 80 or more", "so the TAC was 80 t"),
    ],
)
def test_the_manager_is_told_the_limits_and_when_one_bound(limits, asked, room, said):
    view = game(**limits)
    assert room in page(view).get_text()
    assert said in error(view.decide(asked)) and said in repr(view)
    assert not error(view.decide(view.data.tac[0]))


def test_the_lobster_manager_has_the_limit_of_the_rivals():
    view = mse.stepper(mse.load_model("lobster", replicates=1), manager=True)
    before = view.data.tac[0]
    assert view.decide(0).data.tac[0] == pytest.approx(0.9 * before)
    assert view.decide(1e5).data.tac[0] == pytest.approx(0.99 * before)


@pytest.mark.compiled
@pytest.mark.parametrize(("stock", "rival"), [("sbt", "CMP_4"), ("lobster", "OMP2"), ("skipjack", "BRule")])
def test_every_stock_can_be_stepped_and_managed(stock, rival):
    model = mse.load_model(stock, replicates=2)
    view = mse.stepper(stock, rival)
    for series in part(view, "Show").options:
        part(view, "Show").value = series
        assert len(page(view.forward()).select(".mse-chart")) == 3 and not error(view)
    manager = mse.stepper(model, manager=True)
    assert rival in manager.decide(0.9 * manager.data.tac[0]).reveal().table()
