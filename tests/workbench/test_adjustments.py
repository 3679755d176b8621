import math
import pickle

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import mortkit
from mortkit import MortkitError, MortkitWarning, Observations
from mortkit_workbench import adjust, cohort, read
from support import CASES, OUTSIDE, command, needs_outside

pytestmark = pytest.mark.filterwarnings("ignore::mortkit.MortkitWarning")

HIS, HERS = (CASES / "standards" / name for name in ("his.csv", "hers.csv"))
IAM, SCALE = OUTSIDE / "soa/t2585.xml", OUTSIDE / "soa/t2583.xml"
MAKEHAM = mortkit.law("makeham")(a=1.2e-5, b=0.108, c=0.001)
AT_65 = ["--age", 65, "--interest", 0.03]
FROM_2012 = ["--base-year", 2012, "--year", 2025]


def json(*arguments):
    outcome = command(*arguments, "--format", "json")
    assert outcome.code == 0, outcome.err
    return outcome.json


def q_of(path):
    return np.loadtxt(path, delimiter=",", skiprows=1)[:, 1]


def alive(q):
    return np.append(1, np.cumprod(1 - q))[:-1]


def value(survivors):
    return (survivors / 1.03 ** np.arange(survivors.size)).sum()


@needs_outside
@pytest.mark.parametrize(
    ("options", "expected"),
    [
        ([], 16.190252),
        (["--multiple", 0.75], 17.334612),
        (["--improvement", SCALE, *FROM_2012], 17.376491),
        (["--improvement", SCALE, "--base-year", 2012, "--cohort", 1960], 17.376491),
    ],
)
def test_annuities_on_the_2012_table(options, expected):
    (record,) = json("annuity", IAM, *AT_65, *options)
    assert record["annuity"] == pytest.approx(expected, abs=5e-7)
    assert len(record["adjustments"]) == bool(options)


@needs_outside
def test_rates_of_the_improved_2012_table():
    (record,) = json("table", IAM, "--ages", "65-", "--improvement", SCALE, *FROM_2012)
    q = {row["age"]: row["qx"] for row in record["rows"]}
    assert (q[65], q[85], q[120]) == pytest.approx((0.00666005, 0.04155067, 1), abs=5e-9)
    assert "improvement scale" in command("table", SCALE).err


@needs_outside
def test_the_generation_of_1900():
    path = OUTSIDE / "offices/ssa_PerLifeTables_M_Hist_TR2020.csv"
    (record,) = json("table", path, "--cohort", 1900)
    birth, at_65 = record["rows"][0], record["rows"][65]
    assert at_65["lx"] / birth["lx"] == pytest.approx(0.466813, abs=5e-7)
    assert at_65["ex"] == pytest.approx(13.463, abs=5e-4)
    assert record["group"]["cohort"] == 1900


@pytest.mark.parametrize("name", ["select.csv", "select_long.csv"])
def test_a_select_table_follows_its_diagonal(name):
    contract = [CASES / "standards" / name, "--where", "issue_age=70", "--age", 70]
    (record,) = json("annuity", *contract, "--interest", 0.04)
    assert record["annuity"] == pytest.approx(12.7613, abs=5e-5)
    q = np.loadtxt(CASES / "standards/select_long.csv", delimiter=",", skiprows=1)
    (record,) = json("annuity", *contract, "--interest", 0.03, "--multiple", 0.5)
    assert record["annuity"] == pytest.approx(value(alive(0.5 * q[q[:, 0] == 70, 2])))


def test_two_files_with_two_ages_are_a_couple():
    _, last = json("annuity", HIS, HERS, *AT_65, "--age", 62)
    assert last["annuity"] == pytest.approx(18.378, abs=5e-4)


def test_populations_that_are_no_couple_say_how_to_make_one(tmp_path):
    rows = [f"{sex},{age},0.1" for sex in ("female", "male") for age in range(60, 150)]
    (tmp_path / "both.csv").write_text("\n".join(["sex,age,qx", *rows]))
    assert "--life sex=male" in command("annuity", tmp_path / "both.csv", *AT_65, "--age", 62).err


def test_each_of_a_couple_improves_from_their_own_age_in_that_year():
    years = 13 + np.arange(56)
    him = np.append(alive(q_of(HIS)[5:] * 0.98**years), np.zeros(3))
    her = alive(q_of(HERS)[2:] * 0.99 ** (13 + np.arange(59)))
    options = ["--improvement", "2%", "--improvement", 0.01, *FROM_2012, "--survivor", "60%"]
    (record,) = json("annuity", HIS, HERS, *AT_65, "--age", 62, *options)
    assert record["annuity"] == pytest.approx(value(him + 0.6 * her * (1 - him)))
    assert [
        "born in 1960" in record["adjustments"][0],
        "born in 1963" in record["adjustments"][1],
    ] == [True, True]


