"""`mse.advise`: apply a rule to real data, with no model."""

import math
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from numbers import Integral, Real
from pathlib import Path
from types import SimpleNamespace
from typing import Any

import numpy as np
import pandas as pd
from pydantic import ValidationError

from mselib.errors import MseError, cause_of, warn
from mselib.loop.advice import Procedure
from mselib.loop.arrays import Array, read_only
from mselib.loop.control import CONTROLS, TAC, Control
from mselib.loop.decision import Decision, decide
from mselib.loop.declarations import series_needed
from mselib.loop.observations import Observations, Series
from mselib.loop.rules import name_of, settings_of
from mselib.loop.schedule import Schedule
from mselib.loop.worked_sum import WorkedSum, worked_sum
from mselib.readers.fishery import FisheryData
from mselib.readers.reading import Reading
from mselib.readers.updates import read_series

_USUAL = ("catch", "index", "mean_length")
_NO_MODEL: Any = SimpleNamespace(controls=CONTROLS)


@dataclass(frozen=True, eq=False)
class RealAdvice:
    """What a rule advises on real data. `print` shows it as a worked sum."""

    year: int
    """The year that the advice is for."""
    tac: float
    """After any limits. NaN where the rule sets an effort or a harvest rate."""
    terms: dict[str, float]
    """The rule's terms by name, and last `advice`: what it advised before any limits."""
    _sum: WorkedSum = field(repr=False)
    _memory: Mapping[str, Array] = field(repr=False)
    _decisions_made: int = field(repr=False)

    def __str__(self) -> str:
        return str(self._sum)


def advise(
    procedure: Procedure,
    table: str | Path | pd.DataFrame,
    tac: float | Mapping[str, float] | None = None,
    *,
    year: int | None = None,
    schedule: Schedule | None = None,
    previous: RealAdvice | None = None,
    series: Mapping[str, pd.DataFrame] | None = None,
    columns: Mapping[str, Any] | None = None,
    select: Mapping[str, str] | None = None,
    quiet: bool = False,
) -> RealAdvice:
    """Make one decision on real data, and print it as a worked sum.

    Args:
        procedure: Any rule, such as `ices.Rfb(growth_rate=0.1, reference_length=344)`.
        table: A file or a DataFrame of `year`, `catch`, `index` and, where needed, `mean_length`. Any other
            series that the rule needs is a column of that name. The last row is the latest data.
        tac: The TAC or advice in force: a total, or one for each area. Left out: the `previous` advice; or
            else the table's last TAC or catch, with a warning if that matters.
        year: The year to advise for. Left out: the one after the last row, or as is usual for the rule.
        schedule: Limits on change, for a rule that has none of its own.
        previous: The advice of the decision before, so that what the rule set once is kept. Left out: this
            is its first decision.
        series: By name, any series with a further axis, such as `length_sample`. Each has a `year` column,
            then one for each axis, and last its values.
        columns: What the table's columns are, where their headers do not say, as in a study file.
        select: One stock of a table that holds many, as in a study file.
        quiet: Do not print.

    Returns:
        The `tac`, in the unit of the table's catch, with the `terms` behind it as plain numbers.
    """
    if isinstance(procedure, type) or not callable(procedure):
        raise MseError("Give advise a procedure with its settings, such as ices.Rb(), and then the table.")
    observed = _Columns(table, _reading(columns, select))
    observed.update({name: _with_axes(name, frame) for name, frame in (series or {}).items()})
    observed.read_for(procedure)
    if year is None:
        year = observed.last_row + getattr(procedure, "usual_lag", 1)
    elif not isinstance(year, Integral) or year < observed.last_row:
        raise MseError(f"year is {year}, but must be a year from {observed.last_row}, the last with data.")

    if schedule and schedule.is_preset(year):
        warn(f"The schedule presets the TAC of {year}, but only its limits apply to this advice.")
    made, memory = (previous._decisions_made, previous._memory) if previous else (0, {})
    if tac is None and previous and not math.isnan(previous.tac):
        tac = previous.tac
    stand_in = observed.stand_in_for_tac() if tac is None else None
    data = Observations(int(year), np.full(1, np.nan), {}, made, memory, observed, "index")
    data, decision = _decided(procedure, data, float(stand_in.latest[0]) if stand_in else tac, schedule)

    worked = worked_sum(procedure, data, decision, unit=observed.unit, schedule=schedule)
    name, outcome = name_of(procedure), float(decision.control.amount[0])
    if decision.fallback[0]:
        lacking = [line.label for line in worked.lines if not math.isfinite(line.value)]
        cause = f"there is no {lacking[0]}" if lacking else f"it comes to {decision.advice[0]:g}"
        remedy = " If it needs the TAC in force, give tac." * (tac is None and not stand_in)
        raise MseError(f"{name} gives no usable advice on {observed.source}: {cause}.{remedy}")
    if tac is None and _depends_on_tac(procedure, data, outcome, schedule):
        warn(
            f"No tac was given, so the {stand_in.name} of {stand_in.years[-1]}, {data.tac[0]:g}, is used."
            if stand_in
            else f"No tac was given, so {name}'s limits on change are not applied."
        )
    terms = {key: float(values[0]) for key, values in {**decision.terms, "advice": decision.advice}.items()}
    if decision.fit_failed[0]:
        warn(f"{name}'s fit did not converge, or stopped at a bound. Do not rely on this advice.")
    if terms.get("leans_on_prior"):
        warn(f"{name}'s fit leans on its priors: the data say little about the stock's MSY or size.")
    if not quiet:
        print(worked)
    return RealAdvice(int(year), float(decision.control.tac[0]), terms, worked, decision.memory, made + 1)


