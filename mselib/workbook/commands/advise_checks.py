"""Exceptional circumstances: real events that a procedure was not tested for."""

import math
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import xarray as xr

from mselib.loop.advice import Procedure
from mselib.loop.declarations import series_needed
from mselib.loop.engine import Step
from mselib.loop.observations import Series
from mselib.loop.step_table import readable
from mselib.workbook.commands.playback import Playback, readable_series

RANGE = (0.025, 0.975)
_REVISED = 0.001  # a smaller change to a past value is rounding
_RESCALED = 1.25  # past values that differ by this factor on average are on another scale
_LEAP_UP, _LEAP_DOWN, _RECENT = 5, 20, 10  # factors beyond the values of the last ten years
# Catch over the TAC, beyond any that was simulated. A TAC that is only supposed gets more room.
_OVER, _FAR_OVER, _FAR_OVER_SUPPOSED, _FAR_UNDER = 1.05, 1.2, 1.5, 0.5


@dataclass
class Findings:
    """`reasons` are exceptional circumstances. `checks` has each new index value and its simulated range."""

    reasons: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    checks: list[dict[str, Any]] = field(default_factory=list)


def check_data(playback: Playback) -> Findings:
    """What is wrong with the table, whichever procedure reads it."""
    found, real, start = Findings(), playback.real, playback.years.start
    for name in real.series:
        past = playback.studied("catch" if name == "tac" else name)
        if name != "tac" and _is_rescaled(name, real.known(name), past, found):
            continue
        usual = [value for value in past.values() if value > 0]
        new = {year: value for year, value in real.known(name).items() if year >= start - (name == "tac")}
        for year, value in sorted(new.items()) if usual else ():
            low, high = min(usual[-_RECENT:]), max(usual if name in ("catch", "tac") else usual[-_RECENT:])
            # A fishery that is all but closed has a small catch and a small TAC.
            partner = real.value({"catch": "tac", "tac": "catch"}.get(name, ""), year)
            is_slump = 0 < value < low / _LEAP_DOWN and not (
                partner < value * _LEAP_DOWN and value > low / 300
            )
            if value > high * _LEAP_UP or is_slump:
                found.reasons.append(
                    f"The {'TAC' if name == 'tac' else name} of {year} is {readable(value)}, where the past "
                    f"{'catch' if name == 'tac' else name} is {readable(low)} to {readable(high)}. Is it in "
                    "another unit? Give it in the study's."
                )
                break
            usual += [value] * (value > 0)
    return found


def check_procedure(
    playback: Playback, procedure: Procedure, taken: Sequence[Step], simulated: xr.Dataset | None
) -> Findings:
    """`taken` is each year of the playback, and `simulated` has its tests by replicate and year."""
    found = Findings(checks=[] if simulated is None else list(_index_checks(playback, simulated)))
    found.reasons += [
        f"{check['index']} in {check['year']} is {readable(check['value'])}, outside the simulated 95% range "
        f"of {readable(check['low'])} to {readable(check['high'])}."
        for check in found.checks
        if check["outside"]
    ]
    _check_catches(playback, taken, simulated, found)
    if decided := [step for step in taken if step._decision]:
        _check_needs(playback, procedure, decided[-1], simulated, found)
    return found


def simulated_range(simulated: xr.Dataset | None, name: str, year: int) -> tuple[float, float] | None:
    """None where the simulations have no such value, as in a year with no survey."""
    if simulated is None or name not in simulated or year not in simulated["year"]:
        return None
    values = simulated[name].sel(year=year).values
    if np.isnan(values).all():
        return None
    low, high = np.nanquantile(values, RANGE).tolist()
    return low, high


def _is_rescaled(name: str, real: Mapping[int, float], past: Mapping[int, float], found: Findings) -> bool:
    shared = sorted(real.keys() & past.keys())
    revised = [year for year in shared if not math.isclose(real[year], past[year], rel_tol=_REVISED)]
    if not revised:
        return False
    ratio = sum(real[year] for year in shared) / (sum(past[year] for year in shared) or math.nan)
    found.warnings.append(
        f"The past {name} differs from the study's in {len(revised)} of {len(shared)} years, from "
        f"{revised[0]}; its mean is {ratio:.3g} times the study's. The new values are used, but the "
        "simulations were on the old scale."
    )
    if is_rescaled := ratio > _RESCALED or ratio < 1 / _RESCALED:
        found.reasons.append(
            f"The past {name} is {ratio:.3g} times the study's, so it is in another unit or on another "
            "scale. Put it on the study's, or run the study again on the new data."
        )
    return is_rescaled


