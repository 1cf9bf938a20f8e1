"""What a procedure would have advised on data that it had no part in making."""

from typing import Any

import pandas as pd
import xarray as xr

from mselib.loop.advice import Procedure
from mselib.loop.engine import steps
from mselib.loop.model import Model
from mselib.loop.schedule import Schedule
from mselib.workbook.commands.playback import Playback, RealData


def replay(
    tested: Model[Any],
    real: xr.Dataset,
    procedure: Procedure,
    schedule: Schedule,
    name: str | None = None,
) -> pd.DataFrame:
    """Make each of a procedure's decisions on real data. The loop is open: its TACs change no later datum.

    Each decision starts from the procedure's own last TAC, and sees the data only after their lags.

    Args:
        tested: The model that the procedure was tested on, for its first year, first TAC and lags.
        real: The real values of that model's observed variables, in its units, by `year` and any axes that
            they have. Its other variables are not read.
        procedure: A function of the observations, or a shipped rule.
        schedule: When it decides, and within what limits.
        name: What errors call the procedure. Left out: its own name.

    Returns:
        A row for each `year` from the model's first to the one after the data. `tac` is the TAC in force and
        `advice` what was advised before any limits, or NaN with no decision. `fallback` marks advice that was
        unusable, and `fit_failed` a fit that did not converge or stopped at a bound.
    """
    years = real["year"].values.tolist()
    series = {
        key: dict(zip(years, real[key].transpose("year", *variable.dims).values, strict=True))
        for key, variable in tested.variables.items()
        if variable.lag is not None and key in real
    }
    playback = Playback(tested, RealData(series, {}, {}, "the real data", [], []), years[-1] + 1)
    rows = {}
    for step in steps(playback, procedure, schedule, name=name):
        made = step._decision
        rows[step.year] = {
            "tac": step.tac[0],
            "advice": made.advice[0] if made else float("nan"),
            "fallback": bool(made and made.fallback[0]),
            "fit_failed": bool(made and made.fit_failed[0]),
        }
    return pd.DataFrame.from_dict(rows, orient="index").rename_axis("year")
