"""Each figure draws the numbers that it is given."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import mselib as mse
from mselib import plots
from mselib.plots.lettering import font_notice, width_of, wrapped
from mselib.plots.style import keep_colours, png_of

# Replicates 0 to 100 times 1, 2 and 3 in the three years, and doubled for the second procedure.
VALUES = xr.DataArray(
    np.einsum("p,r,y->pry", [1, 2], np.arange(101.0), [1, 2, 3]),
    {"procedure": ["$a_b$", "_b"], "replicate": range(101), "year": [2001, 2002, 2003]},
    attrs={"long_name": "Catch", "units": "t"},
)


def legend_of(figure):
    assert png_of(figure).startswith(b"\x89PNG")
    return [text.get_text().strip() for text in figure.legends[0].get_texts()]


def test_trajectories_draw_the_quantiles_on_a_shared_scale_from_zero():
    figure = plots.trajectories(VALUES, col="procedure", lines=(0.1, 0.5), worms=2, reference=5)
    first, second = figure.axes
    assert [line.get_ydata().tolist() for line in second.lines[2:4]] == [[20, 40, 60], [100, 200, 300]]
    assert first.get_ylim() == second.get_ylim()
    assert (first.get_ylim()[0], first.get_ylabel()) == (0, "Catch (t)")
    assert "10–90% of replicates" in legend_of(figure)


def test_a_procedure_keeps_its_colour_whatever_it_is_drawn_with():
    keep_colours(["other", "_b", "$a_b$"])
    both = plots.trajectories(VALUES, hue="procedure")
    alone = plots.trajectories({"A": VALUES[1:], "B": VALUES[1:]}, col="procedure")
    assert both.axes[0].lines[1].get_color() == alone.axes[0].lines[0].get_color()
    assert both.axes[0].lines[0].get_color() != both.axes[0].lines[1].get_color()
    assert legend_of(both)[:2] == ["$a_b$", "_b"]


def test_a_dimension_with_no_place_is_refused():
    with pytest.raises(mse.MseError, match="no place for procedure"):
        plots.trajectories(VALUES)


def test_histograms_give_percentages_and_lose_no_replicate():
    figure = plots.histograms(VALUES.isel(year=0), hue="procedure", bins=[0, 50, 100], reference=1)
    np.testing.assert_allclose(figure.axes[0].patches[2].get_data().values, [2500 / 101, 7600 / 101])
    assert legend_of(figure) == ["$a_b$", "_b"]


def test_intervals_stand_beside_the_published_ones():
    published = xr.DataArray([[1], [2], [3]], {"quantile": [0.1, 0.5, 0.9], "procedure": ["_b"]})
    figure = plots.intervals(VALUES.isel(year=0), "procedure", published=published, reference=1)
    theirs, _, ours, medians = figure.axes[0].collections
    assert theirs.get_segments()[1][:, 1].tolist() == [1, 3]
    assert ours.get_segments()[1][:, 1].tolist() == [20, 180]
    assert medians.get_offsets()[:, 1].tolist() == [50, 100]
    assert "published" in legend_of(figure)


def test_a_tradeoff_rings_the_points_that_no_other_beats():
    assert plots.unbeaten([1, 2, 2, 3, np.nan], [3, 1, 2, 1, 9]).tolist() == [True, False, True, True, False]
    medians = VALUES.median("replicate")
    figure = plots.tradeoff(medians, -medians.T, marker="year", ringed=medians == 300)
    assert figure.axes[0].collections[-1].get_offsets().tolist() == [[300, -300]]
    assert legend_of(figure)[:3] == ["$a_b$", "_b", "2001"]


def test_kobe_shares_count_the_replicates_in_each_quadrant():
    stock, fishing = VALUES[:1] / 50, xr.full_like(VALUES[:1], 0.5)
    healthy = plots.kobe_by_year(stock, fishing).axes[0].collections[0].get_paths()[0].vertices
    assert healthy[healthy[:, 0] == 2001, 1].max() == pytest.approx(100 * 51 / 101)
    figure = plots.kobe(stock, fishing)
    assert figure.axes[0].lines[0].get_xydata().tolist() == [[1, 0.5], [2, 0.5], [3, 0.5]]
    assert "median in 2003" in legend_of(figure)


def test_a_year_with_no_fishing_pressure_on_record_is_in_no_quadrant():
    stock = xr.full_like(VALUES[:1], 2.0)
    figure = plots.kobe_by_year(stock, xr.full_like(stock, 0.5).where(stock["year"] > 2001))
    corners = np.vstack([band.get_paths()[0].vertices for band in figure.axes[0].collections])
    assert [corners[corners[:, 0] == year, 1].max() for year in (2001, 2002)] == [0, 100]


def test_a_shaded_table_darkens_the_better_value():
    values = xr.DataArray([[1.0, 0.1], [3, 0.4]], {"procedure": ["a", "b"], "statistic": ["catch", "risk"]})
    axes = plots.shaded_table(values, lower_is_better=["risk"]).axes[0]
    assert axes.collections[0].get_array().tolist() == [[0, 1], [1, 0]]
    assert [text.get_text() for text in axes.texts] == ["1", "0.1", "3", "0.4"]


def test_agreement_draws_calibrated_values_hollow():
    rows = {"procedure": ["a", "b"], "published": [1, 2], "reproduced": [1.1, 1.8], "mc_error": [0.1, np.nan]}
    figure = plots.agreement(pd.DataFrame(rows).assign(role=["calibrated", "predicted"]))
    calibrated, predicted = figure.axes[0].lines[:2]
    assert (calibrated.get_markerfacecolor(), predicted.get_xydata().tolist()) == ("white", [[2, 1.8]])
    assert legend_of(figure)[-2:] == ["predicted", "calibrated"]


def test_names_are_wrapped_by_the_room_that_they_take():
    assert wrapped("南の資源を守る管理方式", 8) == "南の資源\nを守る管\n理方式"
    assert wrapped("one two three four five six, gain 2", 10, most_lines=2) == "one two\n…gain 2"
    assert width_of("ab\n資源x") == 5


LONG = [f"{'A rule with a very long and careful name ' * 4}, gain {gain}" for gain in (1, 2)]


@pytest.mark.filterwarnings("error")  # a layout that collapses, or a glyph that is missing
@pytest.mark.parametrize("names", [LONG, ["漁獲量一定方式" * 6, "ミナミマグロ"]], ids=["long", "Japanese"])
def test_awkward_names_stay_inside_the_figure(names):
    values = VALUES.assign_coords(procedure=names)
    medians = values.median("replicate")
    figures = [
        plots.trajectories(values, col="procedure"),
        plots.intervals(values.isel(year=0), "procedure"),
        plots.tradeoff(medians, medians, labels=(names[0], names[0])),
        plots.shaded_table(medians.assign_coords(year=[*names, "x"])),
    ]
    if font_notice(figures[0]):
        pytest.skip("no Japanese font is installed")
    for figure in figures:
        figure.draw_without_rendering()
        drawn, (width, height) = figure.get_tightbbox(), figure.get_size_inches()
        assert min(drawn.x0, drawn.y0, width - drawn.x1, height - drawn.y1) > -0.01
        assert figure.axes[0].get_position().height * height > 0.6


def test_a_character_that_no_font_has_is_named():
    figure = plots.trajectories(VALUES.assign_coords(procedure=["a", "b\U00016f00"]), hue="procedure")
    assert "No installed font has \U00016f00," in font_notice(figure)
