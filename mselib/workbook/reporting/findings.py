"""A paper's claims as we computed them, and how sure each verdict is."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import ArrayLike

from mselib.errors import MseError, unknown
from mselib.words import counted
from mselib.workbook.reporting.agreement import ERRORS_EITHER_WAY, ROLES

_RESAMPLES = 200
_VALUES_AT_ONCE = 4_000_000  # bounds the memory
_CLOSE = "This is within Monte Carlo error of its threshold, so another seed could turn it."


class _Finding(NamedTuple):
    finding: str
    holds: bool
    evidence: str
    role: str | None
    within_mc_error: bool | None


class Findings:
    """The findings of one report, in the order in which they were recorded."""

    def __init__(self) -> None:
        self._all: dict[str, _Finding] = {}

    def record(self, claim: str, holds: bool, evidence: str, role: str | None, is_close: bool | None) -> None:
        """Add a finding, or replace the one with the same claim.

        Args:
            claim: What the paper says.
            holds: Whether it is so on our model.
            evidence: The numbers that decide it.
            role: One of `ROLES`. None counts as predicted.
            is_close: From `could_turn`.
        """
        if role is not None and role not in ROLES:
            raise unknown("a finding's role", role, ROLES)
        self._all[claim] = _Finding(claim, bool(holds), evidence, role, is_close)

    def saved(self) -> pd.DataFrame:
        """findings.csv. A notebook that states no role and no margin gets the first three columns alone."""
        words = {True: "true", False: "false", None: ""}
        rows = [
            (each.finding, words[each.holds], each.evidence, _role(each), words[each.within_mc_error])
            for each in self._all.values()
        ]
        is_graded = any(each.role or each.within_mc_error is not None for each in self._all.values())
        return pd.DataFrame(rows, columns=_Finding._fields).iloc[:, : 5 if is_graded else 3]

    def shown(self) -> pd.DataFrame:
        """The table for the page. It has roles unless all are blind."""
        rows = [
            (each.finding, each.holds, _role(each), f"{each.evidence} {_CLOSE * bool(each.within_mc_error)}")
            for each in self._all.values()
        ]
        table = pd.DataFrame(rows, columns=["finding", "holds", "role", "evidence"])
        table["evidence"] = [text.strip() for text in table["evidence"]]
        return table.drop(columns="role") if (table["role"] == "predicted").all() else table

    def tally(self) -> str:
        """A sentence or two, in which only the blind findings count."""
        if not self._all:
            return "None of the paper's findings could be tested on this study."
        blind = [each for each in self._all.values() if _role(each) == "predicted"]
        others = [each for each in self._all.values() if _role(each) != "predicted"]
        kind = "blind finding" if others else "finding"
        held, close = sum(each.holds for each in blind), sum(bool(each.within_mc_error) for each in blind)
        text = f"{held} of {counted(len(blind), kind)} {'holds' if held == 1 else 'hold'} on our model"
        if close:
            text += f", and {counted(close, 'verdict')} could turn with another seed"
        if not others:
            return f"{text}."
        return (
            f"{text if blind else 'No finding was tested blind'}. Not counted: "
            f"{counted(len(others), 'finding')} that a choice or a calibration had in view."
        )


def _role(finding: _Finding) -> str:
    return finding.role or "predicted"


def could_turn(margin: ArrayLike | None, mc_error: ArrayLike | None) -> bool | None:
    """Whether errors of `mc_error` could turn the claim that each `margin` is positive. None: unknown."""
    if margin is None and mc_error is None:
        return None
    if margin is None or mc_error is None:
        raise MseError("A finding needs both `margin` and `mc_error`, or neither.")
    if isinstance(margin, xr.DataArray) and isinstance(mc_error, xr.DataArray):
        margin, mc_error = xr.broadcast(*xr.align(margin, mc_error, join="left"))
    margins, errors = np.asarray(margin, float), np.asarray(mc_error, float)
    if np.isnan(margins).any() or np.isnan(errors).any():
        return None
    reach = ERRORS_EITHER_WAY * errors
    return bool((margins + reach > 0).all() != (margins - reach > 0).all())


def bootstrap_error(function: Callable[..., Any], values: Sequence[xr.DataArray]) -> xr.DataArray:
    """The standard deviation of `function(*values)` when the replicates are drawn again, alike in all."""
    counts = {each.sizes.get("replicate") for each in values}
    if len(counts) != 1 or not (count := counts.pop()):
        raise MseError("mc_error needs arrays that all have the same `replicate` dimension.")
    arrays = [each.drop_vars("replicate", errors="ignore").load() for each in values]
    draws = np.random.default_rng(0).integers(count, size=(_RESAMPLES, count))
    step = max(1, _VALUES_AT_ONCE // sum(each.size for each in arrays))
    parts = []
    for first in range(0, _RESAMPLES, step):
        drawn = xr.Variable(("resample", "replicate"), draws[first : first + step])
        part = function(*(each.transpose(..., "replicate").isel(replicate=drawn) for each in arrays))
        if not isinstance(part, xr.DataArray) or "resample" not in part.dims or "replicate" in part.dims:
            raise MseError(
                'The function given to mc_error must reduce over "replicate", and name each dimension that '
                'it reduces, as values.median("replicate").min("procedure") does.'
            )
        parts.append(part)
    return (
        xr.concat(parts, "resample", coords="minimal", compat="override")
        .astype(float)
        .std("resample", ddof=1)
    )
