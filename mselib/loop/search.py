"""Search several of a procedure's settings for the best trade-offs among objectives, within limits."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from mselib.errors import MseError, unknown, warn
from mselib.loop.advice import Procedure
from mselib.loop.aims import MOST_MARGIN, MOST_TRIALS, Ranges, breach, check_objectives, knobs_of
from mselib.loop.arrays import Array
from mselib.loop.declarations import declaration_of
from mselib.loop.frontier import Search
from mselib.loop.kernels import side_by_side
from mselib.loop.knobs import turned
from mselib.loop.rules import name_of
from mselib.loop.schedule import Schedule
from mselib.loop.search_steps import first_points, next_points
from mselib.loop.sets import MOST_UNUSABLE, Models, ModelSet, pooled, unusable_share
from mselib.loop.statistics import Measure, summarised, usual_level
from mselib.loop.strict import listed
from mselib.loop.summaries import Level

Record = dict[str, Any]


def search(
    model: Models,
    procedure: Procedure,
    schedule: Schedule | None,
    ranges: Mapping[str, tuple[float, float]],
    *,
    maximise: str | Sequence[str] = (),
    minimise: str | Sequence[str] = (),
    at_most: Mapping[str, float] | None = None,
    at_least: Mapping[str, float] | None = None,
    statistics: Mapping[str, Measure] | None = None,
    trials: int = 200,
    margin: float = 0,
    seed: int = 1,
) -> Search:
    """Find the frontier of a procedure's best trade-offs. Every trial meets the same random numbers.

    Args:
        model: An operating model, or a weighted set of them, as in `{base: 2, low_m: 1}`.
        procedure: The procedure. Its other settings stay as they are.
        schedule: When decisions are made. None: every year, with no limit on change.
        ranges: The least and greatest value of each setting to search, as in `{"gain": (0, 3)}`.
        maximise: The statistics of which more is better. With `minimise`, there must be two or three.
        minimise: Those of which less is better.
        at_most: Limits, as the greatest value of each statistic that has one: `{"Risk": 0.05}`.
        at_least: Likewise the least values.
        statistics: Definitions by name, such as `study.measures`, beside those of `model.statistics`. Each is
            summarised by its `quantile`, or else by its median, or by its mean if it is a probability.
        trials: How many combinations of settings to simulate. Up to 12 are then run on fresh replicates.
        margin: How many Monte Carlo errors a trial must keep inside each limit. With 0, a point at a limit
            has an even chance of failing it on other replicates.
        seed: Of the optimiser's own choices. The model's seed gives the replicates.

    Returns:
        The trials, their `frontier`, its `picks` on fresh replicates, and any point as a `procedure`.
    """
    models, least, most = ModelSet.of(model), at_least or {}, at_most or {}
    known: dict[str, Measure] = {**models.models[0].statistics, **(statistics or {})}

    def criterion(name: str, **aim: Any) -> Criterion:
        if name not in known:
            raise unknown("a statistic", name, known)
        return Criterion(name, known[name], [models], **aim)

    objectives = [criterion(name, way="max") for name in listed(maximise)]
    objectives += [criterion(name, way="min") for name in listed(minimise)]
    limits = [criterion(name, bounds=(least.get(name), most.get(name))) for name in {**least, **most}]
    searcher = Searcher(procedure, schedule, ranges, objectives, limits, seed, margin)
    found = Search(procedure, searcher.run(trials))
    for doubt in found.doubts():
        warn(f"{name_of(procedure)}: {doubt}")
    return found


@dataclass(frozen=True)
class Criterion:
    """An objective, which has a `way`, or a limit, which has `bounds`."""

    name: str
    measure: Measure
    sets: Sequence[ModelSet]  # a limit has to be met on each
    way: str = ""
    bounds: tuple[float | None, float | None] = (None, None)
    quantile: Level | None = None
    window: float = 0  # as for `summarise`


class Searcher:
    """A round's trials depend only on the seed and the rounds before, so a search can be taken up again."""

    def __init__(
        self,
        procedure: Procedure,
        schedule: Schedule | None,
        ranges: Ranges,
        objectives: Sequence[Criterion],
        limits: Sequence[Criterion],
        seed: int,
        margin: float = 0,
    ) -> None:
        if not 0 <= margin <= MOST_MARGIN:
            raise MseError(f"margin must be from 0 to {MOST_MARGIN} Monte Carlo errors, not {margin}.")
        self._margin = margin
        check_objectives([each.name for each in objectives])
        self._procedure, self._schedule, self._ranges, self._seed = procedure, schedule, ranges, seed
        self._knobs, self._criteria = knobs_of(procedure, ranges), dict[str, Criterion]()
        for each in [*objectives, *limits]:
            is_taken = each.name in [*ranges, *self._criteria, "met", "problem"]
            if is_taken and each.way:
                raise MseError(
                    f'"{each.name}" cannot name both an objective and another column of the trials.'
                )
            self._criteria[f"{each.name} (limit)" if is_taken else each.name] = each
        self._models = list({model: 0 for c in self._criteria.values() for s in c.sets for model in s.models})
        self._summarised: dict[str, str] = {}

        self._whole = np.array([self._is_whole(name) for name in ranges])
        low, high = np.array(list(ranges.values()), dtype=float).T
        self._low, self._high = np.where(self._whole, [np.ceil(low), np.floor(high)], [low, high])
        # Settings are kept to few digits, so that what a table shows is exactly what was run.
        self._decimals = np.where(self._whole, 0, 3 - np.floor(np.log10(high - low))).astype(int)

    def run(
        self, trials: int, stored: Record | None = None, keep: Callable[[Record], None] = lambda _: None
    ) -> Record:
        """Carry on from a `stored` record, and hand each new state of it to `keep`."""
        if not 1 <= trials <= MOST_TRIALS:
            raise MseError(f"trials must be from 1 to {MOST_TRIALS:,}, not {trials}.")
        criteria = self._criteria.items()
        record: Record = {
            "ranges": dict(self._ranges),
            "objectives": {name: each.way for name, each in criteria if each.way},
            "limits": {name: each.bounds for name, each in criteria if not each.way},
            "summarised": self._summarised,
            "trials": list(stored["trials"]) if stored else [],
            "fresh": dict(stored["fresh"]) if stored else {},
            "count": trials,
            "margin": self._margin,
        }
        self._summarised.update(stored["summarised"] if stored else {})
        done = record["trials"]
        number = done[-1]["round"] if done else 0
        while len(done) < trials:
            earlier = [trial for trial in done if trial["round"] < number]
            if not (planned := self._round(number, record | {"trials": earlier})):
                break  # every combination of whole numbers has been tried
            due = planned[len(done) - len(earlier) : trials - len(earlier)]
            done += [trial | {"round": number} for trial in self._each(due, self._models)]
            _require_one_to_work(done)
            number += 1
            keep(record)

        _require_one_to_work(done[:trials])
        found = Search(self._procedure, record)
        record |= {"best": found.best(), "picks": found.spread()}
        due = [trial for trial in record["picks"] if str(trial) not in record["fresh"]]
        fresh = ModelSet(self._models, []).fresh().models
        checks = self._each([done[trial]["settings"] for trial in due], fresh)
        record["fresh"] |= dict(zip(map(str, due), checks, strict=True))
        keep(record)
        return record

    def _round(self, number: int, record: Record) -> list[dict[str, float]]:
        random = np.random.default_rng([self._seed, number])
        tried = [tuple(trial["settings"].values()) for trial in record["trials"]]
        points: Iterable[Array]
        if not tried:
            # As the procedure stands comes first, if that is in range, so that the frontier is no worse.
            stated = self._points(np.array([knob.value for knob in self._knobs.values()], dtype=float))
            spread = first_points(len(self._ranges), random)
            points, size = [*[stated][: int(((stated >= 0) & (stated <= 1)).all())], *spread], len(spread)
        else:
            so_far, size = Search(self._procedure, record), max(5, len(tried) // 10)
            where = self._points(np.array(tried, dtype=float))
            points = next_points(
                where, so_far.costs, so_far.breaches, lambda x: self._points(self._values(x)), random
            )
        new: dict[tuple[float, ...], None] = {}
        for point in points:
            values = zip(self._values(point).tolist(), self._whole, strict=True)
            if (settings := tuple(int(x) if whole else x for x, whole in values)) not in tried:
                new[settings] = None
            if len(new) == size:
                break
        return [dict(zip(self._ranges, settings, strict=True)) for settings in new]

    def _values(self, points: Array) -> Array:
        values = self._low - self._whole / 2 + points * (self._high - self._low + self._whole)
        rounded = [np.round(values[..., k], decimals) for k, decimals in enumerate(self._decimals)]
        return np.clip(np.stack(rounded, axis=-1), self._low, self._high) + 0.0

    def _points(self, values: Array) -> Array:
        """Scaled from 0 to 1, with an equal share for each whole number."""
        return (values - self._low + self._whole / 2) / (self._high - self._low + self._whole)

    def _is_whole(self, name: str) -> bool:
        def run(value: float) -> None:
            ModelSet.of(self._models[0]).simulate(turned(self._procedure, {name: value}), self._schedule)

        return self._knobs[name].is_whole(self._knobs[name].value or 0, run)

    def _each(self, settings: Sequence[Mapping[str, float]], models: Sequence[Any]) -> list[Record]:
        work, tasks = partial(self._trial, models), [(each,) for each in settings]
        if declaration_of(self._procedure).thread_safe and all(model.thread_safe for model in models):
            return list(side_by_side(work, tasks))
        return [work(*task) for task in tasks]

    def _trial(self, models: Sequence[Any], settings: Mapping[str, float]) -> Record:
        """`models` are the search's own, or the same on fresh replicates."""
        trial: Record = {"settings": settings, "values": {}, "errors": {}, "problem": ""}
        try:
            simulated = ModelSet(models, []).simulate(turned(self._procedure, settings), self._schedule)
        except MseError as error:
            return trial | {"problem": str(error)}
        results = dict(zip(self._models, simulated, strict=True))
        for name, criterion in self._criteria.items():
            trial["values"][name], trial["errors"][name] = self._summary(name, criterion, results)
            if not np.isfinite(trial["values"][name]):
                trial["problem"] = f"{name} has no value."
        if (share := unusable_share(simulated)) > MOST_UNUSABLE:
            trial["problem"] = f"{share:.0%} of its advice was unusable."
        return trial

    def _summary(self, name: str, criterion: Criterion, results: Mapping[Any, Any]) -> tuple[float, float]:
        """The value and its error. For a limit, in the scenario and area where it is worst."""
        values, errors = [], []
        for each in criterion.sets:
            pool = pooled(criterion.measure, [results[model] for model in each.models], each.weights)
            if criterion.way and pool.values.ndim > 2:
                raise MseError(
                    f"The objective {name} must be one number a replicate. Choose an area with `at`."
                )
            usual = usual_level(criterion.measure, pool.values)
            level = usual if criterion.quantile is None else criterion.quantile
            self._summarised[name] = summarised(criterion.measure, level, pool.values)
            values += np.ravel(pool.as_numbers().summary(level, criterion.window)).tolist()
            errors += np.ravel(pool.as_numbers().error(level)).tolist()
        worst = 0 if criterion.way else int(np.argmax(breach(np.array(values), criterion.bounds)))
        return values[worst], errors[worst]


def _require_one_to_work(trials: Sequence[Record]) -> None:
    if all(trial["problem"] for trial in trials):
        raise MseError(f"Each of the first {len(trials)} trials failed. The first: {trials[0]['problem']}")
