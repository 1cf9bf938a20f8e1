"""The simulated numbers of the released commit stay as they are."""

import json

import numpy as np
import pytest

from tests.released import simulations

pytestmark = pytest.mark.compiled

RECORDED = json.loads(simulations.RECORD.read_text(encoding="utf-8"))
SEARCHED = ("term msy", "term r", "term K", "term fitted_productivity")


@pytest.mark.parametrize("name", RECORDED)
def test_a_run_gives_the_released_numbers(name):
    now = simulations.case(name)()
    # A search stops at a point that depends on the processor's rounding. All else is arithmetic.
    has_search = not RECORDED[name].keys().isdisjoint(SEARCHED)
    for variable, numbers in RECORDED[name].items():
        np.testing.assert_allclose(
            now[variable], numbers, rtol=1e-5 if has_search else 1e-8, atol=1e-9, err_msg=variable
        )
