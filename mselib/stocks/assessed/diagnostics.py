"""How closely an import reproduces its assessment, and what was assumed to project it."""

import json
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from mselib.loop.streams import Streams
from mselib.stocks.assessed import stored
from mselib.stocks.assessed.imported import WARN, lag_one_correlation
from mselib.stocks.assessed.model import AssessedModel
from mselib.stocks.assessed.settings import AssessedSettings
from mselib.stocks.stock import Exhibit

_TYPICAL = 500  # replicates, for the medians of what is drawn
_PLOT = "overlays:overlays"
_LABELS = {
    "theirs": "the assessment",
    "ours": "mselib",
    "data": "observed",
    "our point": "our MSY",
    "their point": "the assessment's MSY",
}
_FAR_BEYOND = 3  # times the largest spawning biomass that was ever seen


def checks_of(fit: xr.Dataset) -> pd.DataFrame:
    return pd.DataFrame(
        {name: fit[f"check_{name}"].values for name in ("quantity", "error", "place", "must_agree")}
    ).set_index("quantity")


def failed_checks(fit: xr.Dataset) -> list[str]:
    """The self-check's warnings. Indices share one sentence."""
    checks = checks_of(fit)
    failed = checks[checks["must_agree"] & ~(checks["error"] <= WARN)].sort_values("error", ascending=False)
    is_index = failed.index.str.startswith("Index ")
    texts = [
        f"The self-check warns: {quantity[0].lower()}{quantity[1:]} is {_percent(error)} away "
        "from the assessment's"
        + f" in {place}" * bool(place)
        + "."
        + " Our own reference points are used." * ("B_MSY" in quantity)
        for quantity, (error, place, _) in failed[~is_index].iterrows()
    ]
    if is_index.any():
        name, (error, place, _) = next(failed[is_index].iterrows())
        others = f", and {is_index.sum() - 1} more by over {WARN:.1%}" * bool(is_index.sum() > 1)
        texts.append(
            f"The self-check warns: the index {name.removeprefix('Index ')} is {_percent(error)} "
            "away from the "
            f"assessment's in {place}{others}. The projection carries on from the assessment's last values."
        )
    return texts


def verdict(fit: xr.Dataset) -> str:
    checks = checks_of(fit)
    if not (binding := checks[checks["must_agree"]]).size:
        return "The files hold nothing to check the import against."
    worst = f"The worst error is {_percent(binding['error'].max())}, in {binding['error'].idxmax().lower()}."
    return f"The self-check {'warns' if failed_checks(fit) else 'passed'}. {worst}"


def cautions(settings: AssessedSettings, fit: xr.Dataset) -> list[str]:
    notes = failed_checks(fit) + json.loads(fit.attrs["cautions"])
    if fit.sizes["start"] == 1:
        remedy = " Set assessment_uncertainty to true, to draw on covar.sso." * bool(
            fit.attrs.get("has_covariance")
        )
        notes.append(
            "Every replicate starts from the same stock: the assessment's own uncertainty is left "
            f"out, so risks look too small.{remedy}"
        )
    model = AssessedModel(settings, fit, Streams.of(1, 50))
    points, curve = model.usual_points, model.fishery.yield_curve
    if np.median(points["level"]) > 0.99 * curve.levels[-1]:
        notes.append(f"Yield is still rising at max_f, {settings.max_f:g}, so F_MSY is only that limit.")
    times = np.median(points["b_msy"]) / (fit["past_biomass"].values.max() / fit.attrs["reported_share"])
    if "target_f" in fit and times > _FAR_BEYOND:
        notes.append(
            f"B_MSY is {times:.0f} times the largest spawning biomass ever seen, so it rests on the "
            "recruitment curve alone."
        )
    return notes


