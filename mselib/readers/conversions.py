"""Put a table of new years in the units of the study's own."""

import math
import statistics
from typing import Any

from mselib.errors import MseError
from mselib.readers import units
from mselib.readers.fishery import ByYear, FisheryData, Found
from mselib.readers.indices import unit_of

_FAR = 30  # catches this many times another table's are in another unit
_NEAR = 3  # and a header's unit is doubt enough beyond this many times


def _usual(values: Any) -> float:
    return statistics.median([value for value in values if value > 0] or [math.nan])


def _scaled(values: ByYear, scale: float) -> ByYear:
    return {year: value * scale for year, value in values.items()}


def convert_catches(found: Found, wanted: str | None, like: FisheryData | None) -> None:
    roles, source = found.roles, found.roles.layout.source
    unit = found.catch.unit if found.catch else None
    scale = units.factor(unit, wanted) if unit and wanted else 1.0
    if scale is None:
        cause = (
            f"the catch is in {unit}, and the study's in {wanted}, and one cannot be turned into the other."
        )
        raise MseError(f"{source}: {cause} Give it in {wanted}.")
    if like and not (unit and wanted):
        past, usual = [catch for catch in like.catch if catch > 0], _usual(found.catches.values())
        if (usual > _NEAR * max(past) or usual < min(past) / _NEAR) if unit else usual > _FAR * max(past):
            given = f"in {unit}, and the study's has no unit" if unit else "given with no unit"
            raise MseError(
                f"{source}: the catch is {given}. It is about {usual:,.6g}, where the study's was "
                f"{min(past):,.6g} to {max(past):,.6g}. Give it in the study's unit, or state both "
                'units: in the header, as in "catch (kg)", and in the study, as in `catch_unit: t`.'
            )
        if unit:
            roles.doubts.append(
                f"The catch is in {unit}. The study's has no unit, and is taken to be in {unit} too."
            )
    if scale != 1:
        found.catches = _scaled(found.catches, scale)
        found.fleets = {name: _scaled(values, scale) for name, values in found.fleets.items()}
        roles.notes.append(f"The catch is converted from {unit} to the study's {wanted}.")
    _convert_tacs(found, wanted or unit, scale)


def _convert_tacs(found: Found, wanted: str | None, catch_scale: float) -> None:
    own = {name: _tac_factor(found, unit, wanted) for name, unit in found.fleet_tac_units.items() if wanted}
    is_sum_of_own = bool(own and found.tacs and not found.tac_column)
    scale = catch_scale if is_sum_of_own else _tac_scale(found, wanted, catch_scale)
    scales = dict.fromkeys(found.fleet_tacs, scale) | own
    found.fleet_tacs = {name: _scaled(values, scales[name]) for name, values in found.fleet_tacs.items()}
    if is_sum_of_own:
        found.sum_fleet_tacs()
    else:
        found.tacs = found.tacs and _scaled(found.tacs, scale)
    if {scale, *own.values()} != {1}:
        found.roles.notes.append(f"The TAC is converted to {wanted}.")


def _tac_factor(found: Found, unit: str, wanted: str) -> float:
    if (scale := units.factor(unit, wanted)) is None:
        source = found.roles.layout.source
        raise MseError(f"{source}: the TAC is in {unit}, and the catch in {wanted}. Use one unit.")
    return scale


def _tac_scale(found: Found, wanted: str | None, catch_scale: float) -> float:
    """A TAC with no unit is in the table's or in the study's, whichever puts it near the catch."""
    column, source = found.tac_column, found.roles.layout.source
    if column and column.meaning.unit and wanted:
        return _tac_factor(found, column.meaning.unit, wanted)
    ratio = _usual((found.tacs or {}).values()) / _usual(found.catches.values())
    if math.isnan(ratio):
        return catch_scale
    near = [scale for scale in {1.0, catch_scale} if 1 / _FAR < ratio * scale < _FAR]
    if len(near) == 1 or (catch_scale == 1 and 1 / 300 < ratio < 300):
        return near[0] if near else 1.0
    if near:
        return catch_scale
    raise MseError(
        f'{source}: the TAC is {ratio:.3g} times the catch. State each one\'s unit, as in "TAC (t)".'
    )


def convert_indices(found: Found, like: FisheryData | None) -> None:
    stated = {index.name: unit_of(index) for index in found.indices}
    stated["mean_length"] = found.length.meaning.unit if found.length and found.lengths else None
    for name, unit in stated.items():
        if (
            not (unit and like and (wanted := like.units.get(name)))
            or (scale := units.factor(unit, wanted)) == 1
        ):
            continue
        if scale is None:
            cause = f"{name} is in {unit}, and the study's in {wanted}. Give it in {wanted}."
            raise MseError(f"{found.roles.layout.source}: {cause}")
        for index in [index for index in found.indices if index.name == name]:
            index.values = _scaled(index.values, scale)
        if name == "mean_length":
            found.lengths = _scaled(found.lengths or {}, scale)
        found.roles.notes.append(f"{name} is converted from {unit} to the study's {wanted}.")
