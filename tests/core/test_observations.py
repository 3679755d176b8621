import pickle

import numpy as np
import pandas as pd
import polars as pl
import pytest

import mortkit
from mortkit import MortkitError, Observations

AGES = [60, 61, 62, 63]
GOOD = {"age": AGES, "deaths": [1, 2, 3, 5], "exposure": [100] * 4}


@pytest.mark.parametrize(
    ("columns", "message"),
    [
        (GOOD | {"deaths": [1, -2, 3, 4]}, "deaths is -2 at age 61"),
        (GOOD | {"exposure": [9, 9, np.inf, 9]}, "exposure is inf at age 62"),
        ({"age": AGES, "deaths": [1, 2, 30, 4], "initial_exposure": [9] * 4}, "30 at age 62, more"),
        ({"age": AGES, "qx": [0.1, 0.2, 0.3, 1.4]}, r"1.4 at age 63, outside \[0, 1\]"),
        (GOOD | {"age": [60, 61, 61, 62]}, "age 61 is duplicated"),
        (GOOD | {"width": [1, 2, 1, 1]}, "age 61, of width 2, overlaps"),
        (GOOD | {"deaths": [1, 2, 3]}, "deaths has 3 values but age has 4"),
        (GOOD | {"deaths": [1, "two", 3, 4]}, "'two' in row 2"),
        (GOOD | {"age": [60, None, 62, 63]}, "age has a missing"),
        ({"age": AGES, "deaths": [1, 2, 3, 4]}, "deaths needs exposure"),
        (GOOD | {"initial_exposure": [100] * 4}, "not both"),
        ({"age": [], "mx": []}, "age is empty"),
    ],
)
def test_bad_columns_are_refused_by_age_or_argument(columns, message):
    with pytest.raises(MortkitError, match=message):
        Observations(**columns)


@pytest.mark.parametrize("kind", [np.array, tuple, pd.Series, pl.Series])
def test_any_kind_of_column_will_do(kind):
    assert Observations(**{name: kind(c) for name, c in GOOD.items()}) == Observations(**GOOD)


@pytest.mark.parametrize(
    "deaths",
    [
        [1, None, 3, 5],
        pd.Series([1, pd.NA, 3, 5], dtype="Int64"),
        pl.Series([1, None, 3, 5]),
        np.ma.array([1, 99, 3, 5], mask=[0, 1, 0, 0]),
    ],
)
def test_a_missing_cell_is_left_out_and_counted(deaths):
    fit = mortkit.fit("gompertz", Observations(**GOOD | {"deaths": deaths}))
    assert (fit.cells, fit.left_out) == (3, {"missing": 1})


def test_rows_are_sorted_and_cannot_be_changed():
    data = Observations(**{name: column[::-1] for name, column in GOOD.items()})
    assert data.deaths.tolist() == GOOD["deaths"]
    with pytest.raises(ValueError, match="read-only"):
        data.deaths[0] = 7


def test_widths_reach_the_next_age_unless_a_row_is_plainly_missing():
    assert Observations([0, 1, 5, 10], mx=[0.1] * 4).width.tolist() == [1, 4, 5, 5]
    assert Observations([1, 2, 3, 5, 6, 7], mx=[0.1] * 6).width.tolist() == [1] * 6


def test_survivors_that_rise_matter_only_at_the_ages_that_are_fitted():
    data = Observations(range(59, 65), lx=[900, 1000, 990, 978, 964, 947])
    with pytest.raises(MortkitError, match="rise from 900 at age 59"):
        mortkit.fit("gompertz", data)
    assert mortkit.fit("gompertz", data, ages=(60, 64)).converged


def test_values_pickle_print_and_become_frames():
    data = Observations(**GOOD, group={"sex": "<male>"})
    fit = mortkit.fit("gompertz", data)
    for value in (data, fit, fit.curve, fit.law):
        assert pickle.loads(pickle.dumps(value)) == value
        assert len(pd.DataFrame(value.to_dict())) > 1
        assert "<table>" in value._repr_html_()
        assert "<male>" not in value._repr_html_()
    assert "sex=<male>" in repr(fit)
