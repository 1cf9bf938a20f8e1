import pytest

from mselib import MseError
from mselib.stocks.skipjack import STOCK
from mselib.stocks.skipjack.conditioning import fixed_fit
from mselib.stocks.skipjack.parameters import KNOTS, RECRUIT_WEIGHTS
from mselib.stocks.skipjack.user_files import read_parameters, read_recruitment


@pytest.fixture
def write(tmp_path, parameters):
    def write(form="{},{!r}", **changes):
        values = parameters.iloc[0].to_dict() | changes
        rows = [form.format(name, value) for name, value in values.items() if value is not None]
        path = tmp_path / "set.csv"
        path.write_text("\n".join([form.replace("!r", "").format("name", "value"), *rows]), encoding="utf-8")
        return path

    return write


def test_a_parameter_file_is_read_exactly(write, parameters):
    assert read_parameters(write()) == read_parameters(write("{}; {!r}")) == parameters.iloc[0].to_dict()


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"steepness": None, "recdev_1999": None}, "no value for steepness, recdev_1999"),
        ({"stepness": 0.8}, '"stepness" is not a known name. Did you mean "steepness"'),
        ({"steepness": 1.2}, "steepness is 1.2, but must be above 0.2 and at most 1"),
        ({"b0_t": 0}, "b0_t is 0, but must be above 0"),
        ({"move_ma_ea": -0.1}, "move_ma_ea is -0.1, but must be at least 0"),
        ({"weight_b": float("nan")}, "weight_b has no value"),
        (dict.fromkeys(RECRUIT_WEIGHTS, 0), "recruit_weight_sw.* are all 0"),
        (dict.fromkeys(KNOTS["gn"], 0), "sel_gn_20 to sel_gn_80 leave gn with no size"),
    ],
)
def test_a_bad_parameter_is_refused_by_name(write, changes, message):
    with pytest.raises(MseError, match=message):
        STOCK.settings(parameters=write(**changes)).check_files()


def test_parameters_that_leave_no_spawners_are_refused(parameters, catches):
    with pytest.raises(MseError, match="no fish lives to spawn"):
        fixed_fit(parameters.iloc[0].to_dict() | {"m_1kg_per_yr": 1e6}, catches, {})


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ("2012,1,1", "row 3: the year is 2012"),
        ("2014,1,", "row 3: year, quarter and recruit_multiplier each need a number"),
        ("2014,5,1", "row 3: the quarter is 5"),
        ("2014,1,-2", "row 3: recruit_multiplier is -2"),
        ("2013,2,1", "row 3: quarter 2 of 2013 is given twice"),
    ],
)
def test_a_bad_recruitment_row_is_refused(tmp_path, row, message):
    path, good = tmp_path / "future.csv", "year,quarter,recruit_multiplier\n2013,2,0.5\n"
    path.write_text(good, encoding="utf-8")
    assert read_recruitment(path) == {(2013, 2): 0.5}
    path.write_text(good + row, encoding="utf-8")
    with pytest.raises(MseError, match=message):
        STOCK.settings(future_recruitment=path).check_files()


def test_a_status_range_must_be_in_order():
    with pytest.raises(ValueError, match="status_2013"):
        STOCK.settings(status_2013=(0.8, 0.4))