def exhibits(settings: AssessedSettings, fit: xr.Dataset) -> Iterator[Exhibit]:
    model = AssessedModel(settings, fit, Streams.of(1, _TYPICAL))
    yield Exhibit(
        "What was read from the assessment.",
        pd.Series(json.loads(fit.attrs["facts"]), name="value").rename_axis("item").to_frame(),
    )
    yield from map(Exhibit, json.loads(fit.attrs["notes"]))
    yield Exhibit(
        f'{verdict(fit)} Rows marked "shown only" may differ for known reasons, and raise no caution.',
        _check_table(fit),
    )
    yield Exhibit(
        "Our results over the assessment's, with the worst error of each.",
        plot=_PLOT,
        arguments={"frames": list(_history(fit)), "labels": _LABELS},
    )
    if "assumed_index" not in fit["series"]:
        yield Exhibit(
            "Each index: our expected values, any that the assessment gives, and the data.",
            plot=_PLOT,
            arguments={"frames": list(_indices(fit)), "labels": _LABELS, "columns": 3},
        )
    yield _recruitment(model)
    if "target_f" in fit:
        yield _eqsim(fit)
    yield _points(model)
    yield Exhibit(
        "How the projection is fished. The TAC counts "
        f"{'landings' if model.fishery.counts_landings else 'dead catch'}, in tonnes. All of "
        "this is assumed.",
        _fleets(model),
    )
    yield Exhibit(
        "How the projection is observed. Errors are on the log scale, and come from the "
        "residuals unless the study sets them.",
        _errors(model),
    )


def _percent(error: float) -> str:
    return (
        f"{np.format_float_positional(100 * error, precision=2, fractional=False, trim='-')}%"
        if error >= 1e-7
        else "under 0.00001%"
    )


def _check_table(fit: xr.Dataset) -> pd.DataFrame:
    checks = checks_of(fit)
    result = np.where(
        checks["must_agree"], np.where(checks["error"] <= WARN, "passed", "warning"), "shown only"
    )
    return pd.DataFrame(
        {"worst error": checks["error"].map(_percent), "year": checks["place"], "result": result}
    )


def _titled(fit: xr.Dataset, title: str, quantity: str) -> str:
    errors = checks_of(fit)["error"]
    return f"{title}: {_percent(errors[[quantity]].max())}" if quantity in errors else title


def _history(fit: xr.Dataset) -> Iterator[dict[str, Any]]:
    years, spawning = fit["year"].values, f"Spawning biomass ({fit.attrs['biomass_unit']})"
    dead = (fit[name].values.sum(axis=(1, 2)) for name in ("past_dead", "their_dead"))
    for title, y, x, values, (ours, theirs) in (
        (
            "Spawning biomass",
            spawning,
            "Year",
            years,
            (fit["our_biomass"].values, fit["their_biomass"].values),
        ),
        ("Dead catch", "Dead catch (t)", "Year", years, dead),
        (
            "Numbers at age",
            f"Thousands, as {years[-1]} begins",
            "Age",
            fit["age"].values[1:],
            fit["last_numbers"].values[:, 1:],
        ),
    ):
        yield {
            "title": _titled(fit, title, title),
            "x": x,
            "y": y,
            "ours": (values, ours),
            "theirs": (values, theirs),
        }
    if "yield_curve" in fit:
        curve, theirs = fit["yield_curve"].values, fit["their_points"].isel(point_source=0)
        yield {
            "title": _titled(fit, "Yield curve", "Yield at the assessment's B_MSY"),
            "x": spawning,
            "y": "Dead catch at equilibrium (t)",
            "ours": curve,
            "theirs": fit["their_yield_curve"].values,
            "our point": curve[:, curve[1].argmax()],
            "their point": theirs.sel(point=["b_msy", "msy"]).values,
        }


def _indices(fit: xr.Dataset) -> Iterator[dict[str, Any]]:
    for place, label in enumerate(fit["header"].values.tolist()):
        drawn = {"ours": "our_index", "theirs": "their_index", "data": "observed"}
        series = {name: (fit["year"].values, fit[source].values[place]) for name, source in drawn.items()}
        yield {"title": _titled(fit, label, f"Index {label}"), "x": "Year", "y": "Index", **series}


def _recruitment(model: AssessedModel) -> Exhibit:
    fit, parameters = model.fit, model.constants().median("replicate")
    curves, deviations = stored.curves_of(fit), fit["past_deviation"].to_series().dropna()
    spawners = np.linspace(0, 1.15 * fit["past_biomass"].values.max(), 80)
    low, middle, high = np.quantile(curves.recruits(spawners[:, None]), [0.05, 0.5, 0.95], axis=1)
    frame = {
        "title": "",
        "x": f"Spawning biomass ({fit.attrs['biomass_unit']})",
        "y": "Recruits (thousands)",
        "theirs": (fit["past_biomass"].values, fit["past_recruits"].values),
        "ours": (spawners, middle),
    } | ({"band": (spawners, low, high)} if len(curves.kind) > 1 else {})
    past = (
        f"{deviations.std():.2f} and {lag_one_correlation(deviations):.2f}"
        if len(deviations) > 2
        else "not estimated"
    )
    return Exhibit(
        "Mean recruitment, as it is projected. Its log deviations have an sd of "
        f"{parameters['recruitment_sd']:.2f} and an "
        f"autocorrelation of {parameters['recruitment_correlation']:.2f}. Those of the past "
        f"deviations were {past}.",
        plot=_PLOT,
        arguments={
            "frames": [frame],
            "labels": _LABELS | {"ours": "projected curve", "band": "90% of replicates"},
        },
    )


