"""Run the loop to its end, and collect the years in a Dataset."""

from collections.abc import Mapping, Sequence
from itertools import starmap
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from mselib.errors import MseError
from mselib.loop.advice import Procedure
from mselib.loop.arrays import Array
from mselib.loop.cluster import each_result
from mselib.loop.contract import check_declarations, check_needs
from mselib.loop.control import CONTROLS, Control
from mselib.loop.declarations import declaration_of
from mselib.loop.engine import steps
from mselib.loop.kernels import side_by_side
from mselib.loop.model import Model, Variable
from mselib.loop.rules import name_of
from mselib.loop.schedule import Schedule
from mselib.loop.statistics import TAC_IN_FORCE

BLOCK = 2000  # the most replicates that move together; this bounds the working memory

_FLAGS = {
    "fallback": Variable("1", "Advice was unusable, so the control in force was kept"),
    "fit_failed": Variable("1", "The procedure's fit did not converge, or stopped at a bound"),
}


def simulate(
    model: Model[Any],
    procedures: Procedure | Mapping[str, Procedure],
    schedule: Schedule | None = None,
    *,
    client: Any = None,
) -> xr.Dataset:
    """Test procedures in the closed loop, all on the same random numbers.

    Args:
        model: The operating model, from `load_model`. It sets the years and the replicates.
        procedures: One procedure, or several by name.
        schedule: When they decide, and within what limits. Left out: every year, with none.
        client: A Dask client, whose workers then run blocks of replicates.

    Returns:
        A Dataset in which each variable has its `units`. By (procedure, replicate, year) it holds the model's
        variables, the `tac`, and the flags `fallback` and `fit_failed`. It also holds the `terms` of each
        decision, the history as `past_<variable>`, and the model's reference points.
    """
    named = procedures if isinstance(procedures, Mapping) else {name_of(procedures): procedures}
    if not named:
        raise MseError("There is no procedure to simulate.")
    runs = [(name, procedure, schedule) for name, procedure in named.items()]
    check_declarations(model)
    for name, procedure in named.items():
        check_needs(model, procedure, name)
    parts = model.streams.blocks(block_of(model))
    tasks = ((model.redrawn(streams), runs) for streams in parts)
    if client is None and len(parts) > len(runs) and _are_thread_safe(model, runs):
        done = dict(enumerate(side_by_side(_block_with_background, tasks)))
    else:
        done = dict(each_result(_block_with_background, tasks, client))
    blocks = [done[position] for position in sorted(done)]
    results = blocks[0] if len(blocks) == 1 else joined(blocks, "replicate")
    return results.rename(run="procedure").assign_coords(procedure=list(named))


Runs = Sequence[tuple[str, Procedure, Schedule | None]]


def simulate_block(model: Model[Any], runs: Runs) -> xr.Dataset:
    """Each (name, procedure, schedule) on the model's replicates, along a `run` dimension."""
    recorded, shape = recorded_variables(model), (len(runs), len(model.streams), len(model.years))
    arrays = {
        key: np.empty(
            (*shape, *(len(model.labels[dim]) for dim in variable.dims)),
            np.int8 if key in _FLAGS else variable.dtype,
        )
        for key, variable in recorded.items()
    }
    tasks = [
        (model, *run, {key: values[row] for key, values in arrays.items()}) for row, run in enumerate(runs)
    ]
    is_shared = len(runs) > 1 and _are_thread_safe(model, runs)
    records = list((side_by_side if is_shared else starmap)(_simulate_run, tasks))

    data: dict[str, Any] = {
        key: (("run", "replicate", "year", *variable.dims), arrays[key], variable.attrs)
        for key, variable in recorded.items()
    }
    opening = Variable(model.variables["catch"].units, "TAC in force before the projection")
    data[TAC_IN_FORCE] = (
        ("run", "replicate"),
        np.array([each.first_tac for each in records], float),
        opening.attrs,
    )
    coords: dict[str, Any] = {dim: list(model.labels[dim]) for each in recorded.values() for dim in each.dims}
    coords |= {"replicate": np.array(model.streams.replicates), "year": list(model.years)}
    return xr.Dataset({**data, **_by_fleet(model, records), "terms": _terms(records)}, coords)


def block_of(model: Model[Any]) -> int:
    return min(model.block, BLOCK)


def _are_thread_safe(model: Model[Any], runs: Runs) -> bool:
    """A model or a procedure that has not said so might keep state, so two threads never share it."""
    return model.thread_safe and all(declaration_of(procedure).thread_safe for _, procedure, _ in runs)


def _block_with_background(model: Model[Any], runs: Runs) -> xr.Dataset:
    return model.background.assign(simulate_block(model, runs).data_vars)


def joined(parts: Sequence[xr.Dataset], dim: str) -> xr.Dataset:
    """Concatenate results whose terms and decision years may differ. Terms keep their order."""
    if len(parts) == 1:
        return parts[0]
    terms = list(dict.fromkeys(term for part in parts for term in part["term"].values.tolist()))
    years = sorted({year for part in parts for year in part["decision_year"].values.tolist()})
    aligned = [part.reindex(term=terms, decision_year=years, copy=False) for part in parts]
    # Only some runs, or blocks, have controls by fleet.
    occasional = {name: v for part in aligned for name, v in part.items() if str(name).endswith("_by_fleet")}
    aligned = [
        part.assign({n: _blank(v, part) for n, v in occasional.items() if n not in part}) for part in aligned
    ]
    return xr.concat(aligned, dim, data_vars="minimal", coords="minimal", compat="override", join="override")


