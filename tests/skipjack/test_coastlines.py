import pytest
from matplotlib.path import Path

from mselib import plots
from mselib.plots.coastlines import draw_land


@pytest.mark.parametrize(
    ("place", "is_land"),
    [
        ((47, -19), True),
        ((78, 22), True),
        ((80.7, 7.5), True),
        ((135, -25), True),
        ((65, -10), False),
        ((0, 67), False),
    ],
)
def test_known_places_are_on_land_or_at_sea(place, is_land):
    axes = plots.panels()[1][0, 0]
    draw_land(axes, (20, 140), (-40, 35))
    assert (
        any(Path(path.vertices).contains_point(place) for path in axes.collections[0].get_paths()) == is_land
    )
