"""Long tables in the manner of Eurostat and the Nordic offices. The figures are invented."""

import io

import numpy as np
import pytest

import mortkit
from mortkit_workbench._reading import read

pytestmark = pytest.mark.filterwarnings("error")

# Age, survivors, deaths, q per 1,000 and e, with deaths in the middle of each year.
TABLE = [(97, 1000, 200, 200, 2.0), (98, 800, 400, 500, 1.375), (99, 400, 200, 500, 1.25)]


def read_lines(*lines, **options):
    return read(io.StringIO("\n".join(lines)), **options)


def test_a_last_row_with_an_expectancy_and_no_q_closes_the_table():
    rows = [f"{x},{q},{lx},{e}" for x, lx, _, q, e in TABLE]
    (data,) = read_lines("Age,qx per mille,Survivors,Life expectancy", *rows, "100,.,200,1.0")
    assert mortkit.life_table(data).ex == pytest.approx([2.0, 1.375, 1.25, 1.0])


def test_values_under_a_title_that_mentions_age_and_deaths_per_radix():
    contents = ("Survivors (per 1 000)", "Deaths (per 1 000)", "Probability of death (per 1 000)")
    rows = [
        f"Males,{x} years,{name},{value}"
        for x, *values in TABLE
        for name, value in zip(contents, values, strict=False)
    ]
    (data,) = read_lines('sex,age x,contents,"12345: Life tables, by sex and age x"', *rows)
    assert (data.qx.tolist(), data.dx.tolist(), data.mx) == ([0.2, 0.5, 0.5], [200, 400, 200], None)


def test_one_column_on_two_scales_is_no_ambiguity():
    (data,) = read_lines("age,qx,qx_per_1000", "60,0.0123,12.3", "61,0.0135,13.5")
    assert data.qx.tolist() == [0.0123, 0.0135]


def test_two_columns_of_rates_are_no_ambiguity_beside_counts():
    header = "age,deaths,population,crude death rate,smooth death rate"
    data = read_lines(header, "60,10,1000,0.01,0.011", "61,12,1000,0.012,0.0115")
    assert data[0].deaths.tolist() == [10, 12]
    assert len(data.left_out) == 2


@pytest.mark.parametrize("places", [2, 70])
def test_the_totals_of_every_place_may_come_first_and_be_missing(places):
    values = {"TOTAL": 12, "UNK": 0, "Y1": 2, "Y2": 1, "Y_LT1": 5, "Y_OPEN": 4}
    rows = [
        f"A,F,{age},P{place}\t{f'{value} ' if place else ': '}"
        for age, value in values.items()
        for place in range(places)
    ]
    everyone = read_lines("freq,sex,age,geo\\TIME_PERIOD\t2020 ", *rows, measure="dx")
    (empty,), (data,) = everyone.where(location="P0"), everyone.where(location="P1")
    assert data.group == {"location": "P1", "year": 2020, "sex": "female"}
    assert (data.dx.tolist(), data.width[-1]) == ([5, 2, 1, 4], np.inf)
    assert data.age.tolist() == empty.age.tolist() == [0, 1, 2, 3]


def test_the_sex_total_does_not_excuse_a_row_whose_age_is_unreadable():
    with pytest.raises(mortkit.MortkitError, match=r"row 3, column 2: 'sixty-one' is not an age"):
        read_lines("sex,age,qx", "Total,60,0.1", "Total,sixty-one,0.2", "Total,62,0.3")


def test_a_life_table_without_ages_is_asked_for_them():
    with pytest.raises(mortkit.MortkitError, match="first_age=0"):
        read_lines("Survivors,Life expectancy", "100000,71.5", "99000,71.2", "98000,70.9")


@pytest.mark.parametrize(
    ("header", "per"),
    [
        ("death rate per 100 thousand", 1e5),
        ("death rate per ten thousand", 1e4),
        ("death rate per one million", 1e6),
        ("death rate per 100k", 1e5),
        ("death rate per 1000 males", 1e3),
        ("taux de mortalité pour cent mille", 1e5),
        ("Sterbewahrscheinlichkeit in Prozent", 1e2),
        ("qx*100", 1e2),
        ("qx in Park County", 1),
        ("qx*100 000", 1e5),
        ("Dødshyppighed pr. 1.000", 1e3),
        ("Kuolemanvaaraluku promillea", 1e3),
        ("死亡率（人口千対）", 1e3),
        ("死亡率（人口10万対）", 1e5),
        ("사망률 (인구 십만명당)", 1e5),
    ],
)
def test_scales_in_words(header, per):
    (data,) = read_lines(f"age,{header}", "5,0.9", "6,0.8")
    assert getattr(data, data.measure) == pytest.approx([0.9 / per, 0.8 / per])


def test_a_proportion_surviving_that_falls_from_one_is_survivors():
    rows = "0,1", "1,0.6", "2,0.3", "3,0"
    with pytest.warns(mortkit.MortkitWarning, match="taken as survivors"):
        (data,) = read_lines("age,proportion surviving", *rows)
    assert (data.measure, data.lx.tolist()) == ("lx", [1, 0.6, 0.3, 0])
    assert read_lines("age,Probability of surviving to age x", *rows[1:])[0].measure == "lx"
    assert read_lines("age,px", *rows)[0].qx == pytest.approx([0, 0.4, 0.7, 1])


def test_a_rate_for_another_length_of_time_takes_the_unit_of_the_ages():
    lines = "age,monthly death rate (mx)", "60,0.001", "61,0.002"
    with pytest.warns(mortkit.MortkitWarning, match="turned into years"):
        assert read_lines(*lines)[0].mx == pytest.approx([0.012, 0.024])
    assert read_lines(*lines, age_unit="months")[0].mx == pytest.approx([0.001, 0.002])
    (weekly,) = read_lines("age (weeks),daily probability of dying", "0,0.01", "1,0.02")
    assert weekly.qx == pytest.approx([1 - 0.99**7, 1 - 0.98**7])


def test_basis_points_and_hundreds():
    assert read_lines("age,qx (bp)", "5,0.9", "6,0.8")[0].qx == pytest.approx([9e-5, 8e-5])
    (data,) = read_lines("age,deaths,population (100s)", "60,10,12", "61,12,11.5")
    assert data.exposure.tolist() == [1200, 1150]


def test_a_cumulative_probability_is_not_taken_for_qx():
    with pytest.raises(mortkit.MortkitError, match="by age x"):
        read_lines("age,probability of dying by age x", "60,0.1", "61,0.11", "62,0.13")


def test_exposure_in_months_takes_the_unit_of_the_ages():
    lines = "age,deaths,exposure (months)", "60,10,12000", "61,12,6000"
    with pytest.warns(mortkit.MortkitWarning, match="turned into years"):
        assert read_lines(*lines)[0].exposure.tolist() == [1000, 500]
    assert read_lines(*lines, age_unit="years")[0].exposure.tolist() == [1000, 500]
    assert read_lines(*lines, age_unit="months")[0].exposure.tolist() == [12000, 6000]
