"""The stepper and a whole game, in JupyterLab in Chromium."""

import pytest

from tests.widgets.lab import PATIENCE, jupyter_lab

pytestmark = [pytest.mark.browser, pytest.mark.slow]


@pytest.fixture(scope="module")
def notebook(tmp_path_factory):
    """The outputs of a stepper and of a game, at a laptop's width."""
    from playwright.sync_api import expect

    expect.set_options(timeout=PATIENCE * 1000)
    with jupyter_lab(tmp_path_factory.mktemp("lab")) as run:
        page = run(
            "game",
            'import mselib as mse\nmse.stepper("sbt", "CMP_1", replicate=3)',
            "schedule = mse.Schedule(decisions=[2008], then_every=3, max_change=5000)\n"
            'mse.stepper("sbt", schedule=schedule, manager=True)',
        )
        page.set_viewport_size({"width": 1280, "height": 2200})
        outputs = page.locator(".jp-Cell-outputArea")
        yield outputs.nth(0), outputs.nth(1), expect


def fits(output):
    return output.locator(".mse").evaluate_all(
        "all => all.every(each => each.scrollWidth <= each.clientWidth)"
    )


def test_the_stepper_shows_its_sum_and_goes_forward_and_back(notebook):
    stepper, _, expect = notebook
    heading, sums = stepper.locator(".mse-heading"), stepper.locator(".mse-sums")
    expect(sums).to_contain_text("is held at ceiling")
    first = sums.inner_html()
    assert fits(stepper)
    stepper.get_by_role("button", name="Forward").click()
    expect(heading).to_contain_text("2009")
    expect(sums).to_contain_text("No decision this year")
    stepper.get_by_role("button", name="Back").click()
    expect(heading).to_contain_text("2008")
    assert sums.inner_html() == first


def test_a_whole_game(notebook):
    _, game, expect = notebook
    box, heading = game.get_by_label("TAC", exact=True), game.locator(".mse-heading")
    set_it = game.get_by_role("button", name="Set the TAC")

    def arrive(year, in_force):
        expect(heading).to_contain_text(f"Set the TAC for {year}")
        expect(game.locator(".mse-done")).to_contain_text(f"in force is {in_force} t")
        expect(box).to_have_value("")
        assert game.get_by_text("Spawning biomass").count() == 0

    set_it.click()
    expect(game).to_contain_text("Type a TAC for 2008")
    for year in (2011, 2014):  # the same text twice
        box.press_sequentially("12000")
        box.press("Enter")
        arrive(year, "12,000")
    box.fill("11,000")
    set_it.dblclick()
    expect(game).to_contain_text("Type a TAC for 2017")
    arrive(2017, "11,000")
    box.fill("0")
    set_it.click()
    arrive(2020, "6,000")
    expect(game).to_contain_text("You asked for 0 t in 2017, but the limit on decrease bound")
    assert fits(game)
    box.fill("7000")
    game.get_by_role("button", name="reveal").click()
    expect(game.locator(".mse table")).to_contain_text("CMP_4")
    assert game.get_by_text("Spawning biomass").count() == 1 and fits(game)
    game.get_by_role("button", name="Start again").click()
    arrive(2008, "14,930")