def test_a_scale_by_age_and_year_compounds_and_keeps_its_last_year(tmp_path):
    rows = [f"{age},0.01,0.02,{0.03 * (age < 67)}" for age in range(60, 70)]
    (tmp_path / "scale.csv").write_text("\n".join(["age,2020,2021,2022", *rows]))
    keywords = {"improvement": tmp_path / "scale.csv", "age": 64}
    table = adjust(read(HIS), base_year=2020, year=2019, **keywords)
    factors = [1 / 0.99, 1, 0.98, 0.98, 0.98]
    assert table.qx[:5] == pytest.approx(q_of(HIS)[4:9] * factors)
    later = adjust(read(HIS), base_year=2020, year=2024, **keywords)
    assert later.qx[0] == pytest.approx(q_of(HIS)[4] * 0.98 * 0.97**3)
    with pytest.raises(MortkitError, match="begins in 2020, and this needs it from 2013"):
        adjust(read(HIS), base_year=2012, year=2024, **keywords)


@settings(max_examples=10, deadline=None, derandomize=True)
@given(st.floats(0.3, 1.0), st.floats(-0.0, 0.03))
def test_a_curve_and_its_table_are_adjusted_alike(multiple, rate):
    keywords = {"multiple": multiple, "improvement": rate, "base_year": 2000, "year": 2010}
    ages = np.arange(65, 105)
    expected = MAKEHAM.q(ages) * multiple * (1 - rate) ** (ages - 55)
    for mortality in (MAKEHAM, MAKEHAM.life_table()):
        assert adjust(mortality, age=65, **keywords).q(ages) == pytest.approx(expected)


@pytest.mark.parametrize(
    "curve", [MAKEHAM, mortkit.law("de-moivre")(omega=90.5), mortkit.curve("graunt")], ids=repr
)
def test_a_multiple_of_one_changes_no_figure_of_a_curve(curve):
    same = pickle.loads(pickle.dumps(adjust(curve, multiple=1)))
    for name in ("hazard", "survival", "life_expectancy", "median_life", "life_spread"):
        assert getattr(same, name)(60.3) == pytest.approx(getattr(curve, name)(60.3))
    monthly = [mortkit.annuity(one, 60.3, 0.03, frequency=12) for one in (same, curve)]
    assert monthly[0] == pytest.approx(monthly[1])


def test_an_abridged_table_is_adjusted_nearly_as_its_single_years_are():
    single = adjust(MAKEHAM.life_table(), multiple=1.5)
    abridged = adjust(MAKEHAM.life_table(ages=(0, 94), abridge=True), multiple=1.5)
    assert abridged.life_expectancy(65) == pytest.approx(single.life_expectancy(65), abs=0.02)


def test_a_table_ends_where_a_multiple_takes_q_to_one():
    table = adjust(Observations([0, 1, 2, 3], qx=[0.1, 0.6, 0.7, 1]), multiple=2)
    assert table.qx == pytest.approx([0.2, 1])
    assert "reaches 1 at age 1" in table.closing


def test_a_curve_ends_as_its_table_does_where_q_reaches_one():
    curve, table = (adjust(one, multiple=4) for one in (MAKEHAM, MAKEHAM.life_table()))
    assert curve.life_table().qx == pytest.approx(table.qx)
    assert curve.life_expectancy(85) == pytest.approx(table.life_expectancy(85), rel=0.02)


def test_days_are_named_and_never_valued_as_years(tmp_path):
    (tmp_path / "flies.csv").write_text("age,qx\n0,0.2\n1,0.5\n2,1")
    flies = [tmp_path / "flies.csv", "--age-unit", "days", "--multiple", 0.5]
    (record,) = json("table", *flies)
    assert (record["age_unit"], record["rows"][1]["qx"]) == ("days", pytest.approx(0.25))
    assert "in days" in command("table", *flies).out
    outcome = command("annuity", *flies, "--age", 0, "--interest", 0.03)
    assert (outcome.code, "ages are in days" in outcome.err) == (2, True)


def test_cutting_the_rows_changes_no_life_expectancy():
    options = ["table", HIS, "--improvement", 0.02, *FROM_2012, "--ages"]
    whole, cut = (json(*options, ages)[0]["rows"] for ages in ("65-", "65-70"))
    assert len(cut) == 7
    assert cut[0]["ex"] == pytest.approx(whole[0]["ex"])


@pytest.mark.parametrize("law", [[], ["--law", "makeham"]])
def test_limits_of_q_are_multiplied_with_it(law):
    options = ["table", "swiss-1921-counts", "--ages", "30-60", "--intervals", *law]
    plain, half = (json(*options, *more)[0]["rows"][20] for more in ([], ["--multiple", 0.5]))
    for name in ("qx", "qx_lower", "qx_upper"):
        assert half[name] == pytest.approx(plain[name] / 2, rel=2e-3)
    assert half["ex_lower"] < half["ex"] < half["ex_upper"]


