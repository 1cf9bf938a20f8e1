"""Pick runs out of a study's flat `run` dimension."""

from collections.abc import Sequence
from typing import Any, TypeVar

import numpy as np
import xarray as xr

from mselib.errors import MseError, unknown

Results = TypeVar("Results", bound=xr.Dataset | xr.DataArray)


def axes_of(results: xr.Dataset | xr.DataArray) -> dict[str, xr.DataArray]:
    """The coordinates that label the runs."""
    return {str(name): coord for name, coord in results.coords.items() if coord.dims == ("run",)}


def as_levels(levels: Any) -> list[str]:
    """One level of an axis, or several, as text."""
    return [str(level) for level in np.atleast_1d(np.array(levels, dtype=object))]


def select(results: Results, by: str | Sequence[str] = (), **where: Any) -> Results:
    """Pick runs out of a study's results, and turn their labels into dimensions.

    `select(results["catch"], by=["procedure", "schedule"], scenario="refset", tuning="1.1")`

    Args:
        results: A Dataset or DataArray with a `run` dimension, as from `open_results`.
        by: The axes that become dimensions. Together they must tell the chosen runs apart.
        **where: For any axis, one level, or a list of them in the order wanted. A run that lacks the axis, as
            a control lacks a tuning, matches any level of it.

    Returns:
        The chosen runs, with the axes of `by` first and in place of `run`. Combinations that were not run are
        NaN.
    """
    axes = {name: coord.values.astype(str) for name, coord in axes_of(results).items() if name != "run"}
    by = [by] if isinstance(by, str) else list(by)
    for axis in [*by, *where]:
        if axis not in axes:
            raise unknown("an axis of these results", axis, axes)
    wanted = {axis: as_levels(levels) for axis, levels in where.items()}
    keep = np.ones(results.sizes["run"], dtype=bool)
    for axis, levels in wanted.items():
        for level in levels:
            if level not in axes[axis]:
                raise unknown(f"a {axis} of these results", level, dict.fromkeys(filter(None, axes[axis])))
        keep &= np.isin(axes[axis], [*levels, ""])
    if not keep.any():
        raise MseError(f"No run has {', '.join(f'{axis} {levels}' for axis, levels in where.items())}.")
    chosen: Any = results.isel(run=np.flatnonzero(keep))
    return _unstacked(chosen, by, list(axes), wanted) if by else chosen


def _unstacked(chosen: Any, by: list[str], axes: list[str], wanted: dict[str, list[str]]) -> Any:
    columns = [chosen[axis].values.astype(str).tolist() for axis in by]
    if len(set(zip(*columns, strict=True))) < chosen.sizes["run"]:
        varying = [axis for axis in axes if axis not in by and len(set(chosen[axis].values) - {""}) > 1]
        raise MseError(f"Several runs share one {' and '.join(by)}. Choose a {' and a '.join(varying)} too.")
    order = {
        axis: [level for level in dict.fromkeys([*wanted.get(axis, []), *column]) if level in column]
        for axis, column in zip(by, columns, strict=True)
    }
    chosen = chosen.drop_vars([name for name in [*axes, "run"] if name not in by], errors="ignore")
    crossed = chosen.swap_dims(run=by[0]) if len(by) == 1 else chosen.set_index(run=by).unstack("run")
    return crossed.sel(order).transpose(*by, ...)
