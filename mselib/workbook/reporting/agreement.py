"""Score our values against a paper's."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from mselib.errors import MseError, unknown

ROLES = {
    "predicted": "nothing was chosen with the value in view",
    "informed": "a choice was made with it in view",
    "calibrated": "something was fitted to it",
}
ERRORS_EITHER_WAY = 2  # "within Monte Carlo error" means within this many standard errors
_COMPARED = ["published", "reproduced", "mc_error", "role"]


def checked(comparison: pd.DataFrame) -> pd.DataFrame:
    """The `comparison` with its columns in the order of comparison.csv, or an error if it lacks any."""
    if not set(_COMPARED) <= set(comparison) or not comparison["role"].isin(ROLES).all():
        raise MseError(
            f"A comparison needs the columns {', '.join(_COMPARED)}; "
            "role is informed, calibrated or predicted."
        )
    last = [*_COMPARED, *(["note"] if "note" in comparison else [])]
    return comparison[[name for name in comparison if name not in last] + last]


def scored(comparison: pd.DataFrame, by: str | Sequence[str], relative: bool) -> pd.DataFrame:
    """The scores of a `comparison`, with `by` and `relative` as for `Report.scores`, which describes them."""
    table, by = checked(comparison).reset_index(drop=True), [by] if isinstance(by, str) else list(by)
    for name in by:
        if name not in table:
            raise unknown("a column of the comparison", name, table.columns)
    published, ours, mc_error = (table[name].astype(float) for name in _COMPARED[:3])
    gap = (ours - published).abs()
    error = (gap / published.abs()).mask(gap == 0, 0) if relative else gap
    within = (gap <= ERRORS_EITHER_WAY * mc_error).astype(float).where((mc_error > 0) & gap.notna())
    # Groups keep the order in which they come, and within each the blind values lead.
    levels = {name: table[name].dropna().unique() for name in by} | {"role": list(ROLES)}
    keys = [pd.Series(pd.Categorical(table[name], each), name=name) for name, each in levels.items()]
    groups = pd.DataFrame({"error": error, "within": within}).groupby(keys, observed=True)
    scores = groups.agg(
        values=("error", "count"),
        median=("error", "median"),
        p90=("error", _percentile_90),
        within_mc_error=("within", "mean"),
    )
    return scores.reset_index().astype(dict.fromkeys(levels, object)).set_index(list(levels))


def _percentile_90(errors: pd.Series) -> float:
    """A miss on a published zero is infinite in relative terms, and cannot be interpolated to."""
    return float(errors.quantile(0.9, "higher" if np.isinf(errors).any() else "linear"))


def tidied(scores: pd.DataFrame, relative: bool) -> tuple[pd.DataFrame, str]:
    """The `scores` as text, in percent if they are `relative`, and the sentences that say what they are."""
    form = ("{:.1%}" if relative else "{:.3f}").format
    shown = pd.DataFrame(
        {
            "values": scores["values"],
            "median error": scores["median"].map(form, na_action="ignore"),
            "90th percentile": scores["p90"].map(form, na_action="ignore"),
            "within Monte Carlo error": scores["within_mc_error"].map("{:.0%}".format, na_action="ignore"),
        }
    )
    roles = [role for role in ROLES if role in scores.index.get_level_values("role")]
    method = (
        f"An error is the {'relative' if relative else 'absolute'} difference from the published value. "
        f"The last column is the share of simulated values that lie within {ERRORS_EITHER_WAY} standard "
        "errors of it. " + " ".join(f"{role.capitalize()}: {ROLES[role]}." for role in roles)
    )
    return shown, method
