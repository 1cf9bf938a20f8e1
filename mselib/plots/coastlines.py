"""Land for a map. The outlines are Natural Earth's at 1:110 million, which are in the public domain."""

from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection

from mselib.loop.arrays import Array
from mselib.plots.style import GREY


def land_outlines() -> list[Array]:
    """The outer ring of each land mass, as rows of degrees east and north."""
    lines = Path(__file__).with_name("land.txt").read_text(encoding="utf-8").splitlines()
    return [np.array(line.split(), dtype=float).reshape(-1, 2) / 10 for line in lines if line[0] != "#"]


def draw_land(axes: Axes, east: tuple[float, float], north: tuple[float, float]) -> None:
    """Make `axes` a map of this range of degrees."""
    axes.add_collection(
        PolyCollection(land_outlines(), facecolors="#e8ebee", edgecolors=GREY, linewidths=0.6)
    )
    axes.set(xlim=east, ylim=north, aspect="equal", xlabel="Degrees east", ylabel="Degrees north")
    axes.grid(False)