def test_a_saved_fit_is_adjusted_with_its_limits_and_each_format_says_so(tmp_path):
    saved = tmp_path / "fit.json"
    command("fit", "makeham", "swiss-1921-counts", "--ages", "30-80", "--save", saved)
    fit = mortkit.fit("makeham", read("swiss-1921-counts"), ages=(30, 80))
    (record,) = json("annuity", saved, *AT_65, "--multiple", 0.8, "--intervals")
    assert record["annuity"] == pytest.approx(value(alive(0.8 * fit.curve.q(np.arange(65, 125)))))
    assert record["annuity_lower"] < record["annuity"] < record["annuity_upper"]
    assert any("extrapolation" in warning for warning in record["warnings"])
    for asked in (["annuity", *AT_65], ["table"], ["table", "--at", 65]):
        for form in ("text", "csv", "json"):
            shown = command(*asked, saved, "--multiple", 0.8, "--format", form).out
            assert "Each q is multiplied by 0.8." in shown


def by_year(years, **columns):
    return [
        Observations([0, 1, 2], **{k: f(year) for k, f in columns.items()}, group={"year": year})
        for year in years
    ]


def test_a_cohort_keeps_counts_and_says_where_the_years_run_out():
    tables = by_year((2000, 2001), deaths=lambda y: [y - 1999] * 3, exposure=lambda y: [9, 8, 7])
    with pytest.warns(MortkitWarning, match="from age 2 the cohort of 2000 has the rates"):
        (found,) = cohort(tables, 2000)
    assert (found.deaths.tolist(), found.exposure.tolist()) == ([1, 2, 2], [9, 8, 7])
    assert cohort(tables, 1999)[0].age.tolist() == [1, 2]


def test_a_cohort_takes_q_and_not_survivors_from_each_year():
    tables = by_year((2000, 2001, 2002), lx=lambda y: [100, 90 - (y - 2000) * 10, 40])
    assert cohort(tables, 2000)[0].qx[:2] == pytest.approx([0.1, 0.5])


def test_a_cohort_crosses_groups_of_ages_and_of_years():
    tables = [
        Observations([0, 5, 10], mx=[rate] * 3, width=[5, 5, math.inf], group={"year": period})
        for period, rate in (("2000-2004", 0.3), ("2005-2009", 0.2), ("2010-2014", 0.1))
    ]
    assert cohort(tables, 2000)[0].mx.tolist() == [0.3, 0.2, 0.1]


def test_limits_allow_for_deaths_weighted_by_amounts():
    data = [CASES / "answers/amounts.csv", "--law", "makeham", "--intervals"]
    (record,) = json("annuity", *data, *AT_65)
    assert record["annuity_lower"] < 13.205 < record["annuity_upper"]
    assert 0.6 < record["annuity_upper"] - record["annuity_lower"] < 1.4
    (table,) = json("table", *data, "--ages", "65-")
    assert table["rows"][0]["ex_upper"] - table["rows"][0]["ex_lower"] > 1
    for result in (record, table):
        assert any("overdispersion" in warning for warning in result["warnings"])


@pytest.mark.parametrize("asked", [["annuity", *AT_65], ["table"], ["fit", "siler"]])
def test_results_count_the_deaths_left_out(asked):
    law = [] if asked[0] == "fit" else ["--law", "siler"]
    arguments = [*asked, CASES / "answers/small_area.csv", *law]
    (record,) = json(*arguments)
    assert (sum(record["deaths_left_out"].values()), record["age_unit"]) == (33, "years")
    assert "33" in command(*arguments).out


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--multiple", 0], "positive number"),
        (["--year", 2025], "--year goes with --improvement"),
        (["--improvement", 0.01, "--year", 2025], "--base-year"),
        (["--improvement", 0.01, "--base-year", 2012], "--year"),
        (["--improvement", 0.01, *FROM_2012, "--cohort", 1960], "Give either"),
        (["--improvement", 1.5, *FROM_2012], "0.015 for 1.5%"),
        (["--improvement", 0.01, "--base-year", 12, "--year", 2025], "calendar year"),
        (["--improvement", "missing.csv", *FROM_2012], "missing.csv"),
        (["--cohort", 1950], "by year of age and calendar year"),
        (["--survivor", 0.5], "--survivor is for two lives"),
    ],
)
def test_bad_adjustments(options, message):
    outcome = command("annuity", HIS, *AT_65, *options)
    assert (outcome.code, outcome.out) == (2, "")
    assert message in outcome.err
