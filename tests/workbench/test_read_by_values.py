"""Tables whose headers mislead, or whose cells are shifted, and which their values give away.

All are written from one Gompertz law, so the right rates are known.
"""

import io
import json
import warnings

import numpy as np
import pytest

from in_flags import refused
from mortkit import DataWarning
from mortkit_workbench import read
from support import command

AGE = np.arange(40, 100)
Q = (-np.expm1(-3e-5 * np.exp(0.095 * AGE))).round(6)
PEOPLE = 200_000 - 1500 * (AGE - 40)
DEATHS = np.rint(Q * PEOPLE).astype(int)


def table(header, *columns, between=","):
    rows = zip(*np.broadcast_arrays(*columns), strict=True)
    return "".join([header + "\n", *(between.join(map(str, row)) + "\n" for row in rows)])


def read_with_notes(text, **keywords):
    with warnings.catch_warnings(record=True, action="always") as caught:
        found = read(io.StringIO(text), **keywords)
    return found, {x.message.note.code: x.message.note for x in caught if x.category is DataWarning}


def test_a_prob_near_one_is_that_of_surviving():
    (data,), _ = read_with_notes(table("age,prob", AGE, (1 - Q).round(6)))
    np.testing.assert_allclose(data.qx, Q, atol=1e-9)


def test_the_rates_of_survivors_are_no_lx():
    found, _ = read_with_notes(table("Age,Retiree,Contingent Survivor", AGE, Q, (Q / 2).round(7)))
    np.testing.assert_allclose([one.qx for one in found], [Q, Q / 2], atol=1e-7)


def test_ages_as_rs_row_names_shift_no_header():
    ages = [f'"{age}"' for age in AGE]
    found, _ = read_with_notes(table('"male" "female"', ages, Q, Q / 2, between=" "), measure="qx")
    np.testing.assert_allclose(found.where(sex="male")[0].qx, Q)


def test_aligned_rows_may_lack_a_cell_at_either_end():
    men = [f"{q:10.6f}" if 45 <= age < 95 else " " * 10 for age, q in zip(AGE, Q, strict=True)]
    text = table("Age   qx_male qx_female", AGE, men, [f"{q / 2:10.7f}" for q in Q], between="")
    found, _ = read_with_notes(text)
    np.testing.assert_allclose(found.where(sex="female")[0].qx, Q / 2, atol=1e-7)
    np.testing.assert_allclose(found.where(sex="male")[0].qx[5:55], Q[5:55])


def test_each_list_of_a_json_file_is_a_population():
    def rows(rates):
        return [{"age": int(age), "qx": q} for age, q in zip(AGE, rates, strict=True)]

    found, _ = read_with_notes(json.dumps({"male": rows(Q), "female": rows(Q / 2)}))
    np.testing.assert_allclose(found.where(sex="female")[0].qx, Q / 2)


def test_the_dead_are_those_neither_alive_nor_censored():
    (data,), _ = read_with_notes("Day,Alive,Censored\n0,20,0\n2,18,0\n4,12,2\n6,5,1\n8,0,0\n")
    assert data.deaths.tolist() == [2, 4, 6, 5]
    assert data.initial_exposure.tolist() == [20, 18, 12, 5]


def test_an_ecologists_survival_beside_offspring():
    (data,), _ = read_with_notes("Age,Sx,mx\n0,0.8,0\n1,0.95,0\n2,0.9,0.4\n3,0.7,0.5\n4,0.2,0.4\n")
    np.testing.assert_allclose(data.qx, [0.2, 0.05, 0.1, 0.3, 0.8])


def test_deaths_of_five_years_over_one_years_population():
    text = table("Period,Age,Deaths,Mid-period population", "2010-2014", AGE, 5 * DEATHS, PEOPLE)
    (line,) = read_with_notes(text)[1]["several-years"].fields["choices"]
    (data,), notes = read_with_notes(text, **line.keywords)
    np.testing.assert_allclose(data.deaths / data.exposure, Q, atol=1e-5)
    assert not notes


@pytest.mark.parametrize(
    ("factor", "codes"), [(1, set()), (1000, set()), (1 / 3, {"rate-differs"})]
)
def test_a_printed_rate_checks_the_counts(factor, codes):
    text = table("Age,Deaths,Population,mx", AGE, DEATHS, PEOPLE, factor * Q)
    assert read_with_notes(text)[1].keys() == codes


