"""Test any model against the rules of the loop, by running it."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any

import numpy as np
import xarray as xr

from mselib.errors import MseError
from mselib.loop.advice import Advice
from mselib.loop.contract import started
from mselib.loop.engine import steps
from mselib.loop.model import Model
from mselib.loop.observations import Observations
from mselib.loop.schedule import Schedule
from mselib.loop.simulation import simulate
from mselib.loop.streams import Streams

_REPLICATES = 7
_CATCH_TOLERANCE = 0.002  # shares that were published rounded need not sum to exactly 1


def check_model(model: Model[Any]) -> None:
    """Run a model through the six rules of the loop, and raise an MseError that lists each one it breaks.

    Args:
        model: From `load_model`. Turn off any error or bias between the TAC and the catch first, and any
            stratified design: those break rules 2 and 3 on purpose.
    """
    model = model.redrawn(Streams.of(model.streams.seed, _REPLICATES))
    usual = (
        float(np.nan_to_num(started(model)[1].tac).max()) or float(_run(model, _holding)["catch"].max()) or 1
    )
    faults = [f"Rule {rule}: {fault}" for rule, check in _CHECKS.items() for fault in check(model, usual)]
    if faults:
        raise MseError("\n".join([f"{type(model).__name__} breaks the rules of the loop.", *faults]))


def _holding(data: Observations) -> Advice:
    return Advice(tac=0, hold=True)


def _run(model: Model[Any], advice: Any, schedule: Schedule | None = None) -> xr.Dataset:
    procedure = advice if callable(advice) else lambda data: advice
    return simulate(model, {"the check": procedure}, schedule).isel(procedure=0, drop=True)


def _fresh(model: Model[Any], **changes: Any) -> Model[Any]:
    return type(model)(model.settings, model.fit, replace(model.streams, **changes))


def _differing(one: xr.Dataset, other: xr.Dataset) -> str:
    """The variables whose values differ by more than rounding."""
    names = [name for name in one.data_vars if name != "terms"]
    return ", ".join(
        str(name)
        for name in names
        if not np.allclose(one[name], other[name], rtol=1e-10, atol=0, equal_nan=True)
    )


def _no_peeking(model: Model[Any], usual: float) -> Iterator[str]:
    if model.variables[model.biomass].lag is not None:
        yield f'procedures can see "{model.biomass}", the true stock. Take its lag off, and observe an index.'


def _common_random_numbers(model: Model[Any], usual: float) -> Iterator[str]:
    cause = "Draw all random numbers from self.streams, and keep all that changes in the state from `start`."
    expected = _run(model, usual / 2)
    _run(model, usual)
    if names := _differing(expected, _run(model, usual / 2)) or _differing(
        expected, _run(_fresh(model), usual / 2)
    ):
        yield f"the same run, made again, gives another {names}. {cause}"
        return
    last = _REPLICATES - 1
    for k in (0, last):
        alone = _run(_fresh(model, replicates=range(k, k + 1), total=k + 1), usual / 2)
        if names := _differing(expected.sel(replicate=[k]), alone):
            yield f"replicate {k} has another {names} alone than among others. {cause} Do not mix replicates."
            return


def _catch_is_the_tac(model: Model[Any], usual: float) -> Iterator[str]:
    year = model.years[:2][-1]  # a TAC may start late in its first year
    small = usual / 1000
    if not np.allclose(extra := _extra_catch(model, small), small, rtol=_CATCH_TOLERANCE, atol=0):
        worst = extra[np.abs(extra - small).argmax()]
        yield f"a small TAC of {small:.4g} adds {worst:.4g} to the catch of {year}."
    if np.abs(_run(model, small)["shortfall"].sel(year=year)).max() > 1e-6 * usual:
        yield f"there is a shortfall in {year} under a TAC of only {small:.4g}."
    try:
        vast = _run(model, usual * 1e6)
    except MseError as error:
        yield f"a TAC that the stock cannot supply needs a cap on the catch. {error}"
        return
    if not (vast["shortfall"].sel(year=year) > 0).all() or not (vast["catch"] < vast["tac"]).all():
        yield "a TAC that the stock cannot supply must leave a catch below it, and a shortfall."
    for name in (model.biomass, "catch"):
        if (vast[name] < 0).any():
            first = int(vast["year"][(vast[name] < 0).any("replicate").values.argmax()])
            yield f'"{name}" is negative in {first} under a very large TAC. Cap the catch.'


def _extra_catch(model: Model[Any], tac: float) -> np.ndarray:
    """Over that of a closed fishery, which may still have bycatch or poaching."""
    name = model.variables["catch"].reported or "catch"
    closed, fished = (_run(model, each)[name].sel(year=model.years[:2][-1]).values for each in (0, tac))
    return fished - closed


def _no_silent_failure(model: Model[Any], usual: float) -> Iterator[str]:
    for results, when in ((_run(model, np.nan), "as it is"), (_run(model, 0), "closed")):
        for name in (name for name in model.variables if name in results and np.isinf(results[name]).any()):
            yield f'"{name}" becomes infinite with the fishery {when}.'


def _no_hidden_modes(model: Model[Any], usual: float) -> Iterator[str]:
    if usual > 50 and not np.allclose(
        _extra_catch(model, 0.5), _extra_catch(model, 2) / 4, rtol=0.01, atol=0
    ):
        yield "a TAC of 0.5 does not give a quarter of the catch of a TAC of 2. It must not mean a rate."
    lacking = [
        name for name, values in _run(model, _holding).data_vars.items() if not values.attrs.get("units")
    ]
    if lacking:
        yield f'there are no units for {", ".join(map(str, lacking))}. A pure number has the units "1".'


def _preset_years(model: Model[Any], usual: float) -> Iterator[str]:
    imposed = Schedule(fixed=dict.fromkeys(model.years, usual / 2))
    if any((step.tac != usual / 2).any() for step in steps(model, lambda data: 0, imposed)):
        yield "a fixed TAC does not stay as it was set. A model must not change the control it is given."


_CHECKS: dict[str, Callable[[Model[Any], float], Iterator[str]]] = {
    "1, no peeking": _no_peeking,
    "2, common random numbers": _common_random_numbers,
    "3, the catch is the TAC": _catch_is_the_tac,
    "4, no silent failure": _no_silent_failure,
    "5, no modes hidden in values": _no_hidden_modes,
    "6, preset years": _preset_years,
}