def _eqsim(fit: xr.Dataset) -> Exhibit:
    f, points = fit["target_f"].values, fit["their_points"].to_pandas()
    frames = []
    for y, values, point in (
        ("Catch (t)", fit["eqsim_catch"].values, "msy"),
        ("Spawning biomass (t)", fit["eqsim_biomass"].values, "b_msy"),
    ):
        marks = {
            name: points.loc[["f_msy", point]].iloc[:, place]
            for place, name in enumerate(("our point", "their point"))
        }
        frames.append(
            {
                "title": "",
                "x": "Target F",
                "y": y,
                "ours": (f, values[1]),
                "band": (f, values[0], values[2]),
                **marks,
            }
        )
    frames.append(
        {
            "title": "",
            "x": "Target F",
            "y": "Years below B_lim (%)",
            "ours": (f, 100 * fit["eqsim_risk"].values),
            "their point": (points.iloc[-1, 1], 5),
        }
    )
    labels = {"ours": "median", "band": "90% of years", "our point": "F_MSY", "their point": "F at 5% risk"}
    return Exhibit(
        "The long run at each target F, by EqSim's method.",
        plot=_PLOT,
        arguments={"frames": frames, "labels": labels, "columns": 3},
    )


def _points(model: AssessedModel) -> Exhibit:
    fit, theirs = model.fit, model.fit["their_points"].to_pandas().T
    ours = pd.DataFrame(
        {name: np.median(model.usual_points[name]) for name in theirs},
        ["This operating model" + " (median)" * (fit.sizes["draw"] > 1)],
    )
    unit = fit.attrs["biomass_unit"]
    names = {
        "b0": f"unfished biomass ({unit})",
        "b_msy": f"biomass ({unit})",
        "msy": "catch (t)",
        "f_msy": "F",
    }
    caption = f"Reference points. F is {fit.attrs['f_description']}. The statistics use the first row"
    if "target_f" in fit:
        caption += (
            ": where each replicate's curve settles at EqSim's F_MSY, with no noise. EqSim's rows "
            "are medians with noise."
        )
    elif (best := fit["yield_curve"].values)[1].max() > 1.001 * theirs["msy"].iloc[
        0
    ] and model.fishery.is_managed.all():
        caption += (
            ". The assessment's point is not the top of the yield curve, which is at "
            f"{best[0, best[1].argmax()] / theirs['b_msy'].iloc[0]:.0%} of its biomass."
        )
    else:
        caption += ", whose catch is what the TAC counts."
    return Exhibit(
        caption, pd.concat([ours, theirs]).rename(columns=names).rename_axis(index="point", columns=None)
    )


def _fleets(model: AssessedModel) -> pd.DataFrame:
    fishery = model.fishery
    table = pd.DataFrame(index=pd.Index(fishery.names, name="fleet"))
    table["share of the TAC (%)"] = 100 * pd.Series(model.shares)
    table["F at 100% effort"] = np.where(fishery.is_managed, fishery.usual_f.sum(axis=0), np.nan)
    if not fishery.is_managed.all():
        table["fixed F, as bycatch"] = np.where(fishery.is_managed, np.nan, fishery.fixed.sum(axis=0))
    if len(fishery.catch_seasons) > 1:
        table["catch by season (%)"] = [
            ", ".join(f"{100 * share:.0f}" for share in shares) for shares in fishery.catch_seasons.T
        ]
    if model.fit.sizes["area"] > 1:
        recruits = fishery.life.rates.recruit_shares.sum(axis=1)
        table["its area (share of recruits)"] = [
            f"{area + 1} ({recruits[area] / recruits.sum():.0%})" for area in fishery.life.layout.fleet_area
        ]
    return table


def _errors(model: AssessedModel) -> pd.DataFrame:
    rows = {
        name: (
            model.variables[name].description,
            str(model.trials.last_seen[name]),
            *model.indices.error_of(name),
        )
        for name in model.indices.places
    }
    return pd.DataFrame(
        rows.values(), pd.Index(rows, name="series"), ["index", "last real value", "sd", "autocorrelation"]
    )