def _index_checks(playback: Playback, simulated: xr.Dataset) -> Iterator[dict[str, Any]]:
    for name in readable_series(playback):
        for year, value in playback.real.known(name).items():
            if ends := simulated_range(simulated, name, year):
                low, high = ends
                is_outside = value < low or value > high
                yield {
                    "index": name,
                    "year": year,
                    "value": value,
                    "low": low,
                    "high": high,
                    "outside": is_outside,
                }


def _check_catches(
    playback: Playback, taken: Sequence[Step], simulated: xr.Dataset | None, found: Findings
) -> None:
    real, controls = playback.real, {step.year: step._control for step in taken[:-1]}
    for year in (year for year in real.known("catch") if year >= playback.years.start):
        control, stated = controls.get(year), real.value("tac", year)  # a late catch has only a real TAC
        is_all_tac = control is None or control.is_all_tac
        # Where some fleets have no TAC, the simulated catch over the TAC says nothing of an overshoot.
        tested = (is_all_tac and simulated_range(simulated, "catch_over_tac", year)) or (1, 1)
        parts = (
            {"": (real.value("catch", year), control.tac[0] if control else stated, stated)}
            if is_all_tac
            else {}
        )
        for fleet, tacs in control.by_fleet("tac").items() if control and control.is_split[0] else ():
            catch, own = (
                each.get(fleet, {}).get(year, math.nan) for each in (real.fleet_catches, real.fleet_tacs)
            )
            parts[f" by {fleet}"] = catch, tacs[0], own
        for whose, (catch, tac, stated) in parts.items():
            is_supposed, most = math.isnan(stated), tac * max(tested[1], 1)
            which = "that this procedure would have set" if is_supposed else "that was set"
            words = (
                f"The catch{whose} in {year}, {readable(catch)}, is {{}} the TAC of {readable(tac)} {which}."
            )
            if catch > most * (_FAR_OVER_SUPPOSED if is_supposed else _FAR_OVER):
                found.reasons.append(words.replace("{}", "far over"))
            elif catch > most * (_FAR_OVER if is_supposed else _OVER):
                found.warnings.append(words.replace("{}", "over"))
            elif catch < tac * min(tested[0], 1) * _FAR_UNDER and not is_supposed:
                found.warnings.append(words.replace("{}", "under half of"))


def _check_needs(
    playback: Playback, procedure: Procedure, step: Step, simulated: xr.Dataset | None, found: Findings
) -> None:
    unreadable = []
    for name in _series_read(procedure, step, playback.index):
        series, variable = step.data[name], playback.variables[name]
        is_stored = simulated is not None and name in simulated
        new = [year for year in series.years if year >= playback.years.start]
        expected = [year for year in new if not is_stored or simulated_range(simulated, name, year)]
        if not (missing := [year for year in expected if np.isnan(series[year]).all()]):
            continue
        years = ", ".join(map(str, missing))
        if variable.dims:
            unreadable.append(name)
        elif missing[-1] == expected[-1]:
            found.reasons.append(
                f"The rule needs {name} to set the TAC of {step.year}, and has none for {years}."
            )
        else:
            found.warnings.append(f"The rule reads {name}, which is missing in {years}.")
    if unreadable:
        found.reasons.append(f"The rule needs {', '.join(unreadable)}, which the table does not hold.")
    if "leans_on_prior" in step.terms and step.terms["leans_on_prior"][0] > 0:
        found.warnings.append(
            "The data say little of the stock's size, so the rule's fit leans on its priors."
        )
    if step._decision and step._decision.fallback[0]:
        found.reasons.append(f"The procedure gave no usable advice for {step.year}.")


class _Watched(dict[str, Series]):
    """Notes which series are looked up."""

    def __init__(self, series: Mapping[str, Series]) -> None:
        super().__init__(series)
        self.read: list[str] = []

    def __getitem__(self, name: str) -> Series:
        self.read.append(name)
        return super().__getitem__(name)


def _series_read(procedure: Procedure, step: Step, index: str) -> list[str]:
    """Those that it declares. A rule that declares none is asked once more, and watched."""
    watched = _Watched(step.data)
    if not (declared := series_needed(procedure)):
        with suppress(Exception):  # it has just answered the same question
            procedure(replace(step.data, _series=watched))
    names = [
        index if name == "index" and name not in watched else name for name in [*declared, *watched.read]
    ]
    return [name for name in dict.fromkeys(names) if name in watched and name != "tac"]
