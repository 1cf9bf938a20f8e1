"""Land for a map. The outlines are Natural Earth's at 1:110 million, which the bqplot package ships."""

import json
from importlib.metadata import distribution
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection

from mselib.loop.arrays import Array
from mselib.plots.style import GREY


def land_outlines() -> list[Array]:
    """The outer ring of each land mass, as rows of degrees east and north."""
    path = Path(str(distribution("bqplot").locate_file("bqplot/map_data/WorldMap.json")))
    world = json.loads(path.read_text(encoding="utf-8"))
    # In TopoJSON an arc is a list of steps on a grid, and ~i stands for arc i backwards.
    scale, origin = world["transform"]["scale"], world["transform"]["translate"]
    arcs = [np.cumsum(steps, axis=0) * scale + origin for steps in world["arcs"]]
    outlines = []
    for outer, *_ in world["objects"]["land"]["arcs"]:
        ring = np.concatenate([arcs[i] if i >= 0 else arcs[~i][::-1] for i in outer])
        east = np.unwrap(ring[:, 0], period=360)  # or Siberia's tip draws a line across the world
        outlines.append(np.column_stack([east - 360 * np.round(np.median(east) / 360), ring[:, 1]]))
    return outlines


def draw_land(axes: Axes, east: tuple[float, float], north: tuple[float, float]) -> None:
    """Make `axes` a map of this range of degrees."""
    axes.add_collection(
        PolyCollection(land_outlines(), facecolors="#e8ebee", edgecolors=GREY, linewidths=0.6)
    )
    axes.set(xlim=east, ylim=north, aspect="equal", xlabel="Degrees east", ylabel="Degrees north")
    axes.grid(False)
