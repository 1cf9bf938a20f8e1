"""The widgets as a user meets them: in JupyterLab, in Chromium, with no network."""

import re

import pytest

from tests.widgets.lab import PATIENCE, jupyter_lab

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


def test_moving_a_control_changes_the_explorers_numbers(lab, expect):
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
    assert now.inner_text() == good and page.locator(".mse-chart").count() == 2

    page.get_by_role("button", name="Reset").click()
    expect(now).to_have_text(first)
    page.get_by_label("Stock").select_option("lobster-2007")
    expect(page.locator(".mse-commercial_t input")).to_have_value("2200")
    expect(legend).to_contain_text("CC2200")
