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
    part(view, "Procedure").value = "late"
    assert "late failed in 2005: ZeroDivisionError" in error(view)
    assert view.go_to(2009).step.year == 2004


def test_a_procedure_that_cannot_start_leaves_the_picture():
    view = mse.stepper(toy(), {"ok": halve, "broken": lambda data: data["cpue"]})
    chart = page(view).select(".mse-chart")
    part(view, "Procedure").value = "broken"
    assert "cpue is not observed" in error(view)
    assert page(view).select(".mse-chart") == chart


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
    assert "bad failed in 2001" in error(view)
    assert list(view.table()) == ["You", "You (procedure)"]


@pytest.mark.compiled
@pytest.mark.parametrize(("stock", "rival"), [("sbt", "CMP_4"), ("lobster", "OMP_C"), ("skipjack", "BRule")])
def test_every_stock_can_be_stepped_and_managed(stock, rival):
    model = mse.load_model(stock, replicates=2)
    view = mse.stepper(stock, rival)
    for series in part(view, "Show").options:
        part(view, "Show").value = series
        assert len(page(view.forward()).select(".mse-chart")) == 3 and not error(view)
    manager = mse.stepper(model, manager=True)
    assert rival in manager.decide(0.9 * manager.data.tac[0]).reveal().table()
