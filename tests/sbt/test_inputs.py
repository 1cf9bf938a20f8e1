"""The readers, against the tidied data where they are at hand, and against small files made here."""

import numpy as np
import pandas as pd
import pytest

from mselib.stocks.sbt.biology import FISHERIES
from mselib.stocks.sbt.inputs import (
    FILES,
    OVER_CATCH_FILES,
    length_key,
    mean_weight,
    read_inputs,
    sliced,
    with_over_catch,
)


def tidy(test_data, name):
    return pd.read_csv(test_data / "data" / "sbt" / f"{name}.csv")


def test_catches_and_cpue_are_the_tidy_ones(test_data, real_inputs):
    catch = tidy(test_data, "catch").pivot(index="year", columns="fishery", values="reported_t")
    np.testing.assert_array_equal(real_inputs.catch[1952 - 1931 :], catch[list(FISHERIES)])
    assert not real_inputs.catch[: 1952 - 1931].any()
    np.testing.assert_array_equal(real_inputs.cpue[1969 - 1931 :], tidy(test_data, "cpue").iloc[:, 1])


def test_weights_are_the_tidy_ones(test_data, real_inputs):
    table = tidy(test_data, "weight_at_age").pivot(index="year", columns="age_yr")
    for fishery, column in enumerate(["ll1_kg", "ll2_kg", *["spawning_kg"] * 3, "surface_kg"]):
        np.testing.assert_allclose(real_inputs.catch_weight[:-1, fishery], table[column], atol=0.00501)
    np.testing.assert_allclose(real_inputs.spawning_weight[:-1], table["spawning_kg"], atol=0.00501)


def test_catches_with_the_over_catch_are_the_tidy_ones(test_data, revised_inputs):
    catch = tidy(test_data, "catch").pivot(index="year", columns="fishery", values="revised_t")
    np.testing.assert_allclose(revised_inputs.catch[1952 - 1931 :], catch[list(FISHERIES)], atol=0.00501)


def test_sliced_ages_are_the_tidy_ones(test_data, real_inputs):
    table = tidy(test_data, "ll1_sliced_age_composition").pivot(index="year", columns="age_yr").fillna(0)
    np.testing.assert_allclose(real_inputs.longline_ages[1969 - 1931 :], table, atol=1e-4)


def test_compositions_are_the_tidy_ones_pooled(test_data, real_inputs):
    samples = real_inputs.samples
    sizes = tidy(test_data, "sample_size").query("effective_n_fish > 0").set_index(["fishery", "year"])
    names = [(FISHERIES[fishery], year) for fishery, year in zip(samples.fishery, samples.year, strict=True)]
    assert dict(zip(names, samples.size, strict=True)) == sizes["effective_n_fish"].to_dict()

    lengths = tidy(test_data, "length_composition").query("fishery == 'LL1' and year == 1999")
    bins = pd.cut(lengths["length_upper_cm"], [0, *range(86, 183, 4), 999])
    expected = lengths["proportion"].groupby(bins, observed=False).sum()
    np.testing.assert_allclose(samples.observed[names.index(("LL1", 1999))], expected, atol=1e-4)
    ages = tidy(test_data, "age_composition").query("fishery == 'Indonesia' and year == 1998")
    plus_group = ages.query("age_yr >= 30")["proportion"].sum()
    assert samples.observed[names.index(("Indonesia", 1998)), 24] == pytest.approx(plus_group, abs=1e-4)


def test_mean_weight_is_the_third_moment_of_a_normal():
    assert mean_weight(np.array([100.0]), np.array([8.0]), 2e-5, 3) == pytest.approx(2e-5 * (1e6 + 300 * 64))


def test_a_length_key_splits_fish_at_a_bin_edge_in_half():
    (key,) = length_key(np.array([86.0]), np.array([4.0]))
    assert key[:2] == pytest.approx([0.5, 0.34134], abs=1e-5)
    assert key.sum() == pytest.approx(1)


def test_slicing_cuts_halfway_between_mean_lengths():
    # The bins are 10-12 and 12-14 cm, and the cut is at 12.5.
    ages = sliced(np.array([1.0, 1.0]), np.array([12.0, 14.0]), np.array([10.0, 15.0]))
    assert ages == pytest.approx([0.625, 0.375])


def test_files_in_the_commissions_layout_are_read(tmp_path):
    ages = ",".join(map(str, range(31)))
    lengths = ",".join(str(50 + 4 * age) for age in range(31))
    texts = [
        "Year,LL1,LL2,LL3,LL4,Indonesia,Australia\n1932,1,2,3,4,5,6",
        "Year,CPUE,Adjust\n1932,0.7,1",
        "Fishery,Year,N,86,88,90,92\n1,1932,20,0.1,0.2,0.3,0.4\n3,1932,0,1,0,0,0",
        "Fishery,Year,N,MinAge,MaxAge,0,1,2,3,4,5,6,7,8,9\n6,1932,9,0,7,0,0,0.5,0,0,0,0,0.2,0.3,",
        f"Year,Season,{ages}"
        + "".join(f"\n{year},{half},{lengths}" for year in (1931, 1932) for half in (1, 2)),
        "Age,SD" + "".join(f"\n{age},0.001" for age in range(31)),
        "Year,case0,case1,case2\n1932,1,2,9",
        "Year,case0,case1,case2,P_t_20\n1932,1,1.5,9,0.1",
        "Year,LL1,LL2,LL3,LL4,Indonesia,Australia\n1932,10,0,0,0,20,0",
    ]
    paths = {name: tmp_path / name.removeprefix("sbt/") for name in FILES + OVER_CATCH_FILES}
    for path, text in zip(paths.values(), texts, strict=True):
        path.write_text(text, encoding="utf-8")
    inputs = read_inputs(paths)
    assert inputs.catch.tolist() == [[0] * 6, [1, 2, 3, 4, 5, 6]]
    assert inputs.samples.fishery.tolist() == [0, 5]  # the sample of size 0 is not fitted
    assert inputs.samples.observed[0, :3] == pytest.approx([0.1, 0.5, 0.4])
    assert inputs.samples.observed[1, [2, 7]] == pytest.approx([0.5, 0.5])
    assert inputs.spawning_weight[0, [20, 21]] == pytest.approx(
        [1.5577e-5 * 130**3.0214, 1.15 * 1.8241e-7 * 134**3.9056]
    )
    assert inputs.catch_weight[2].tolist() == inputs.catch_weight[1].tolist()  # a year past the data

    revised = with_over_catch(inputs, paths)
    assert revised.catch.tolist() == [[0] * 6, [1 * 2 + 10, 2, 3, 4, 5 + 20, 6 * 1.5]]
    assert revised.reported_catch.tolist() == inputs.catch.tolist()
