"""Check our lengths and ages against the compositions that Stock Synthesis expected."""

from pathlib import Path

import numpy as np
import pandas as pd

from mselib.loop.arrays import Array
from mselib.readers.stock_synthesis.beside import read_compositions
from mselib.readers.stock_synthesis.data import SURVEY
from mselib.stocks.assessed.assessment import Assessment
from mselib.stocks.assessed.imported import Check
from mselib.stocks.assessed.synthesis.gear import Gear
from mselib.stocks.assessed.synthesis.indices import mortality_in

_SAMPLE = ["kind", "yr", "seas", "subseas", "month", "fleet", "sexes", "part", "ageerr", "lbin_lo", "lbin_hi"]
_MOST_SAMPLES = 200  # of each kind, the latest
_FEMALES, _MALES, _BOTH = 1, 2, 3
_DISCARDED, _RETAINED = 1, 2


def sample_checks(path: Path, assessment: Assessment, gear: Gear) -> list[Check]:
    """The worst difference in a bin's share. It is only shown, as the report omits steps of its folding."""
    frame, report, checks = read_compositions(path), gear.report, []
    if frame.empty:
        return []
    sizes = {"seas": len(report.durations), "fleet": len(report.fleets), "subseas": 2 * gear.middle}
    frame = frame[
        frame["yr"].isin(report.years)
        & np.all([frame[name].isin(range(1, size + 1)) for name, size in sizes.items()], axis=0)
    ]
    ages = frame["kind"] == "AGE"
    spread = (frame["lbin_hi"] - frame["lbin_lo"]).where(ages)
    is_whole = (
        (spread == spread.max()) & (spread > 0) & frame["ageerr"].isin(report.ageing)
    )  # not ages at one length
    for quantity, rows in (("Length", frame[~ages & bool(report.lengths)]), ("Age", frame[is_whole])):
        samples = [sample.drop_duplicates(["sex", "bin"]) for _, sample in rows.groupby(_SAMPLE)][
            -_MOST_SAMPLES:
        ]
        if misses := {_miss(assessment, gear, sample): int(sample["yr"].iloc[0]) for sample in samples}:
            checks.append(
                Check(
                    f"{quantity} compositions (share of a bin)", max(misses), str(misses[max(misses)]), False
                )
            )
    return checks


def _miss(assessment: Assessment, gear: Gear, sample: pd.DataFrame) -> float:
    report, first = gear.report, sample.iloc[0]
    row, (season, subseason, place) = (
        int(first["yr"]) - report.years.start,
        (int(first[name]) - 1 for name in ("seas", "subseas", "fleet")),
    )
    fleet, misses = report.fleets[place], []
    z, natural = mortality_in(gear, assessment.rates_in(row), row, season, fleet.area)
    timing = np.clip(
        ((first["month"] - 1) / 12 - report.durations[:season].sum()) / report.durations[season], 0, 1
    )
    throughout = (
        [] if fleet.kind == SURVEY else [np.exp(-natural / 2) if report.is_pope else -np.expm1(-z) / z]
    )
    for alive in (np.exp(-z * timing), *throughout):
        fish = (
            report.numbers[row, season, fleet.area]
            * alive.reshape(len(report.sex), -1)
            * report.age_selectivity[row, place, report.sex]
        )
        caught = fish[:, None]
        if report.lengths:
            selected, kept = (
                gear.at_length(row, season, subseason, place, curve) for curve in ("selected", "kept")
            )
            caught = caught * {_RETAINED: kept, _DISCARDED: selected - kept}.get(first["part"], selected)
        ours = np.concatenate([_folded(gear, caught, rows) for _, rows in sample.groupby("sex")])
        theirs = sample.sort_values(["sex", "bin"])["exp"].to_numpy()
        # It adds a small constant to every bin and rescales, so its shares are a straight line in ours.
        line = np.column_stack([ours / max(ours.sum(), 1e-300) - 1 / len(ours)])
        slope = np.clip(np.linalg.lstsq(line, theirs - 1 / len(ours))[0], 0.9, 1)
        misses.append(float(np.abs(line @ slope + 1 / len(ours) - theirs).max()))
    return min(misses)


def _folded(gear: Gear, caught: Array, rows: pd.DataFrame) -> Array:
    """From (morph, length, age) to one sex's printed bins, whose ends take the tails."""
    report, first = gear.report, rows.iloc[0]
    sex = {_FEMALES: 0, _MALES: 1, _BOTH: first["sex"] - 1}.get(first["sexes"])
    caught = caught[slice(None) if sex is None or not report.sex.any() else report.sex == sex].sum(axis=0)
    if first["kind"] == "AGE":
        key = report.ageing[int(first["ageerr"])]
        edges, values = key.index.to_numpy(), np.nan_to_num(key.to_numpy()) @ caught.sum(axis=0)
    else:
        edges, values = report.lengths.edges, caught.sum(axis=1)  # type: ignore[union-attr]
    bins = np.sort(rows["bin"].to_numpy())
    return np.bincount(np.maximum(np.searchsorted(bins, edges + 1e-6) - 1, 0), values, len(bins))
