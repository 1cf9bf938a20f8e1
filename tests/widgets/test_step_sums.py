"""The sums on the stepper's screen and in a step's table close, and name every limit that bound."""

import re

import numpy as np
import pytest

import mselib as mse
from mselib.procedures import lobster, sbt, skipjack, standard
from tests.procedures.test_worked_sums import calculated
from tests.toy import toy
from tests.widgets.using import page, part

BLUEFIN = mse.Schedule(decisions=[2008], then_every=3, max_change=5000)


def screen(view):
    """Each row's name, with its text and its number."""
    rows = {}
    for said, value in (row.select("td") for row in page(view).select(".mse-sums tr") if row.td):
        name = said.code.text if said.code else next(said.strings)
        rows[name] = (
            said,
            float(value.text.split()[0].replace(",", "").replace("−", "-").replace("none", "nan")),
        )
    return rows


def redone(view):
    """Check each sum on the screen with a calculator, and count them."""
    sums = [(div.text, value) for said, value in screen(view).values() for div in said("div") if not div.em]
    for text, value in sums:
        numbers = text.split(" = ")[-1]
        largest = max(map(float, re.findall(r"\d[\d.]*", numbers)))
        assert calculated(numbers) == pytest.approx(value, rel=2e-3, abs=2e-4 * largest * ("−" in numbers)), (
            text
        )
    return len(sums)


def test_the_table_and_the_screen_work_out_the_rule_and_the_limit():
    view = mse.stepper(toy(), standard.IndexSlope(multiplier=2), mse.Schedule(decisions=[2003], max_change=7))
    notes = view.table().set_index("quantity")["note"]
    assert "tac × multiplier × max(1 + gain × slope, 0) = 100 × 2 ×" in notes["advice"]
    assert "100 − 7, 100 + 7)" in notes["limited"] and notes["tac_in_force"] == "TAC in force (t)"
    assert "100 + 7)" in " ".join(str(view.step).split()) and "100 + 7)" in view.table()._repr_html_()
    assert redone(view) == 4 and screen(view)["TAC for 2003"][1] == 107


def test_a_catch_that_is_not_the_tac_is_accounted_for():
    view = mse.stepper(toy(), lambda data: mse.Advice(tac=80, measures={"closed_share": 0.25}))
    assert screen(view)["Sought beyond what was allowed"][1] == -20


@pytest.mark.compiled
@pytest.mark.parametrize(
    ("stock", "rule", "replicate", "limit"),
    [
        ("sbt", sbt.FoxAndRecruits(), 3, "is held at ceiling"),
        ("sbt", sbt.SmoothedFox(), 3, "is held at tac"),
        ("sbt", sbt.TrendAndRecruits(), 3, "is held at recruits"),
        ("lobster", lobster.ModelBased(), 0, "is held at (1"),
        ("skipjack", skipjack.FRange(), 0, "is held at 1 + max_change"),
        ("skipjack", skipjack.IRate(), 0, "A new TAC starts 3 months into the year"),
    ],
)
def test_every_decision_on_the_screen_can_be_redone(stock, rule, replicate, limit):
    model = mse.load_model(stock, replicates=4)
    view, text = mse.stepper(model, rule, BLUEFIN if stock == "sbt" else None, replicate=replicate), ""
    for _ in range(4):
        assert redone(view) >= 2
        table = view.table().query("stage in ('observe', 'advise')")
        assert table["quantity"].is_unique and "overrun" not in view.table()["quantity"].tolist()
        text += page(view).get_text()
        part(view, "Next decision").click()
    assert limit in text


@pytest.mark.compiled
def test_brules_status_stands_beside_only_the_estimate_that_it_is():
    rows = screen(mse.stepper(mse.load_model("skipjack", replicates=1), skipjack.BRule()))
    [seen] = [value for name, (_, value) in rows.items() if ", for 20" in name]
    assert np.isclose(seen, rows["status"][1])
