import numpy as np
import pytest

import mselib as mse
from mselib.loop.model import Variable
from mselib.procedures.standard import Yardstick
from tests.toy import Toy, toy

F_MSY = 0.1


class WithF(Toy):
    """Its catch is (1 - exp(-F)) B."""

    def __init__(self, settings, fit, streams):
        super().__init__(settings, fit, streams)
        self.variables["f_over_fmsy"] = Variable("1", "F/FMSY")

    def advance(self, state, year, control):
        before = state.copy()
        fished = super().advance(state, year, control)
        return fished | {"f_over_fmsy": -np.log(1 - fished["catch"] / before) / F_MSY}


def with_f(replicates=5):
    model = toy(replicates, sd=0.4)
    return WithF(model.settings, model.fit, model.streams)


@pytest.mark.parametrize("multiplier", [0.01, 1, 5])
def test_it_takes_the_catch_that_the_true_stock_gives_whatever_the_schedule(multiplier):
    schedule = mse.Schedule(max_change_percent=5, max_tac=50)
    results = mse.simulate(with_f(), Yardstick(multiplier), schedule)
    by_hand = (1 - np.exp(-multiplier * F_MSY)) * results["biomass"]
    np.testing.assert_allclose(results["catch"], by_hand, rtol=4e-5)
    assert (results["f_over_fmsy"] < multiplier).all()
    assert not results["fit_failed"].any()


def test_its_trials_leave_the_stock_and_other_replicates_alone():
    results = mse.simulate(with_f(), Yardstick()).isel(procedure=0)
    replayed = mse.simulate(with_f(), lambda data: results["tac"].sel(year=data.year).values)
    np.testing.assert_array_equal(replayed["biomass"][0], results["biomass"])
    np.testing.assert_array_equal(mse.simulate(with_f(1), Yardstick())["tac"][0, 0], results["tac"][0])


class Extended(Yardstick):
    pass


@pytest.mark.parametrize("procedure", [Extended(), lambda data: Yardstick()(data)])
def test_no_other_procedure_can_borrow_its_knowledge(procedure):
    with pytest.raises(mse.MseError, match="told the truth by the loop"):
        mse.simulate(with_f(), procedure)


def test_the_truth_is_not_among_the_observations_even_of_its_own_run():
    assert set(next(mse.steps(with_f(), Yardstick())).data) == {"catch", "survey", "tac"}


def test_a_stock_with_no_fmsy_is_refused():
    with pytest.raises(mse.MseError, match="reports f_over_fmsy"):
        mse.simulate(toy(), Yardstick())
