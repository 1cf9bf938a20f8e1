"""The best trade-offs that a search found."""

from collections.abc import Mapping
from itertools import combinations
from typing import Any

from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from mselib.loop.frontier import Search
from mselib.plots.lettering import wrapped
from mselib.plots.style import GREY, INK, WIDTH, legend, panels


def frontiers(
    searches: Mapping[str, Search], palette: Mapping[str, str], yardsticks: Mapping[str, Mapping[str, float]]
) -> Figure:
    """Each rule's frontier, with a panel for each pair of objectives.

    Args:
        searches: Each rule's finished search, by name. They share their objectives.
        palette: Each one's colour.
        yardsticks: Each yardstick's value of each objective, by name.
    """
    first = next(iter(searches.values()))
    pairs = list(combinations(first.objectives, 2))
    alone = len(pairs) == 1
    figure, grid = panels(1, len(pairs), height=4.4 if alone else 3.2, width=8 if alone else WIDTH)
    for axes, (x, y) in zip(grid[0], pairs, strict=True):
        for name, search in searches.items():
            colour, picks, best = palette[name], search.picks, search.frontier.sort_values(x)
            # With three objectives the frontier is a surface, which a line would misdraw.
            axes.plot(best[x], best[y], ".-" if alone else ".", color=colour, markersize=4, linewidth=1.2)
            fresh, errors = ([picks[f"{each} ({kind})"] for each in (x, y)] for kind in ("fresh", "error"))
            style = {"color": colour, "markerfacecolor": "white", "markersize": 5, "elinewidth": 0.7}
            axes.errorbar(*fresh, xerr=2 * errors[0], yerr=2 * errors[1], fmt="o", **style)
            chosen = search.trials.loc[list(search.chosen.values())]
            axes.scatter(
                chosen[x], chosen[y], 55, colour, marker="D", edgecolors=INK, linewidths=0.7, zorder=4
            )
        for values in yardsticks.values():
            axes.scatter(values[x], values[y], 150, INK, marker="*", zorder=4)
        if any(len(search.frontier) for search in searches.values()):  # a wild trial must not set the scale
            axes.margins(0.12)
            axes.set(xlim=axes.get_xlim(), ylim=axes.get_ylim())
        for name, search in searches.items():
            met = search.trials["met"].astype(bool)
            axes.scatter(*search.trials.loc[met, [x, y]].T.values, 7, palette[name], alpha=0.25, linewidths=0)
            axes.scatter(*search.trials.loc[~met, [x, y]].T.values, 8, GREY, marker="x", linewidths=0.4)
        across, up = (wrapped(f"{each} ({first.summarised[each]})", 60 if alone else 42) for each in (x, y))
        axes.set(xlabel=across, ylabel=up)

    def mark(marker: str, colour: str = GREY, **style: Any) -> Line2D:
        return Line2D([], [], color=colour, marker=marker, linestyle="", **style)

    entries = {name: Line2D([], [], color=colour, linewidth=2) for name, colour in palette.items()}
    entries |= {"chosen": mark("D"), "on fresh replicates": mark("o", markerfacecolor="white")}
    entries |= {"beaten": mark("."), "breaks a limit": mark("x", markersize=4)}
    legend(figure, entries | {name: mark("*", INK, markersize=11) for name in yardsticks})
    return figure
