"""Lay data out in panels, by the levels of their dimensions."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from itertools import product
from typing import Any

import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from mselib.errors import MseError
from mselib.plots.lettering import wrapped
from mselib.plots.style import INK, WIDTH, colours, panels

Data = xr.DataArray | Mapping[Any, xr.DataArray]
VARIABLE = "variable"


@dataclass(frozen=True)
class Panel:
    axes: Axes
    data: xr.DataArray
    label: str  # of the variable
    where: Mapping[str, Any]
    is_left: bool
    is_bottom: bool


def label_of(data: xr.DataArray) -> str:
    """An axis label, with units."""
    name, units = data.attrs.get("long_name", data.name or ""), data.attrs.get("units", "1")
    return str(name) if units in ("1", "") else f"{name} ({units})"


def labelled(data: Data) -> dict[str, xr.DataArray]:
    if isinstance(data, xr.DataArray):
        return {label_of(data): data}
    if isinstance(data, xr.Dataset):
        return {label_of(values): values for values in data.values()}
    return {str(label): values for label, values in data.items()}


def levels_of(data: xr.DataArray, dim: str | None) -> list[Any]:
    return [None] if dim is None else data[dim].values.tolist()


def facets(
    data: Data,
    row: str | None,
    col: str | None,
    *,
    wrap: int | None = None,
    height: float | None = None,
    share_y: bool = True,
) -> tuple[Figure, list[Panel]]:
    """Titled panels. Those of one variable share a scale. `wrap` folds a lone `col` into rows."""
    variables = labelled(data)
    if len(variables) > 1 and VARIABLE not in (row, col):
        if row and col:
            raise MseError('With several variables, one of row and col must be "variable".')
        row, col = (row, VARIABLE) if col is None else (VARIABLE, col)
    first = next(iter(variables.values()))
    rows, cols = (list(variables) if dim == VARIABLE else levels_of(first, dim) for dim in (row, col))
    columns = min(wrap or 4, len(cols)) if row is None else len(cols)
    cells = list(product(rows, cols))
    figure, grid = panels(
        -(-len(cells) // columns), columns, height=height, width=WIDTH if columns > 1 else 8
    )

    found: list[Panel] = []
    for position, (axes, (down, across)) in enumerate(zip(grid.flat, cells, strict=False)):
        where = {dim: level for dim, level in ((row, down), (col, across)) if dim}
        label = where.pop(VARIABLE, next(iter(variables)))
        values = variables[label].sel(
            {dim: level for dim, level in where.items() if dim in variables[label].dims}
        )
        is_left = position % columns == 0
        if share_y and (twin := next((panel for panel in found if panel.label == label), None)):
            axes.sharey(twin.axes)
            axes.tick_params(labelleft=is_left or col == VARIABLE)
        if col and (row is None or position < columns):
            axes.set_title(
                wrapped(str(across), 110 // columns if columns > 1 else 90), fontsize=9.5, color=INK
            )
        if row and row != VARIABLE and position % columns == columns - 1:
            side = {
                "xycoords": "axes fraction",
                "textcoords": "offset points",
                "rotation": -90,
                "va": "center",
            }
            axes.annotate(wrapped(str(down), 22), (1, 0.5), (6, 0), fontsize=9.5, color=INK, **side)
        found.append(Panel(axes, values, label, where, is_left, position + columns >= len(cells)))
    for axes in grid.flat[len(cells) :]:
        axes.remove()
    return figure, found


def label_values(panel: Panel, col: str | None = None) -> None:
    """Name the variable on the y axis, unless the panel's title already does."""
    if (
        panel.is_left
        and panel.label.replace(" ", "") != "".join(panel.axes.get_title().split())
        and col != VARIABLE
    ):
        inches = panel.axes.get_position().height * panel.axes.figure.get_figheight()  # type: ignore[union-attr]
        panel.axes.set_ylabel(wrapped(panel.label, max(16, int(15 * inches))))


def by_hue(panel: Panel, hue: str | None, procedures: list[Any]) -> Iterator[tuple[Any, xr.DataArray, str]]:
    """Each level of `hue`, its data and its colour. With no hue, a procedure's panel takes its colour."""
    if hue is None:
        named = panel.data.coords.get("procedure")
        own = named.item() if named is not None and named.ndim == 0 else None
        yield None, panel.data, colours(procedures if own in procedures else [own])[own]
    else:
        for level, colour in colours(levels_of(panel.data, hue), hue).items():
            yield level, panel.data.sel({hue: level}), colour


def procedures_in(panels: list[Panel]) -> list[Any]:
    return list(dict.fromkeys(panel.where["procedure"] for panel in panels if "procedure" in panel.where))


def only(data: xr.DataArray, *dims: str) -> xr.DataArray:
    """The data with just these dimensions, in this order. Any other must have one level."""
    spare = [dim for dim in data.dims if dim not in dims]
    if crowded := [str(dim) for dim in spare if data.sizes[dim] > 1]:
        raise MseError(
            f"The figure has no place for {', '.join(crowded)}. Select one, or make it a row, col or hue."
        )
    return data.squeeze(spare).transpose(*dims)