def test_the_span_in_a_header_is_heeded():
    with refused("'5qx' spans 5 years"):
        read(io.StringIO(table("Age,5qx", AGE, Q)))
    (data,), _ = read_with_notes(table("Age,1qx", AGE[::5], Q[::5]))
    assert set(data.width) == {1}


def test_a_slip_and_a_code_for_infants_are_named():
    assert "leap" in read_with_notes(table("age,qx", AGE, np.where(AGE == 50, 100 * Q, Q)))[1]
    rates = [0.004, 0.0003, 0.0002, 0.0002, *np.full(36, 0.0005), *Q]
    assert "age-codes" in read_with_notes(table("age,qx", np.arange(1, 101), rates))[1]


@pytest.mark.parametrize(
    "shares",
    [
        {"Cancer": 0.25, "All other causes": 0.75},
        {"Toutes causes": 1, "C": 0.25, "I": 0.5},
        {"A00-Y89": 1, "C00-D48": 0.25, "I00-I99": 0.5},
    ],
)
def test_the_total_among_causes(shares):
    parts = [
        table("", AGE, cause, 4 * share * DEATHS, 4 * PEOPLE) for cause, share in shares.items()
    ]
    (data,), _ = read_with_notes("Age,Cause,Deaths,Population" + "".join(parts))
    np.testing.assert_allclose(data.deaths, 4 * DEATHS)


def test_rates_by_diagnosis_are_not_added_up():
    parts = [table("", AGE, name, ratio * Q) for name, ratio in (("Diabetes", 2), ("None", 1))]
    assert len(read_with_notes("Age,Diagnosis,mx" + "".join(parts))[0]) == 2


def test_single_ages_to_the_end_fill_an_open_group(tmp_path):
    (tmp_path / "d.csv").write_text("Age,Deaths\n70-74,90\n75-79,150\n80-84,260\n85+,2900\n")
    (tmp_path / "p.csv").write_text(table("Age,Population", np.arange(70, 111), 700))
    (data,) = read(tmp_path / "d.csv", tmp_path / "p.csv")
    assert data.exposure.tolist() == [3500, 3500, 3500, 26 * 700]


def test_a_line_that_skips_two_rows_can_be_pasted(tmp_path):
    ages = ["?x" if age in (41, 42) else age for age in AGE]
    (path := tmp_path / "slips.csv").write_text(table("age,qx", ages, Q))
    assert "  --skip-row 3 --skip-row 4  " in command("read", path).err
    assert command("read", path, "--skip-row", 3, "--skip-row", 4).code == 0


def test_a_total_that_lacks_an_age_is_refused():
    total = table("Age,Cause,Deaths,Population", AGE[1:], "All causes", DEATHS[1:], PEOPLE[1:])
    with refused("no row for age 40"):
        read(io.StringIO(total + table("", AGE, "Cancer", DEATHS // 4, PEOPLE)))


def test_lettered_columns_are_no_symbols():
    rates = [(Q * share).round(7) for share in np.linspace(0.5, 1, 14)]
    found, _ = read_with_notes(table("Age," + ",".join("ABCDEFGHIJKLMN"), AGE, *rates))
    np.testing.assert_allclose([one.qx for one in found], rates)


def test_counts_of_the_dead_and_the_living_are_no_records():
    dead = np.array([0, 1, 4, 2, 9, 12, 7, 3, 0, 5, 6, 1, 0, 0])
    text = table("Time (dpi),Dead,Censored,Alive", np.arange(14), dead, 0, 50 - dead.cumsum())
    with refused("--column age=1 --age-unit days  .*50 deaths"):
        read(io.StringIO(text))


@pytest.mark.parametrize(("header", "cells"), [("width", [1, 1]), ("age to", [60, 61])])
@pytest.mark.parametrize("slip", ["l", "abc"])
def test_a_slip_in_the_last_width_makes_no_open_group(header, cells, slip):
    def file(last):
        rows = [f"{60 + n},{cell},{8 + n},1000\n" for n, cell in enumerate([*cells, last])]
        return io.StringIO(f"age,{header},deaths,exposure\n" + "".join(rows))

    with refused(f"row 4, column 2: '{slip}' is not a number"):
        read(file(slip))
    assert read(file("open"))[0].width.tolist() == [1, 1, np.inf]
