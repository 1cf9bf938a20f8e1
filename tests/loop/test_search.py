"""Search, on a stock whose frontier is known in closed form."""

from dataclasses import dataclass
from itertools import product

import numpy as np
import pytest

import mselib as mse
from mselib.loop.search import Criterion, Searcher
from mselib.loop.sets import ModelSet
from tests.toy import Toy, toy

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")


class Short(Toy):
    years = range(2001, 2004)


def short(replicates=1, sd=0.0, seed=1):
    model = toy(replicates, sd, seed)
    return Short(model.settings, model.fit, model.streams)


def two_catches(data, first=100.0, second=100.0):
    return first if data.year == 2001 else second


# With no noise, B(2003) = 1.21 (1000 - first) - 1.1 second. A tonne costs less in the second year, so
# with up to 300 t in each, the best B for a total C is 1210 - 1.1 C to 300 t, and then falls by 1.21 a tonne.
STATISTICS = {
    "total": mse.Statistic(mean="catch", years=(2001, 2002), times=2),
    "stock": mse.Statistic(value="biomass"),
    "peak": mse.Statistic(max="catch", years=(2001, 2002)),
    "risk": mse.Statistic(risk="biomass", below=700, type=3),
}
RANGES = {"first": (0, 300), "second": (0, 300)}


def best_stock(total):
    return 1210 - 1.1 * np.minimum(total, 300) - 1.21 * np.maximum(total - 300, 0)


def searched(procedure=two_catches, ranges=RANGES, model=None, **options):
    options = {"maximise": ["total", "stock"], "statistics": STATISTICS, "trials": 21} | options
    return mse.search(model or short(), procedure, None, ranges, **options)


def test_the_frontier_is_the_one_that_algebra_gives_up_to_the_limit():
    found = searched(at_least={"stock": 700}, trials=60)
    total, stock = found.frontier["total"].to_numpy(), found.frontier["stock"].to_numpy()
    # The worst split of a total is up to 33 t below the frontier.
    assert np.median(best_stock(total) - stock) < 0.1
    assert total[0] < 2
    assert total[-1] == pytest.approx(300 + 180 / 1.21, rel=0.005)
    assert np.diff(total).max() < 40
    assert stock.min() >= 700
    assert found.doubts() == []

    most = found.frontier.iloc[-1]
    assert found.chosen["best total"] == most.name
    assert mse.simulate(short(), found.procedure("total"))["biomass"].values[0, 0, -1] == most["stock"]
    assert found.trials.loc[found.chosen["balanced"], "total"] == pytest.approx(230, abs=30)


def test_a_margin_keeps_the_choice_that_many_errors_inside_the_limit():
    model, mean = short(replicates=100, sd=0.1), {"stock": mse.Statistic(value="biomass", quantile="mean")}
    options = {"at_least": {"stock": 700}, "statistics": STATISTICS | mean, "trials": 40}
    found = searched(model=model, margin=3, **options)
    final = mse.simulate(model, found.procedure("total"))["biomass"].values[0, :, -1]
    assert 3 <= (final.mean() - 700) / (final.std(ddof=1) / 10) < 3.5
    with pytest.raises(mse.MseError, match="margin must be from 0 to 10"):
        searched(margin=-1)


@pytest.mark.slow
@pytest.mark.parametrize("seed", [1, 2])
def test_with_a_quarter_of_the_runs_its_frontier_is_as_good_as_a_500_point_grids(seed):
    def area(total, peak):
        """Of the plane that a frontier beats, out to no catch and a peak of 300 t."""
        order = np.argsort(peak)
        return (np.maximum.accumulate(total[order]) * np.diff([*peak[order], 300])).sum()

    first, second = np.array(list(product(np.linspace(0, 300, 25), np.linspace(0, 300, 20)))).T
    safe = 1.21 * (1000 - first) - 1.1 * second >= 700
    options = {"maximise": "total", "minimise": "peak", "at_least": {"stock": 700}, "seed": seed}
    found = searched(trials=125 - 12, **options).frontier
    assert area(found["total"].values, found["peak"].values) >= area(
        (first + second)[safe], np.maximum(first, second)[safe]
    )


