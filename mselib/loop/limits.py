"""Apply a schedule's limits and preset years to each fleet's control, and say which of them cannot apply."""

from collections.abc import Iterator
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from mselib.errors import MseError
from mselib.loop.advice import Advice, control_of, misallocated
from mselib.loop.control import TAC, Control
from mselib.loop.schedule import ON_CHANGE, Schedule

if TYPE_CHECKING:
    import xarray as xr

_IN_TONNES = ("max_change", "min_tac", "max_tac")


def limited(advised: Control, old: Control, schedule: Schedule) -> Control:
    """Within the limits on change: the total of the TACs, and each effort or rate, where the kind is kept."""
    if not schedule.stated(ON_CHANGE):
        return advised
    if advised.is_all_tac and old.is_all_tac and not advised.is_split.any():
        whole = Control.of(TAC, schedule.limit(advised.tac, old.tac), old.shares)
        return replace(whole, measures=advised.measures)
    is_kept, is_tac = advised.kinds == old.kinds, advised.kinds == TAC
    levels = schedule.limit(advised.amounts, old.amounts, in_tonnes=False)
    advised = replace(advised, amounts=np.where(is_kept & ~is_tac, levels, advised.amounts))
    among = is_kept & is_tac
    now, before = (
        np.where(among.all(axis=1), each.tac, (each.amounts * among).sum(axis=1)) for each in (advised, old)
    )
    return advised.rescaled(among, now, schedule.limit(now, before), old)


def bounded(control: Control, old: Control, schedule: Schedule) -> Control:
    """With its total TAC from `min_tac` to `max_tac`."""
    if schedule.min_tac is None and schedule.max_tac is None:
        return control
    wanted = np.clip(control.tac, schedule.min_tac, schedule.max_tac)
    return control.rescaled(control.kinds == TAC, control.tac, wanted, old)


def imposed(old: Control, schedule: Schedule, year: int) -> Control:
    """The control of a preset year. A cut comes off the fleets that are under a TAC."""
    if isinstance(fixed := schedule.fixed.get(year), dict):
        if problem := misallocated({"tac": fixed}, old.shares):
            raise MseError(f"The schedule's `fixed` TACs of {year} cannot be used: {problem}")
        old = control_of(Advice(tac=fixed), ("tac",), old)
    before = np.full_like(old.tac, fixed) if isinstance(fixed, float) else old.tac
    wanted = np.maximum(before - schedule.cuts.get(year, 0), 0)
    whole = replace(Control.of(TAC, wanted, old.shares), measures=old.measures)
    if isinstance(fixed, float) or (fixed is None and old.is_all_tac):
        return whole
    keeps_split = (old.kinds.max(axis=1) != TAC) | (fixed is not None)
    return whole.unless(keeps_split, old.rescaled(old.kinds == TAC, old.tac, wanted, old))


def is_unlimited(procedure: Any) -> bool:
    """A control or a yardstick, whose very purpose is to ignore the schedule's limits."""
    return getattr(procedure, "is_unlimited", False)


def unheeded(schedule: Schedule, years: range, procedure: Any, name: str) -> Iterator[str]:
    """What the schedule states, and a run of this procedure over these years will not do."""
    span = f"the projection, which runs from {years[0]} to {years[-1]}"
    for key in ("decisions", "fixed", "cuts"):
        if outside := [str(year) for year in getattr(schedule, key) if year not in years]:
            yield f"The schedule's `{key}` does nothing in {', '.join(outside)}: that is outside {span}."
    interval = getattr(procedure, "interval", None)
    due = schedule.due_years(years, interval)
    for year, cut in schedule.cuts.items():
        if cut > 0 and year in due and year not in schedule.fixed:
            yield (
                f"The cut of {cut:g} in {year} (`cuts`) takes the place of that year's decision. It comes "
                "off the TAC in force before, so the catch may be higher than the procedure would have set."
            )
    for year in schedule.fixed.keys() & set(schedule.decisions):
        yield f"The TAC of {year} is `fixed`, so the procedure is not asked, though `decisions` lists it."
    if is_unlimited(procedure):
        return
    if interval and "then_every" in schedule.model_fields_set and schedule.then_every != interval:
        every = "year" if interval == 1 else f"{interval} years"
        yield (
            f"{name} decides every {every} by its own `interval`, so the schedule's `then_every` of "
            f"{schedule.then_every} does not apply to it."
        )
    if getattr(procedure, "constrain", None) and (stated := schedule.stated(ON_CHANGE)):
        yield f"{name} has its own limits on change, so it does not follow the schedule's {_listed(stated)}."
    if {"max_change_percent", "max_increase_percent", "max_decrease_percent"} <= set(
        schedule.stated(ON_CHANGE)
    ):
        yield (
            f"The schedule's `max_change_percent` of {schedule.max_change_percent:g} does nothing, since "
            "`max_increase_percent` and `max_decrease_percent` replace it."
        )


def unheeded_without_tac(schedule: Schedule, year: int, procedure: Any, name: str) -> str:
    """The same for a preset or decision year in which some fleet is under an effort or a harvest rate."""
    reason = f"does not apply where {name} sets an effort or a harvest rate, since it is in the TAC's unit."
    if cut := schedule.cuts.get(year):
        return f"The cut of {cut:g} in {year} (`cuts`) {reason}"
    stated = {} if is_unlimited(procedure) else schedule.stated(_IN_TONNES)
    return f"The schedule's {_listed(stated)} {reason}" if stated else ""


def unheeded_in_tonnes(
    schedule: Schedule, years: range, procedure: Any, name: str, run: "xr.Dataset"
) -> Iterator[str]:
    """All that `unheeded_without_tac` said in a run, from its results."""
    acting = {*schedule.due_years(years, getattr(procedure, "interval", None)), *schedule.cuts}
    texts = {
        year: text
        for year in sorted(acting & set(years) - set(schedule.fixed))
        if (text := unheeded_without_tac(schedule, year, procedure, name))
    }
    levels = [run[kind].load() for kind in ("effort", "harvest_rate") if texts and kind in run]
    yield from {text: None for year, text in texts.items() if any(v.sel(year=year).count() for v in levels)}


def _listed(values: dict[str, float]) -> str:
    return " or ".join(f"`{key}` of {value:g}" for key, value in values.items())
