"""What each of Stock Synthesis's fleets selects, lands and kills, from its tables at age and at length."""

from functools import cache, cached_property

import numpy as np
from scipy.special import ndtr

from mselib.errors import MseError
from mselib.loop.arrays import Array
from mselib.readers.stock_synthesis.data import Report
from mselib.readers.stock_synthesis.sections import RERUN
from mselib.stocks.assessed.assessment import AtLength

_MOST_CLASSES = 200


class Gear:
    """Arrays end in (morph, age)."""

    def __init__(self, report: Report) -> None:
        self.report, self.lengths, self.fleets = report, report.lengths, report.fishing_fleets
        self.middle = report.lengths.mean.shape[2] // 2 if report.lengths else 1
        self.key = cache(self._key)
        if np.isnan(report.selectivity[:, :, self.fleets]).any():
            raise MseError(f"{report.file}: AGE_SELEX lacks the Asel2 rows of some fleets or years. {RERUN}")

    def _key(self, row: int, season: int, subseason: int) -> Array:
        """By (morph, bin, age): the printed key where the mean length is the same, and else a normal one."""
        assert self.lengths
        lengths, mean = self.lengths, self.lengths.mean[row, season, subseason]
        printed = np.isclose(mean, lengths.key_mean[season, subseason], rtol=2e-6, atol=0)[:, None]
        if printed.all():
            return lengths.key[season, subseason]
        cv = [np.interp(mean[morph], *self._cv_at_length[morph]) for morph in range(len(mean))]
        below = ndtr((lengths.edges[1:, None] - mean[:, None]) / np.maximum(cv * mean, 1e-9)[:, None])
        return np.where(printed, lengths.key[season, subseason], np.diff(below, axis=1, prepend=0, append=1))

    @cached_property
    def _cv_at_length(self) -> list[tuple[Array, Array]]:
        assert self.lengths
        points = []
        for morph in range(len(self.report.sex)):
            mean, sd = (
                values[:, :, morph].ravel() for values in (self.lengths.last_mean, self.lengths.last_sd)
            )
            order = [place for place in np.argsort(mean) if mean[place] > 0 and sd[place] > 0]
            points.append((mean[order], sd[order] / mean[order]))
        return points

    def at_length(self, row: int, season: int, subseason: int, fleet: int, curve: str) -> Array:
        """The key times one of a fleet's curves, "selected", "kept" or "dead": (morph, bin, age)."""
        at_length = getattr(self.lengths, curve)[row, fleet, self.report.sex]
        return self.key(row, season, subseason) * at_length[:, :, None]

    def sums(self, row: int, season: int, subseason: int, fleet: int, curve: str) -> Array:
        """Those, summed over lengths: in numbers and then in weight."""
        assert self.lengths
        shares = self.at_length(row, season, subseason, fleet, curve)
        return np.array([shares.sum(axis=1), np.einsum("mla,ml->ma", shares, self.lengths.weight)])

    def taken(self, row: int, season: int, fleet: int) -> tuple[Array, Array]:
        """What a fleet lands and what it kills at an F of 1, each in numbers and then in weight."""
        report, lengths = self.report, self.lengths
        selectivity = report.selectivity[row, season, fleet]
        landed = dead = np.array(
            [selectivity, selectivity * np.nan_to_num(report.body_weight[row, season, fleet])]
        )
        if lengths and not np.array_equal(lengths.kept[row, fleet], lengths.selected[row, fleet]):
            selected, kept, killed = (
                self.sums(row, season, self.middle, fleet, curve) for curve in ("selected", "kept", "dead")
            )
            selected = np.maximum(selected, 1e-300)
            landed, dead = landed * (kept / selected), dead * (killed / selected)
        retention, mortality = (
            each[row, fleet, report.sex] for each in (report.age_retention, report.age_discard_mortality)
        )
        return landed * retention, dead * (retention + (1 - retention) * mortality)

    def surveyed(self, row: int, season: int, subseason: int, fleet: int) -> Array:
        """What an index counts of each fish, in numbers and then in weight."""
        report = self.report
        if not self.lengths:
            return self.taken(row, season, fleet)[0]
        at_age = (report.age_selectivity * report.age_retention)[row, fleet, report.sex]
        return at_age * self.sums(row, season, subseason, fleet, "kept")

    @cached_property
    def classes(self) -> tuple[Array, Array]:
        """The lower edges of even classes from 0, and each bin's share in each: (class, bin)."""
        assert self.lengths
        edges = np.append(self.lengths.edges, 2 * self.lengths.edges[-1] - self.lengths.edges[-2])
        width = max(np.diff(edges).min().round(6), edges[-1] / _MOST_CLASSES)
        even = width * np.arange(np.ceil(edges[-1] / width - 1e-9) + 1)
        below = np.clip((even[:, None] - edges[:-1]) / np.diff(edges), 0, 1)
        return even[:-1].round(9), np.diff(below, axis=0)

    def landed_at_length(self, row: int) -> AtLength:
        assert self.lengths
        seasons = range(len(self.report.durations))
        kept = np.array(
            [[self.at_length(row, s, self.middle, fleet, "kept") for fleet in self.fleets] for s in seasons]
        )
        shares = []
        for at_length in (kept, kept * self.lengths.weight[:, :, None]):
            by_class = self.classes[1] @ (
                at_length / np.maximum(at_length.sum(axis=3, keepdims=True), 1e-300)
            )
            shares.append(by_class.swapaxes(2, 3).reshape(*kept.shape[:2], len(self.classes[0]), -1))
        return AtLength(*shares)