def test_picks_are_run_again_on_fresh_replicates_and_a_lucky_one_is_doubted():
    # The replicates of seed 2 happen to be kinder than its fresh ones, so a limit that only just holds fails.
    model = short(40, sd=0.2, seed=2)
    unlucky = short(40, sd=0.2, seed=2 + 1_000_003)
    with pytest.warns(
        UserWarning, match='"best total" is not confirmed: .* on fresh ones, which is past the limit'
    ):
        found = searched(model=model, at_least={"stock": 800}, trials=36)
    pick = found.picks.loc[found.chosen["best total"]]
    again = mse.simulate(unlucky, found.procedure("total"))["biomass"][0, :, -1].median()
    assert (pick["stock (fresh)"], pick["met"], pick["met (fresh)"]) == (again, True, False)
    assert pick["stock (error)"] > 0


def test_a_search_that_is_stopped_or_lengthened_ends_as_one_run_straight_through():
    calls, models = [], ModelSet.of(short())

    def counting(data, first=100.0, second=100.0):
        calls.append(data.year)
        return two_catches(data, first, second)

    def searcher(seed=1):
        objectives = [Criterion(name, STATISTICS[name], [models], "max") for name in ("total", "stock")]
        return Searcher(counting, None, RANGES, objectives, [], seed)

    whole, begun = searcher().run(24), searcher().run(18)
    calls.clear()
    resumed = searcher().run(24, begun | {"fresh": whole["fresh"]})
    assert calls.count(2001) == 6
    assert [each["settings"] for each in resumed["trials"]] == [each["settings"] for each in whole["trials"]]
    assert searcher(seed=2).run(3)["trials"][2]["settings"] != whole["trials"][2]["settings"]


@dataclass(frozen=True)
class Boats:
    boats: int = 1
    days: int = 1

    def __post_init__(self):
        if self.days > self.boats:
            raise ValueError("too few boats")

    def __call__(self, data):
        return sum(10.0 for _ in range(self.boats * self.days))


def test_whole_numbers_are_tried_once_each_and_refusals_are_listed():
    found = searched(Boats(), {"boats": (1, 3), "days": (1, 3)}, trials=50)
    assert sorted(zip(found.trials["boats"], found.trials["days"], strict=True)) == list(
        product([1, 2, 3], repeat=2)
    )
    assert found.trials["problem"].str.contains("too few boats").sum() == 3
    assert found.frontier["total"].tolist() == [20, 40, 60, 80, 120, 180]
    assert "3 failed" in repr(found)


def test_where_no_trial_meets_the_limits_that_is_said():
    with pytest.warns(UserWarning, match='No trial of the search meets the limits.*"peak" at 300'):
        found = searched(at_least={"peak": 400}, trials=26)
    assert found.frontier.empty
    assert max(found.settings("balanced").values()) == 300


def test_a_trial_whose_advice_is_unusable_is_not_on_the_frontier():
    found = searched(lambda data, tac=1.0: tac, {"tac": (-40, 50)}, trials=8)
    assert found.frontier["total"].max() <= 100  # left at 100 t a year, it would have the most catch
    assert set(found.trials.query("tac < 0")["problem"]) == {"100% of its advice was unusable."}


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"maximise": "total"}, "two or three different"),
        ({"minimise": "total"}, "two or three different"),
        ({"minimise": "rsik"}, 'Did you mean "risk"'),
        ({"ranges": {"frist": (0, 1)}}, 'Did you mean "first"'),
        ({"ranges": {"first": (1, 0)}}, "least value and then"),
        ({"ranges": {}}, "at least one setting"),
        ({"procedure": Boats(), "ranges": {"boats": (1.2, 2.5)}}, "fewer than two"),
        ({"trials": 0}, "from 1 to 5,000"),
        ({"procedure": lambda data, first=1.0, second=1.0: 1 / 0}, "trials failed.*ZeroDivisionError"),
        ({"statistics": STATISTICS | {"total": lambda results: results["catch"]}}, "one number a replicate"),
    ],
)
def test_a_search_that_cannot_work_says_why(options, message):
    with pytest.raises(mse.MseError, match=message):
        searched(**options)
