"""Hide the last five years of real stocks, condition the study that `mse init` writes, and forecast them.

    python benchmarks/real_stocks.py [--dynamics age_structured] [--every 4] [--set "{shape: fox}"]

The stocks are in real_stocks/european_stocks.csv under MSELIB_TEST_DATA.
"""

import os
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd
import typer
import xarray as xr
import yaml

import mselib as mse
from mselib.stocks.generic import STOCK, refits, stochastic
from mselib.stocks.generic.layout import with_data
from mselib.stocks.generic.settings import GenericSettings
from mselib.workbook.commands.init import start_study

HIDDEN = 5


def conditioned(table: pd.DataFrame, changes: dict, checked: bool) -> tuple[GenericSettings, xr.Dataset]:
    """The fit of the study that `mse init` writes for a table. Only a `checked` one has its refits."""
    with tempfile.TemporaryDirectory() as folder:
        table.to_csv(path := Path(folder) / "stock.csv", index=False)
        start_study(Path(folder), [path])
        settings = mse.load_study(folder).settings().changed(**changes)
        if checked or not settings.is_stochastic:
            return settings, STOCK.condition(settings, None)
        data = settings.read()
        return settings, with_data(stochastic.sample_fit(settings, data)[0], settings, data)


def _has_fallen(index: pd.Series) -> bool:
    means = index.dropna().rolling(3).mean()
    return bool(means.iloc[-1] < means.max() / 4)


def _healthy_share(fit: xr.Dataset) -> float:
    return float((fit["present_depletion"] * fit["b0"] > fit["b_msy"]).mean())


def hindcast(table: pd.DataFrame, changes: dict) -> dict:
    known, hidden = table[:-HIDDEN], table[-HIDDEN:]
    start = time.process_time()
    try:
        settings, fit = conditioned(known, changes, checked=False)
    except mse.MseError:
        return {"refused": True}
    seconds = time.process_time() - start
    (values,) = refits.forecast(settings, fit, hidden["catch"].tolist()).values()
    real = hidden["index"].to_numpy()
    low, middle, high = np.quantile(values[~np.isnan(real)], refits.LEVELS, axis=1)
    real = real[~np.isnan(real)]
    healthy = [_healthy_share(fit)] if _has_fallen(known["index"]) else []
    if _has_fallen(table["index"]):  # on all its years too, since many fell in the last five
        try:
            healthy.append(_healthy_share(conditioned(table, changes, checked=False)[1]))
        except mse.MseError:
            return {"refused": True}
    return {
        "refused": False,
        "held": ((low <= real) & (real <= high)).tolist(),
        "width": (high / low).tolist(),
        "miss": np.abs(np.log(middle / real)).tolist(),
        "naive_miss": np.abs(np.log(known["index"].dropna().iloc[-1] / real)).tolist(),
        "healthy": healthy,
        "size": float(fit["effective_size"].min()),
        "r_hat": float(fit["r_hat"].max()) if "r_hat" in fit else np.nan,
        "seconds": seconds,
    }


def scores(dynamics: str, every: int = 1, changes: dict | None = None) -> dict[str, float]:
    stocks = pd.read_csv(Path(os.environ["MSELIB_TEST_DATA"]) / "data/real_stocks/european_stocks.csv")
    rows = []
    for name, table in list(stocks.groupby("stock", sort=False))[::every]:
        rows.append(hindcast(table.drop(columns="stock"), {"dynamics": dynamics, **(changes or {})}))
        print(
            name,
            {key: np.round(np.mean(value), 2).item() for key, value in rows[-1].items() if value != []},
            file=sys.stderr,
        )
    fitted = [row for row in rows if not row["refused"]]
    pooled = {key: np.hstack([row[key] for row in fitted]) for key in fitted[0]}
    figures = {
        "stocks": len(rows),
        "refused": len(rows) - len(fitted),
        "coverage": pooled["held"].mean(),
        "width": np.median(pooled["width"]),
        "error": np.median(pooled["miss"]) / np.median(pooled["naive_miss"]),
        "fallen_fits": len(pooled["healthy"]),
        "fallen_called_healthy": (pooled["healthy"] > 0.9).sum(),
        "least_effective_size": pooled["size"].min(),
        "median_fit_cpu_s": np.median(pooled["seconds"]),
    }
    return {f"real_{dynamics}_{name}": float(value) for name, value in figures.items()}


def measure() -> dict[str, float]:
    return scores("production") | scores("age_structured")


def main(dynamics: str = "production", every: int = 1, changes: str = typer.Option("{}", "--set")) -> None:
    for name, value in scores(dynamics, every, yaml.safe_load(changes)).items():
        print(f"{name:50}{value:8.3g}")


if __name__ == "__main__":
    typer.run(main)
