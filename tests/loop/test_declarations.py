"""What a rule declares, be it a function or a dataclass."""

from dataclasses import dataclass

import pytest

import mselib as mse
from mselib.loop.declarations import declaration_of
from mselib.loop.rules import settings_of, with_settings
from mselib.procedures.standard import IndexSlope
from tests.toy import toy


@mse.rule(terms={"level": mse.Term("The survey")}, needs=["survey"], thread_safe=True)
def follow(data, gain=mse.setting(2.0, "How hard.", unit="t", gt=0, le=5), *, floor=mse.setting(1, "Least.")):  # noqa: B008
    return gain + floor


@dataclass(frozen=True)
class Extended(IndexSlope):
    extra: float = 0


def test_a_function_keeps_plain_defaults_and_is_held_to_their_ranges():
    assert (follow(None), settings_of(follow)) == (3, {"gain": 2, "floor": 1})
    changed = declaration_of(with_settings(follow, {"gain": 5}))
    assert (changed.settings["gain"].unit, changed.terms["level"].label) == ("t", "The survey")
    with pytest.raises(mse.MseError, match="follow: gain is 0, but must be above 0 and 5 or less"):
        with_settings(follow, {"gain": 0})


def test_a_subclass_inherits_the_ranges_and_terms_but_not_the_promise_about_threads():
    assert declaration_of(IndexSlope()).thread_safe and not declaration_of(Extended()).thread_safe
    assert declaration_of(Extended()).terms == declaration_of(IndexSlope).terms
    for rule in (IndexSlope, Extended):
        with pytest.raises(mse.MseError, match=f"{rule.__name__}: gain is -1, but must be 0 or more"):
            rule(gain=-1)


def test_a_series_that_the_stock_lacks_is_refused_by_name_before_the_run():
    assert mse.simulate(toy(), follow)["tac"].values.max() == 3
    with pytest.raises(
        mse.MseError, match='needs the series "mean_length", which this stock does not observe'
    ):
        mse.simulate(toy(), mse.rule(needs=["mean_length"])(lambda data: 1 / 0))
