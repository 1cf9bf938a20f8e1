"""What a search found: its trials, the frontier among them, and how its picks did on fresh replicates."""

from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from mselib.errors import MseError, unknown
from mselib.loop.advice import Procedure
from mselib.loop.aims import BALANCED, breach, level_of
from mselib.loop.arrays import Array
from mselib.loop.knobs import turned
from mselib.loop.search_steps import scaled, unbeaten
from mselib.loop.summaries import disagree

_PICKS = 12


class Search:
    """The best trade-offs that were found among a procedure's settings. Get one from `search`."""

    ranges: Mapping[str, tuple[float, float]]
    """The least and greatest value of each setting that was searched."""
    objectives: Mapping[str, str]
    """For each objective's statistic, "max" or "min"."""

    def __init__(self, procedure: Procedure, record: Mapping[str, Any], choices: Sequence[str] = ()) -> None:
        """`record` holds plain values only, so that it can be stored."""
        self._procedure, self._record = procedure, record
        self.ranges = {name: (low, high) for name, (low, high) in record["ranges"].items()}
        self.objectives, self.limits = record["objectives"], record["limits"]
        self.summarised: Mapping[str, str] = record["summarised"]
        self._choices = choices or [*self.objectives, BALANCED]
        self._trials = record["trials"][: record["count"]]

        def columns(names: Mapping[str, Any], part: str = "values") -> Array:
            rows = [[trial[part].get(name, np.nan) for name in names] for trial in self._trials]
            return np.array(rows, dtype=float).reshape(len(rows), len(names))

        is_valid = np.array([not trial["problem"] for trial in self._trials], dtype=bool)
        signs = [-1 if way == "max" else 1 for way in self.objectives.values()]
        self.costs = np.where(is_valid[:, None], columns(self.objectives) * signs, np.nan)
        self.breaches = columns(self.limits)
        self.margin = record["margin"]
        margins = self.margin * np.nan_to_num(columns(self.limits, "errors"))
        for column, margin, bounds in zip(self.breaches.T, margins.T, self.limits.values(), strict=True):
            column[:] = np.maximum(breach(column - margin, bounds), breach(column + margin, bounds))
        self._excess = np.where(is_valid, np.maximum(self.breaches, 0).sum(axis=1), np.inf)

    @cached_property
    def trials(self) -> pd.DataFrame:
        """Each trial's settings, objectives and limits, whether those are `met`, and any `problem`."""
        rows = [trial["settings"] | trial["values"] for trial in self._trials]
        table = pd.DataFrame(rows, columns=[*self.ranges, *self.objectives, *self.limits]).rename_axis(
            "trial"
        )
        return table.assign(met=self._excess == 0, problem=[trial["problem"] for trial in self._trials])

    @cached_property
    def frontier(self) -> pd.DataFrame:
        """The trials that meet the limits, and that no other such trial beats on every objective."""
        return self._sorted(self._front if (self._excess == 0).any() else [])

    @cached_property
    def picks(self) -> pd.DataFrame:
        """Up to 12 points along the frontier, each with its values on fresh replicates and their errors."""
        fresh = {int(trial): found for trial, found in self._record["fresh"].items()}
        table = self._sorted(self._record["picks"])
        for name in [*self.objectives, *self.limits]:
            for part, suffix in (("values", "fresh"), ("errors", "error")):
                table[f"{name} ({suffix})"] = [fresh[trial][part].get(name, np.nan) for trial in table.index]
        met = np.array([not fresh[trial]["problem"] for trial in table.index])
        for name, bounds in self.limits.items():
            met &= breach(table[f"{name} (fresh)"].to_numpy(), bounds) <= 0
        return table.assign(**{"met (fresh)": met})

    @property
    def chosen(self) -> dict[str, int]:
        """The trial that is best for each objective, and the `balanced` one."""
        return {level_of(choice): self._record["best"][choice] for choice in self._choices}

    def procedure(self, point: str | int = BALANCED) -> Procedure:
        """The procedure at one point, as an ordinary one.

        Args:
            point: An objective, for the point of the frontier that is best at it; a trial's number; or
                "balanced", for the point nearest to being best at all, with each scaled by its range on the
                frontier. Where no trial meets the limits, a name gives the one that comes nearest.

        Returns:
            The procedure with that point's settings, ready for `simulate`.
        """
        return turned(self._procedure, self.settings(point))

    def settings(self, point: str | int) -> dict[str, float]:
        best = self._record["best"]
        if isinstance(point, str) and point not in best:
            raise unknown("an objective of this search", point, best)
        if (trial := best.get(point, point)) not in range(len(self._trials)):
            raise MseError(f"There is no trial {point}: they run from 0 to {len(self._trials) - 1}.")
        return dict(self._trials[trial]["settings"])

    def doubts(self) -> list[str]:
        """A sentence for each chosen point that fresh replicates do not confirm, and for failed trials."""
        found, problems = [], [trial["problem"] for trial in self._trials if trial["problem"]]
        if 2 * len(problems) > len(self._trials):
            found.append(
                f"{len(problems)} of the search's {len(self._trials)} trials failed. The first: {problems[0]}"
            )
        if self.frontier.empty:
            row = self.picks.iloc[0]
            breaches = self.breaches[self._front[0]]
            broken = [name for name, past in zip(self.limits, breaches, strict=True) if past > 0]
            values = " and ".join(f'"{name}" at {row[name]:.3g}' for name in broken)
            limits = "the limits" + f" by a margin of {self.margin:g} Monte Carlo errors" * (self.margin > 0)
            return [*found, f"No trial of the search meets {limits}. The nearest is used, with {values}."]
        for trial in dict.fromkeys(self.chosen.values()):
            level = next(level for level, each in self.chosen.items() if each == trial)
            row = self.picks.loc[trial]
            for name in [*self.objectives, *self.limits]:
                searched, fresh, error = (row[name + suffix] for suffix in ("", " (fresh)", " (error)"))
                is_broken = name in self.limits and not breach(fresh, self.limits[name]) <= 0
                if is_broken or (name in self.objectives and disagree(searched, fresh, error)):
                    found.append(
                        f'The search\'s point "{level}" is not confirmed: "{name}" is {searched:.3g} on the '
                        f"replicates that were searched, but {fresh:.3g} ± {error:.2g} on fresh ones"
                        f"{', which is past the limit' * is_broken}."
                    )
        return found

    def best(self) -> dict[str, int]:
        """The trial for each choice that may be made."""
        costs = scaled(self.costs[self._front], self.costs[self._front])
        places = [*costs.argmin(axis=0), (costs**2).sum(axis=1).argmin()]
        return dict(zip([*self.objectives, BALANCED], self._front[places].tolist(), strict=True))

    def spread(self) -> list[int]:
        """The trials to check on fresh replicates: the best ones, and then those furthest from them."""
        costs, picks = scaled(self.costs, self.costs[self._front]), list(dict.fromkeys(self.best().values()))
        while len(picks) < min(_PICKS, len(self._front)):
            gaps = ((costs[self._front, None] - costs[picks]) ** 2).sum(axis=2).min(axis=1)
            picks.append(int(self._front[gaps.argmax()]))
        return picks

    @cached_property
    def _front(self) -> Array:
        """Or else the trial that comes nearest to meeting the limits."""
        nearest = np.flatnonzero(self._excess == self._excess.min())
        front = nearest[unbeaten(self.costs[nearest])]
        return front[:1] if self._excess.min() > 0 else front

    def _sorted(self, trials: Any) -> pd.DataFrame:
        return self.trials.drop(columns="problem").loc[trials].sort_values(next(iter(self.objectives)))

    def __repr__(self) -> str:
        failed = sum(bool(trial["problem"]) for trial in self._trials)
        tried = f"{len(self._trials)} trials of {', '.join(self.ranges)}" + f", {failed} failed" * bool(
            failed
        )
        met = self.trials["met"].sum()
        return f"Search({tried}: {met} meet the limits, and {len(self.frontier)} are on the frontier)"
