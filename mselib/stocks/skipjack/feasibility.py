"""Draw trials from the priors, and keep those whose history passes every test."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd

from mselib.errors import MseError
from mselib.loop.arrays import Array
from mselib.loop.streams import Streams
from mselib.progress import report_progress
from mselib.stocks.skipjack import priors
from mselib.stocks.skipjack.dimensions import MA, MAIN_GEARS, PL, RANDOM_FROM, step
from mselib.stocks.skipjack.equilibrium import unfished
from mselib.stocks.skipjack.hindcast import hindcast, recruit_multipliers, tagging_z
from mselib.stocks.skipjack.settings import SkipjackSettings

_BATCH = 256
_TRIALS_PER_SET = 2000  # give up below this rate of acceptance
ACCEPTED = -1


class Sample(NamedTuple):
    parameters: pd.DataFrame
    recruitment_2013: Array  # each accepted trial's own four multipliers
    rejected: dict[str, int]  # by the first test that failed


def failures(settings: SkipjackSettings, biology: Array, record: Array) -> dict[str, Array]:
    """Where each test fails, by (trial, quarter of 1950-2013), in the order in which they are applied."""
    now = np.arange(record.shape[1])
    spawners = np.einsum("ktr->kt", record["spawners"])
    status = spawners / biology["b0"][:, None]

    def overfished(limit: float) -> Array:
        return np.any([record["exploitation"][..., r, m] > limit for r, m in enumerate(MAIN_GEARS)], axis=0)

    if settings.conditioning == "grid":
        tests = {
            "Below 10% of unfished": status < 0.1,
            "Above unfished from 2008": (status > 1) & (now >= step(2008)),
            "Main fishery rate above 0.5 from 2005": overfished(0.5) & (now >= step(2005)),
        }
    else:
        spawning = spawners * (biology["spawning"] / biology["s0"])[:, now % 4]
        maldives = record["vulnerable"][..., MA, PL]
        in_2004 = maldives[:, step(2004, 3), None]
        tagged = slice(step(2006), step(2010))
        z = np.full(status.shape, np.nan)
        z[:, tagged] = tagging_z(biology, record[:, tagged])[..., 1]
        tests = {
            "Below 10% of unfished": spawning < 0.1,
            "Above unfished from 2009": (spawning > 1) & (now >= step(2009)),
            "Maldives biomass lower in 2006 than 2004": (maldives < in_2004) & (now == step(2006, 3)),
            "Maldives biomass higher in 2011 than 2004": (maldives > in_2004) & (now == step(2011, 3)),
            "Tagging Z outside 0.2-0.7 in 2006-2009": (z < 0.2) | (z > 0.7),
        }
    if (limit := settings.max_exploitation) is not None:
        tests[f"Main fishery rate ever above {limit:g}"] = overfished(limit)
    if settings.status_2013:
        (low, high), mean = settings.status_2013, status[:, step(2013) :].mean(axis=1, keepdims=True)
        outside = (mean < low) | (mean > high)
        tests[f"Status in 2013 outside {low:g}-{high:g}"] = outside & (now == step(2013, 4))
    return tests


def first_failure(tests: dict[str, Array]) -> Array:
    """For each trial, the position of the test that fails first in time, or `ACCEPTED`."""
    when = np.array([np.where(fails.any(axis=1), fails.argmax(axis=1), np.inf) for fails in tests.values()])
    return np.where(np.isinf(when).all(axis=0), ACCEPTED, when.argmin(axis=0))


def _trials(settings: SkipjackSettings, grid: pd.DataFrame | None) -> Iterator[tuple[pd.DataFrame, Array]]:
    most = _TRIALS_PER_SET * settings.sample_size
    for first in range(0, most, _BATCH):
        streams = Streams(settings.fit_seed, range(first, first + _BATCH), most)
        parameters = priors.draw(settings.priors, streams)
        if grid is not None:
            rows = (streams.uniform("assessment run") * len(grid)).astype(int)
            parameters[grid.columns] = grid.to_numpy()[rows]
        shocks = streams.normal("trial recruitment", RANDOM_FROM, (4,))
        yield parameters, priors.lognormal(parameters[["recruit_sd"]].to_numpy(), shocks)


def feasible_sample(settings: SkipjackSettings, catches: Array, grid: pd.DataFrame | None = None) -> Sample:
    """The first `sample_size` trials that pass. With a `grid`, one of its rows overwrites each draw."""
    wanted, kept, recruitment, outcomes = settings.sample_size, [], [], []
    for parameters, recent in _trials(settings, grid):
        biology, numbers = unfished(parameters)
        record = hindcast(biology, numbers, recruit_multipliers(parameters, recent), catches)
        tests = failures(settings, biology, record)
        outcome = first_failure(tests)
        passed = np.flatnonzero(outcome == ACCEPTED)[:wanted]
        kept.append(parameters.iloc[passed])
        recruitment.append(recent[passed])
        wanted -= len(passed)
        outcomes.append(outcome if wanted else outcome[: passed[-1]])
        report_progress(settings.sample_size - wanted, settings.sample_size)
        tried, found = _BATCH * len(outcomes), settings.sample_size - wanted
        if not wanted or tried > _TRIALS_PER_SET * (found + 5):
            break
    outcome = np.concatenate(outcomes)
    rejected = {name: int((outcome == place).sum()) for place, name in enumerate(tests)}
    if wanted:
        counts = "; ".join(f"{name}: {count}" for name, count in rejected.items())
        raise MseError(
            f"Only {found} of {tried} skipjack trials were feasible, and {settings.sample_size} are needed. "
            f"Loosen max_exploitation or status_2013. Rejections: {counts}."
        )
    return Sample(pd.concat(kept, ignore_index=True), np.concatenate(recruitment), rejected)