def _reading(columns: Mapping[str, Any] | None, select: Mapping[str, str] | None) -> Reading:
    try:
        return Reading.model_validate({"columns": columns, "select": select or {}})
    except ValidationError as failure:
        error = failure.errors()[0]
        raise MseError(f"{'.'.join(map(str, error['loc']))}: {error['msg']}.") from None


class _Columns(dict[str, Series]):
    """A table's series. Each is read when it is wanted, so that other columns cause no refusal."""

    def __init__(self, table: Any, reading: Reading) -> None:
        super().__init__()
        self._table, self._reading = table, reading
        self._read: list[str] = []
        self.source, self.unit, self.last_row = "", "", 0

    def read_for(self, procedure: Procedure) -> None:
        needs = [name for name in series_needed(procedure) if self.get(name) is None]
        found = read_series(self._table, needs if series_needed(procedure) else _USUAL, self._reading)
        self.source, self.last_row = found.source, found.years[-1]
        with suppress(MseError):  # a catch marks its year as the latest, even if the survey missed it
            catches = read_series(self._table, ["catch"], self._reading)
            if caught := [
                year for year, catch in catches.by_year()["catch"].items() if not math.isnan(catch)
            ]:
                self.last_row = max(self.last_row, *caught)
                self.unit = catches.catch_unit or ""
        self._take(found, needs or _USUAL)
        for name in needs:
            if self.get(name) is None:
                remedy = f" Give its setting {name}." if name in settings_of(procedure) else ""
                raise MseError(
                    f'{name_of(procedure)} needs the series "{name}", which {self.source} lacks.{remedy}'
                )

    def stand_in_for_tac(self) -> Series | None:
        return next((self[name] for name in ("tac", "catch") if name in self), None)

    def __contains__(self, name: object) -> bool:
        if not super().__contains__(name) and name not in self._read:
            self._take(read_series(self._table, [str(name)], self._reading), [str(name)])
        return super().__contains__(name)

    def _take(self, found: FisheryData, names: Sequence[str]) -> None:
        """Each from its first value. A catch or a TAC ends at its last, while a survey may end in a gap."""
        self._read += names
        for doubt in found.doubts:
            warn(doubt)
        for name, values in found.by_year().items():
            if seen := [year for year, value in values.items() if not math.isnan(value)]:
                years = range(min(seen), (max(seen) if name in ("catch", "tac") else self.last_row) + 1)
                rows = [read_only([float(values.get(year, math.nan))]) for year in years]
                self.setdefault(name, Series(name, years, rows))


def _with_axes(name: str, frame: pd.DataFrame) -> Series:
    """Each axis is in rising order, and what a year lacks is NaN."""
    form = f'series["{name}"] must be a DataFrame of whole years, then each axis, and last numbers'
    if not isinstance(frame, pd.DataFrame) or frame.empty or frame.shape[1] < 3 or frame.columns[0] != "year":
        raise MseError(f'{form}, with "year" as its first column.')
    *keys, last = frame.columns
    is_numeric = all(pd.api.types.is_numeric_dtype(frame[column]) for column in ("year", last))
    if not is_numeric or frame[keys].isna().any(axis=None) or (frame["year"] % 1 != 0).any():
        raise MseError(f"{form}.")
    if (repeated := frame.duplicated(keys)).any():
        raise MseError(f'series["{name}"] has {frame[keys][repeated].iloc[0].to_dict()} twice.')
    years = range(int(frame["year"].min()), int(frame["year"].max()) + 1)
    values = frame.set_index(keys)[last].astype(float).to_xarray().reindex(year=years)
    labels = {axis: tuple(values[axis].values.tolist()) for axis in keys[1:]}
    return Series(name, years, list(read_only(values.values[:, None])), labels)


def _decided(
    procedure: Procedure, data: Observations, tac: Any, schedule: Schedule | None
) -> tuple[Observations, Decision]:
    amounts = list(tac.values()) if isinstance(tac, Mapping) else [tac]
    if tac is not None and not (
        amounts and all(isinstance(a, Real) and 0 <= float(a) < math.inf for a in amounts)
    ):
        raise MseError(f"tac is {tac!r}, but must be a number of 0 or more, or one for each area.")
    row = np.array([amounts], dtype=float)
    if isinstance(tac, Mapping):
        shares = row[0] / row.sum() if row.any() else np.full(len(tac), 1 / len(tac))
        in_force = replace(Control.allocated(row), shares=dict(zip(tac, shares, strict=True)))
    else:
        in_force = Control.of(TAC, row[0], {})
    data = replace(data, tac=in_force.tac, allocation=in_force.by_fleet("tac"), _in_force=in_force)
    try:
        return data, decide(_NO_MODEL, procedure, schedule or Schedule(), data, in_force)
    except Exception as error:
        raise MseError(f"Procedure {name_of(procedure)} failed on these data: {cause_of(error)}") from error


def _depends_on_tac(
    procedure: Procedure, data: Observations, outcome: float, schedule: Schedule | None
) -> bool:
    """A limit on change may bind at another TAC though it does not at this one, so try far either way."""
    others = (_decided(procedure, data, (outcome + 1e-9) * by, schedule)[1] for by in (0.01, 100))
    return any(not math.isclose(other.control.amount[0], outcome) for other in others)
