"""The explorer as a user meets it: in JupyterLab, in Chromium, with no network."""

import re

import pytest

from mselib.resources import shipped_studies
from tests.studies import run_mse, write_study
from tests.widgets.lab import OWN_MODEL, PATIENCE, assert_nothing_is_cut_off, jupyter_lab

pytestmark = [pytest.mark.browser, pytest.mark.slow]


@pytest.fixture(scope="module")
def expect():
    from playwright.sync_api import expect

    expect.set_options(timeout=PATIENCE * 1000)
    return expect


@pytest.fixture(scope="module")
def lab(tmp_path_factory):
    with jupyter_lab(tmp_path_factory.mktemp("lab")) as run:
        yield run


def type_in(page, setting, text):
    page.locator(f".mse-{setting} input").fill(text)
    page.keyboard.press("Enter")


def test_moving_a_control_changes_the_explorers_numbers(lab, expect, tmp_path):
    page = lab("explorer", 'import mselib as mse\nmse.explorer("sbt", "CMP_3", replicates=100)')
    now, baseline = (page.locator(".mse tr", has_text="B2022/B2004").locator("td").nth(n) for n in (1, 2))
    first = now.inner_text()
    assert baseline.inner_text() == first

    page.locator(".mse-deepest_cut .noUi-handle").hover()
    page.mouse.down()
    track = page.locator(".mse-deepest_cut .noUi-base").bounding_box()
    page.mouse.move(track["x"] + 0.2 * track["width"], track["y"], steps=10)
    expect(now).not_to_have_text(first)  # with the slider still held
    page.mouse.up()
    # Until the slider's last place has been drawn, the kernel may still write in the box.
    legend = page.locator(".mse-legend", has_text="Now:")
    expect(legend).to_contain_text(re.compile(r"deepest_cut 0\.(29|3|31)\b"))
    assert baseline.inner_text() == first

    type_in(page, "deepest_cut", "0.6123")  # between two of the slider's notches
    expect(legend).to_contain_text("deepest_cut 0.6123")
    good = now.inner_text()
    assert float(good.split()[0]) > float(first.split()[0])

    type_in(page, "deepest_cut", "-1")
    expect(page.locator(".mse-error")).to_contain_text("deepest_cut is -1")
    expect(page.locator(".mse-deepest_cut .mse--fault")).to_be_in_viewport()
    expect(page.locator(".mse-deepest_cut input")).to_have_css("background-color", "rgb(253, 240, 232)")
    assert now.inner_text() == good and page.locator(".mse-chart").count() == 2

    page.get_by_role("button", name="Reset").click()
    expect(now).to_have_text(first)

    help_text = page.locator(".mse-gain .mse--help")
    expect(help_text).to_be_hidden()
    page.locator(".mse-gain .mse--label").hover()
    expect(help_text).to_be_in_viewport(ratio=1)
    expect(help_text).to_contain_text("Unit: years")

    type_in(page, "gain", "4")
    expect(legend).to_contain_text("gain 4")
    page.locator(".mse--explorer").screenshot(path=tmp_path / "explorer.png")
    page.get_by_role("button", name="Trade-offs").click()
    page.locator(".mse--point[title*='deepest_cut 0.6123']").press("Enter")  # others may cover it
    expect(now).to_have_text(good)
    page.locator(".mse--point[title*='gain 4']").click()
    expect(legend).to_contain_text("gain 4")
    expect(page.locator(".mse-deepest_cut input")).to_have_value("0.75")
    page.screenshot(path=tmp_path / "trade-offs.png")
    page.close()


def test_every_stock_fits_a_laptop_with_the_file_browser_open(lab, expect, tmp_path):
    assert run_mse("init", tmp_path / "assessed", "--assessment", "example").returncode == 0
    own = [str(write_study(tmp_path / "generic")), str(tmp_path / "assessed"), str(OWN_MODEL)]
    studies = [*shipped_studies(), *own]
    # A moved control fills the column of changes.
    cell = "mse.explorer({!r}, replicates=4).set({{'schedule.max_tac': 1, 'schedule.cut': 1}})"
    effort = "mse.explorer('skipjack', 'BRule', replicates=4).set({'procedure.f': 0.4})"
    page = lab("stocks", "import mselib as mse", *map(cell.format, studies), effort)
    expect(page.locator(".mse--explorer .mse-what-if")).to_have_count(len(studies) + 1)
    expect(page.locator("#filebrowser")).to_be_visible()
    for width in (1366, 1280):
        page.set_viewport_size({"width": width, "height": 800})
        for explorer in page.locator(".mse--explorer").all():
            explorer.evaluate("each => each.scrollIntoView()")
            assert_nothing_is_cut_off(explorer)
        page.screenshot(path=tmp_path / f"{width}.png")

    bluefin = page.locator(".mse--explorer").nth(studies.index("sbt-2005"))
    bluefin.locator(".mse-catch_over_tac").evaluate("each => each.scrollIntoView({block: 'end'})")
    page.screenshot(path=tmp_path / "lowest-slider.png")
    expect(bluefin.locator(".mse-chart").first).to_be_in_viewport(ratio=0.95, timeout=10_000)
    page.close()
