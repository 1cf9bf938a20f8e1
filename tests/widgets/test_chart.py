import re

import numpy as np
from bs4 import BeautifulSoup
from hypothesis import given
from hypothesis import strategies as st

from mselib.widgets.chart import Chart, ticks


@given(st.floats(-1e12, 0), st.floats(1e-9, 1e12))
def test_a_few_ticks_enclose_the_values(low, high):
    levels, slack = ticks(low, high), 1e-8 * (high - low)
    assert levels[0] <= low + slack and levels[-1] >= high - slack
    assert 2 <= len(levels) <= 9


def test_ticks_are_round():
    assert ticks(0, 14930) == [0, 5000, 10000, 15000]
    assert ticks(0, 0)[-1] == 1


def test_a_point_is_drawn_at_its_labels():
    chart = Chart("Catch", (2000, 2020))
    chart.add("dots", [1990, 2010, 2011], [9e9, 2e6, 3e6], "red")
    svg = BeautifulSoup(chart.html(), "html.parser")
    point = svg.find("circle")
    assert point["cx"] == svg.find("text", string="2010")["x"]
    assert abs(float(point["cy"]) - float(svg.find("text", string="2M")["y"])) < 5
    assert len(svg.find_all("circle")) == 2


def test_a_missing_year_breaks_a_line():
    chart = Chart("Index", (2000, 2004))
    chart.add("line", range(2000, 2005), [1, 2, np.nan, 2, 1], "red")
    chart.add("line", [2000], [np.nan], "blue", "nothing")
    html = chart.html()
    assert re.search(r'd="M\S+ \S+M\S+ \S+" fill="none" stroke="red"', html)
    assert "nan" not in html and "nothing" not in html
