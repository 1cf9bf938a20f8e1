"""Find where a costly function of one setting meets a target."""

from collections.abc import Callable, Iterable, Iterator
from itertools import chain, pairwise
from typing import NamedTuple

import numpy as np

from mselib.errors import MseError

_WIDENINGS = (1.15, 1.5, 2.5, 6.0, 20.0, 100.0)
_POINTS_WITHIN_BOUNDS = 9
_POINTS_IN_A_SWEEP = 65
_DECADES = 10.0 ** np.arange(-4, 8)
_DIPS, _HALVINGS = 3, 10  # how many near approaches are looked into, and how closely
_MOST_JUMPS = 5

Bounds = tuple[float, float] | None


class Point(NamedTuple):
    achieved: float
    mc_error: float
    is_usable: bool  # false where the procedure's advice was mostly set aside, so the value had no say


class Curve:
    """The values tried so far, in order, with what each gave."""

    def __init__(
        self, at: Callable[[float], Point], target: float, tolerance: Callable[[], float], whole: bool
    ) -> None:
        """The tolerance is asked for after a run, which shows whether a function is a probability."""
        self._at, self.target, self._tolerance, self.whole = at, target, tolerance, whole
        self.path: dict[float, Point] = {}
        self.refused: dict[float, MseError] = {}
        self._closed: list[tuple[float, float]] = []

    def miss(self, value: float) -> float:
        if value not in self.path:
            self.path[value] = self._at(value)
        gap = self.path[value].achieved - self.target
        return 0.0 if abs(gap) <= self._tolerance() else gap

    def nearest(self, values: Iterable[float]) -> float:
        return min(values, key=lambda x: np.nan_to_num(abs(self.path[x].achieved - self.target), nan=np.inf))

    def is_met(self, value: float) -> bool:
        """A summary of replicates moves in small steps, and one that is lost in their noise is no gap."""
        return self.miss(value) == 0 or (
            not self.whole and abs(self.miss(value)) <= self.path[value].mc_error
        )

    def nearby(self, start: float, bounds: Bounds) -> float | None:
        """Step outwards, and close in on the first crossing. Any change here moves users' tuned values."""
        if self.miss(start) == 0:
            return start
        sides, ends = _sides(start, bounds), [start, start]
        while any(sides):
            # Go on along the side that has come nearer to the target.
            side = min((s for s in (0, 1) if sides[s]), key=lambda s: abs(self.miss(ends[s])))
            value = sides[side].pop(0)
            try:
                crossed = self.miss(value) * self.miss(ends[side]) <= 0
            except MseError as error:  # the procedure refuses this value, so this side ends here
                self.refused[value], sides[side] = error, []
                continue
            if crossed:
                self._close_in(min(value, ends[side]), max(value, ends[side]))
                return self.nearest(self.path)
            ends[side] = value
        return None

    def anywhere(self, start: float, bounds: Bounds, is_guess: bool) -> float | None:
        """Look into dips, up to refused values, across zero and between the steps.

        Where the statistic jumps past the target it gives the nearest value. None: it never gets there.
        """
        steps = [start, *chain.from_iterable(_interleaved(*_sides(start, bounds)))]
        far = [] if bounds else _far_from(start, is_guess, self.whole)
        sweep = np.linspace(*bounds, _POINTS_IN_A_SWEEP).tolist() if bounds else _between([*steps, *far])
        has_crossed = False
        for value in chain(steps, self._dips(), far, self._dips(), sweep, self._dips()):
            value = round(value) if self.whole else value
            if bounds and not bounds[0] <= value <= bounds[1]:
                continue
            self.accepts(value)
            while (crossing := self._crossing()) and len(self._closed) < _MOST_JUMPS:
                has_crossed = True
                with np.errstate(all="ignore"):
                    self._close_in(*crossing)
            if usable := self.usable():
                best = self.nearest(usable)
                if self.miss(best) == 0 or (has_crossed and self.is_met(best)):
                    return best
        return self.nearest(self.usable()) if has_crossed else None

    def usable(self) -> list[float]:
        return [x for x, point in self.path.items() if point.is_usable and not np.isnan(point.achieved)]

    def accepts(self, value: float) -> bool:
        """Try a value, unless the procedure refuses it."""
        if value not in self.refused:
            try:
                with np.errstate(all="ignore"):  # far values may overflow
                    self.miss(value)
            except MseError as error:
                self.refused[value] = error
        return value in self.path

    def _crossing(self) -> tuple[float, float] | None:
        for low, high in pairwise(sorted(self.usable())):
            is_new = not any(first <= low and high <= last for first, last in self._closed)
            if is_new and self.miss(low) * self.miss(high) < 0:
                return low, high
        return None

    def _close_in(self, low: float, high: float) -> None:
        from scipy.optimize import brentq

        def miss(value: float) -> float:
            # A value with no answer ends the approach, as one on target does.
            return float(np.nan_to_num(self.miss(value))) if self.accepts(value) else 0.0

        self._closed.append((low, high))
        if not self.whole:
            brentq(miss, low, high, xtol=1e-7 * (high - low), maxiter=60, disp=False)
        while self.whole and high - low > 1 and (gap := miss(middle := (low + high) // 2)):
            low, high = (middle, high) if gap * miss(low) > 0 else (low, middle)

    def _dips(self) -> Iterator[float]:
        """Values either side of those that came nearer to the target than their neighbours."""
        for _ in range(_HALVINGS):
            tried, usable = sorted({*self.path, *self.refused}), set(self.usable())
            gaps = [abs(self.miss(x)) if x in usable else np.inf for x in tried]
            around = [slice(max(k - 1, 0), k + 2) for k in range(len(tried))]
            dips = [k for k, near in enumerate(around) if min(gaps[near]) == gaps[k] < max(gaps[near])]
            for k in sorted(dips, key=gaps.__getitem__)[:_DIPS]:
                for low, high in pairwise(tried[around[k]]):
                    if high - low > 1e-3 * max(abs(low), abs(high)):
                        yield (low + high) / 2


def _sides(start: float, bounds: Bounds) -> list[list[float]]:
    if bounds:
        grid = np.linspace(*bounds, _POINTS_WITHIN_BOUNDS).tolist()
        return [[x for x in grid if x > start], [x for x in reversed(grid) if x < start]]
    if start == 0:
        return [[sign * (factor - 1) / 10 for factor in _WIDENINGS] for sign in (1, -1)]
    return [[start * factor**power for factor in _WIDENINGS] for power in (1, -1)]


def _interleaved(one: list[float], other: list[float]) -> Iterator[list[float]]:
    return (one[k : k + 1] + other[k : k + 1] for k in range(max(len(one), len(other))))


def _far_from(start: float, is_guess: bool, whole: bool) -> list[float]:
    """Zero, the other sign and other magnitudes. A whole number may count loops, so it stays modest."""
    if is_guess or start == 0:
        sizes = [size for size in _DECADES.tolist() if not whole or size <= 1000]
        return [0, *sizes, *(-size for size in sizes)]
    mirrored = [-start * factor for factor in (0.01, 0.05, 0.2, 0.5, 1, 2.5, 6, 20, 100)]
    return [0, *mirrored, *([] if whole else [start * 1e3, start * 1e4])]


def _between(values: list[float]) -> list[float]:
    return [
        x for low, high in pairwise(sorted(set(values))) for x in np.linspace(low, high, 5)[1:-1].tolist()
    ]
