"""Layouts met in public files, filled with Gompertz's law so that the truth is known."""

import io
import json
import math

import pytest

from in_flags import refused, warned
from mortkit_workbench import read

AGES = range(30, 96)


def m(age):
    return round(2.5e-5 * math.exp(0.098 * age), 7)


def text(header, row, ages=AGES, below=""):
    return io.StringIO("\n".join([header, *map(row, ages), below]))


def test_percentages_that_all_lie_below_one_are_not_taken_for_probabilities():
    with refused("far above any people's. Add one of:\n  --scale 100  ages 30 to 60; 0.206% die"):
        read(text("age,qx", lambda x: f"{x},{100 * m(x):.4f}", range(30, 61)))


def test_numbered_age_groups_are_not_taken_for_ages_in_silence():
    with warned("not as codes of groups"):
        read(text("agegroup,deaths,population", lambda g: f"{g},{g * g},90000", range(1, 19)))


def test_ages_written_as_inequalities():
    rows = "Age,mx\n60 <= Age < 65,0.01\n65 <= Age < 75,0.02\nAge >= 75,0.1"
    (data,) = read(io.StringIO(rows))
    assert (data.age.tolist(), data.width.tolist()) == ([60, 65, 75], [5, 10, math.inf])


def test_a_footnote_that_its_comma_cuts_in_two():
    table = text("age,1000qx", lambda x: f"{x},{1000 * m(x):.4f}", below="Rates are per 1,000")
    (data,) = read(table)
    assert data.qx == pytest.approx(list(map(m, AGES)))


@pytest.mark.parametrize("flag", "bcdefimnprsuz")
def test_each_of_eurostats_flags(flag):
    (data,) = read(text("age,mx", lambda x: f"{x},{m(x):.7f} {flag}"))
    assert data.mx == pytest.approx(list(map(m, AGES)))


def test_an_ecologists_offspring_may_pass_one():
    with warned("counts offspring"):
        (data,) = read(io.StringIO("x,lx,mx\n0,1,0\n1,0.25,1.3\n2,0.1,2.3\n3,0.07,2.3\n4,0.04,2.3"))
    assert data.mx is None
    assert data.lx.tolist() == [1, 0.25, 0.1, 0.07, 0.04]


def test_a_cohorts_counts_may_be_written_with_a_point():
    rows = "day,dead,censored\n2.0,0.0,0.0\n4.0,3.0,1.0\n6.0,4.0,0.0\n8.0,2.0,0.0"
    (data,) = read(io.StringIO(rows))
    assert data.initial_exposure.tolist() == [10, 10, 6, 2]


@pytest.mark.parametrize(
    "content",
    [
        {x: {"qx male": m(x), "qx female": m(x) / 2} for x in AGES},
        {"qx male": {x: m(x) for x in AGES}, "qx female": {x: m(x) / 2 for x in AGES}},
        [{"age": x, "qx": {"male": m(x), "female": m(x) / 2}} for x in AGES],
    ],
    ids=["by age", "by column and age", "nested"],
)
def test_json_with_ages_or_measures_as_keys(content):
    (women,) = read(io.StringIO(json.dumps(content))).where(sex="female")
    assert women.age.tolist() == list(AGES)
    assert women.qx == pytest.approx([m(x) / 2 for x in AGES])


def test_a_files_name_may_be_the_symbol_of_its_one_column(tmp_path):
    path = tmp_path / "mx.csv"
    path.write_text(text("edad,h", lambda x: f"{x},{m(x)}").read())
    (data,) = read(path)
    assert data.mx == pytest.approx(list(map(m, AGES)))


def test_no_table_is_dropped_because_another_has_a_year_in_its_name():
    table = text("age,breslau,london 1841", lambda x: f"{x},{2 * m(x)},{m(x)}")
    assert [one.mx[0] for one in read(table, measure="mx")] == pytest.approx([2 * m(30), m(30)])


def test_a_name_over_several_symbols_tells_tables_apart_whatever_its_words():
    def row(x):
        return f"{x},{1e5 * 0.9 ** (x - 80)},0.1,{1e5 * 0.8 ** (x - 80)},0.2"

    data = read(text(",TF décès,,TH décès,\nAge,lx,qx,lx,qx", row, range(80, 90)))
    assert {one.group["column"]: one.qx[0] for one in data} == {"TF décès": 0.1, "TH décès": 0.2}


def test_a_cause_with_half_of_all_deaths_is_no_total():
    deaths = {"Heart": (10, 30), "Cancer": (15, 5), "Other": (40, 20)}
    rows = [
        f"{age},{cause},{own[at]},{people}"
        for cause, own in deaths.items()
        for at, (age, people) in enumerate([(60, 5000), (61, 4000)])
    ]
    with warned("added up"):
        (data,) = read(text("age,cause,deaths,population", str, rows))
    assert data.deaths.tolist() == [65, 55]


def test_skipping_a_row_is_offered_with_the_gap_that_it_leaves():
    with refused("--skip-row 12  ages 30 to 95; a gap at 40"):
        read(text("age,mx", lambda x: f"{x},{'oops' if x == 40 else m(x)}"))


def test_rivals_for_a_measure_that_results_do_not_use_need_no_question():
    def row(x):
        return f"{x},{round(1e6 * m(x))},1000000,{1000 - x},{1000 - 2 * x}"

    data = read(text("age,deaths,population,lx base,lx other", row))
    assert data[0].deaths.tolist() == [round(1e6 * m(x)) for x in AGES]
    assert {one.what for one in data.left_out} == {"column 'lx base'", "column 'lx other'"}


def test_two_columns_of_deaths_are_also_offered_as_causes():
    def row(x):
        return f"{x},{round(3e5 * m(x))},{round(9e5 * m(x))},{1_000_000 - x}"

    total = sum(round(3e5 * m(x)) + round(9e5 * m(x)) for x in AGES)
    with refused(f"--column 'deaths=other deaths'  ages 30 to 95; {total:,} deaths"):
        read(text("age,cancer deaths,other deaths,population", row))