def _blank(like: xr.DataArray, part: xr.Dataset) -> xr.DataArray:
    shape = [part.sizes.get(dim, size) for dim, size in like.sizes.items()]
    return xr.DataArray(
        np.full(shape, np.nan), {like.dims[-1]: like[like.dims[-1]]}, like.dims, attrs=like.attrs
    )


class _Record(NamedTuple):
    """What a run leaves besides its yearly variables."""

    first_tac: Array
    in_force: list[Control]  # by year; kept only where efforts or rates were set by fleet
    terms: dict[int, dict[str, Array]]  # by decision year
    term_names: list[str]


def _simulate_run(
    model: Model[Any], name: str, procedure: Procedure, schedule: Schedule | None, out: Mapping[str, Array]
) -> _Record:
    """Fill `out`, whose arrays are by (replicate, year, ...)."""
    controls = _control_variables(model)
    variables = [key for key, variable in model.variables.items() if variable.stored]
    # Year first while filling, so that each year is one contiguous write.
    arrays = {key: np.zeros(values.swapaxes(0, 1).shape, values.dtype) for key, values in out.items()}
    terms: dict[int, dict[str, Array]] = {}
    names: dict[str, None] = {}
    in_force: list[Control] = []
    for row, step in enumerate(steps(model, procedure, schedule, name=name)):
        if row == 0:
            first_tac = step.data.tac
        for key in variables:
            arrays[key][row] = step.truth[key]
        in_force.append(control := step._control)
        for key in controls:
            arrays[key][row] = (
                control.amount_of(CONTROLS.index(key)) if key in CONTROLS else control.measures[key]
            )
        if decision := step._decision:
            terms[step.year] = {"advice": decision.advice, **decision.terms}
            names |= dict.fromkeys(decision.terms)
            arrays["fallback"][row], arrays["fit_failed"][row] = decision.fallback, decision.fit_failed
    for key, values in arrays.items():
        out[key][...] = values.swapaxes(0, 1)
    is_by_fleet = any(not each.is_all_tac and each.kinds[each.is_split].any() for each in in_force)
    return _Record(first_tac, in_force if is_by_fleet else [], terms, list(names | {"advice": None}))


def recorded_variables(model: Model[Any]) -> dict[str, Variable]:
    """What every run records for each year."""
    own = {key: variable for key, variable in model.variables.items() if variable.stored}
    return own | _control_variables(model) | _FLAGS


def fleet_axis(model: Model[Any]) -> str:
    """A model's own "fleet" axis may have fleets that no control reaches."""
    return "fleet" if list(model.labels.get("fleet", model.shares)) == list(model.shares) else "managed_fleet"


def _control_variables(model: Model[Any]) -> dict[str, Variable]:
    known = {
        "tac": Variable(model.variables["catch"].units, "TAC"),
        "effort": Variable("% of the recent level", "Effort limit"),
        "harvest_rate": Variable("1", "Harvest rate that was set"),
    }
    return {name: known[name] for name in ("tac", *model.controls)} | dict(model.measures)


def _by_fleet(model: Model[Any], records: Sequence[_Record]) -> dict[str, xr.DataArray]:
    """Each fleet's own control, in the runs that set efforts or rates by fleet. Elsewhere it is only bulk."""
    if not any(record.in_force for record in records):
        return {}
    fleets, dim = list(model.shares), fleet_axis(model)
    shape = (len(records), len(model.streams), len(model.years), len(fleets))
    kinds, amounts = np.full(shape, -1, np.int8), np.full(shape, np.nan)
    for run, record in enumerate(records):
        for row, control in enumerate(record.in_force):
            kinds[run, :, row], amounts[run, :, row] = control.kinds, control.amounts
    return {
        f"{kind}_by_fleet": xr.DataArray(
            np.where(kinds == CONTROLS.index(kind), amounts, np.nan),
            {dim: fleets},
            ("run", "replicate", "year", dim),
            attrs=_control_variables(model)[kind].attrs,
        )
        for kind in model.controls
    }


def _terms(records: Sequence[_Record]) -> xr.DataArray:
    """Over the decision years and the terms of all the runs. A run has NaN for those that it lacks."""
    years = sorted({year for record in records for year in record.terms})
    names = list(dict.fromkeys(name for record in records for name in record.term_names))
    values = np.full((len(records), len(records[0].first_tac), len(years), len(names)), np.nan)
    for run, record in enumerate(records):
        for year, terms in record.terms.items():
            places = [names.index(name) for name in terms]
            values[run, :, years.index(year), places] = list(terms.values())
    return xr.DataArray(
        values,
        dims=("run", "replicate", "decision_year", "term"),
        coords={"decision_year": np.array(years, dtype=int), "term": names},
        attrs={"units": "various", "long_name": "The terms behind each decision"},
    )
