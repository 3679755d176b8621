"""Tables that headers alone do not settle: each is right at once, or after a question."""

import io
import math
import shlex

import numpy as np
import pandas
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import mortkit
from in_flags import refused, warned
from mortkit_workbench import read
from support import CASES, command

FOLDER = CASES / "tables"


def offered(told):
    return [
        shlex.split(line.split("  ")[1]) for line in told.splitlines() if line.startswith("  --")
    ]


def gompertz(age):
    return 2.5e-5 * math.exp(0.098 * age)


def text(header, row, ages=range(30, 96)):
    return io.StringIO("\n".join([header, *map(row, ages)]))


@pytest.mark.parametrize(
    ("file", "options", "asks", "age", "column", "value"),
    [
        ("row_names_are_column_1.rda", "", False, 65, "mx", "0.018667"),
        ("plate_counts_running_totals.csv", "--where plate=1", False, 0, "qx", "0.0000"),
        ("plate_counts_running_totals.csv", "--where plate=1", False, 2, "qx", "0.1111"),
        ("one_bad_q_in_open_row.csv", "", False, 65, "qx", "0.01471"),
        ("q_just_over_one.csv", "", False, 65, "qx", "0.014708"),
        ("sexes_only_no_measure.csv", "--where sex=male", False, 65, "qx", "0.017624"),
        ("years_only_per_1000.txt", "--where year=1700", False, 65, "qx", "0.300"),
        ("words_not_known.csv", "", False, 65, "mx", "0.014839"),
        ("row_of_sample_sizes.txt", "--where sex=male", False, 65, "qx", "0.017624"),
        ("row_labelled_number.txt", "--where year=1750", True, 61, "qx", "0.45"),
        ("table_names_as_headers.csv", "", False, 65, "qx", "0.021981"),
        (
            "blocks_under_one_age_row.xlsx",
            "--where year=2001 --where sex=female",
            False,
            65,
            "qx",
            "0.010319",
        ),
        (
            "stray_10000_above_header.xlsx",
            "--measure qx --where year=2033",
            False,
            65,
            "qx",
            "0.01427",
        ),
        ("mortality-rate_beside_shares.csv", "--scale 100000", False, 65, "mx", "0.0260"),
        ("vial_counts_with_clock_time.csv", "--where vial=A", False, 6, "qx", "0.0500"),
        ("entrants_and_deaths.txt", "", False, 30, "qx", "0.2143"),
        ("age_reached_in_footnote.csv", "", False, 30, "ex", "48.57"),
        ("deaths_by_cause.csv", "", False, 60, "mx", "0.016327"),
        ("qy_with_a_year.csv", "--where sex=female", False, 65, "qx", "0.007950"),
        ("withdrawals.csv", "--ax midpoint", False, 0, "qx", "0.052770"),
        ("withdrawals.csv", "--ax midpoint", False, 0, "ex", "8.36"),
        ("table-with-scale.csv", "", False, 50, "qx", "0.003116"),
    ],
)
def test_case(file, options, asks, age, column, value):
    arguments = ["table", FOLDER / file, *options.split(), "--format", "json"]
    first = command(*arguments)
    assert first.code == (2 if asks else 0), first.err
    answers = [command(*arguments, *line) for line in offered(first.err)]
    assert all(len(offered(message)) <= 3 for message in first.err.split("warning:"))
    for answer in answers:
        assert answer.code == 0, answer.err
        start = answer.json[0]["rows"][0]
        assert 20 < start["age"] + start["ex"] < 100
    (row,) = (row for row in (answers[0] if asks else first).json[0]["rows"] if row["age"] == age)
    assert row[column] == pytest.approx(float(value), abs=0.6 * 10.0 ** -len(value.split(".")[1]))


def test_deaths_between_inspections_have_their_exact_likelihood():
    (fit,) = command("fit", "gompertz", FOLDER / "day-dead-censored.csv", "--format", "json").json
    assert fit["parameters"] == pytest.approx({"a": 0.0025698, "b": 0.22761}, rel=1e-4)


def test_a_treatment_changes_the_rate_of_ageing():
    file = FOLDER / "treatment-day-dead-censored.csv"
    assert sum(one.deaths.sum() for one in read(file)) == 380
    outcome = command("effects", "gompertz", file, "--hazard", "Treatment", "--move", "b=Treatment")
    # With each death on its day the change is -0.0231.
    assert "-0.0228" in outcome.out


def test_the_time_between_inspections_can_be_stated():
    sheet = "day,dead,censored\n6,2,0\n10,3,1\n20,4,0\n"
    (flies,) = read(io.StringIO(sheet), inspected_every=2)
    assert flies.age.tolist() == [0, 4, 6, 8, 10, 18]
    assert flies.deaths.tolist() == [0, 2, 0, 3, 0, 4]
    assert flies.initial_exposure.tolist() == [10, 10, 8, 8, 4, 4]


@settings(max_examples=25, deadline=None, derandomize=True)
@given(st.lists(st.tuples(st.integers(3, 9), st.integers(0, 3)), min_size=4, max_size=9))
def test_every_way_of_keeping_a_cohorts_sheet_gives_the_same_lives_at_risk(events):
    dead, censored = np.array(events).T
    after = (dead + censored).sum() - np.cumsum(dead + censored)
    day = 2 * np.arange(1, dead.size + 1)
    for columns in (
        {"alive": after, "dead": dead, "censored": censored},
        {"alive": after, "dead": dead.cumsum(), "censored": censored.cumsum()},
        {"n.risk": after + dead + censored, "n.event": dead, "n.censor": censored},
    ):
        (flies,) = read(pandas.DataFrame({"day": day} | columns))
        assert flies.age.tolist() == (day - 2).tolist()
        assert flies.deaths.tolist() == dead.tolist()
        assert flies.initial_exposure.tolist() == (after + dead + censored).tolist()


def test_an_exposure_that_already_allows_for_withdrawals_is_kept():
    rows = "age,initial exposure,deaths,withdrawals\n60,950,9,100\n61,1200,14,80\n62,990,13,60\n"
    assert read(io.StringIO(rows))[0].initial_exposure.tolist() == [950, 1200, 990]


@pytest.mark.parametrize(
    ("file", "column", "message"),
    [
        (
            "day-dead-censored.csv",
            {"age": "day", "exposure": "censored"},
            "at ages with no exposure",
        ),
        ("plate_counts_running_totals.csv", {"lx": "alive"}, "'censored' is not used"),
    ],
)
def test_columns_that_the_user_names_are_checked_too(file, column, message):
    with warned(message):
        read(FOLDER / file, column=column)


def test_the_deaths_of_a_nation_are_not_offered_as_a_life_table():
    deaths = text("age,deaths", lambda x: f"{x},{round(4e4 * math.exp(-(((x - 82) / 14) ** 2)))}")
    with refused("deaths but no exposures[^\n]*$"):
        read(deaths)


def test_life_expectancies_are_not_offered_as_survivors():
    with refused("does not say what[^\n]*$"):
        read(text("age,Male", lambda x: f"{x},{81.3 * math.exp(-x / 40):.2f}", range(100)))


def test_rates_with_no_infancy_are_not_offered_as_starting_at_birth():
    with refused("in the form --first-age AGE[^\n]*$"):
        read(text("qx", lambda x: f"{gompertz(x):.6f}", range(20, 100)))


def test_a_time_with_no_unit_is_asked_about():
    with refused("\n  --column age=time --age-unit days  ages 0 to 6-7 days; 14 deaths"):
        read(io.StringIO("time,dead,censored\n2,1,0\n4,3,1\n6,6,0\n8,4,0\n"))


def test_an_ecologists_nx_is_survivors():
    (voles,) = read(io.StringIO("x,nx,bx\n0,530,0\n1,310,0\n2,120,1.2\n3,30,2\n"))
    assert voles.lx.tolist() == [530, 310, 120, 30]


@pytest.mark.parametrize("suffix", ["", " deaths"])
def test_causes_in_columns_are_offered_together(suffix):
    def row(x):
        deaths = (round(share * gompertz(x) * (9e5 - x)) for share in (0.3, 0.1, 0.6))
        return ",".join(map(str, [x, *deaths, 9e5 - x]))

    header = f"age,Heart{suffix},Lung{suffix},Rest{suffix},population"
    with pytest.raises(mortkit.MortkitError) as caught:
        read(text(header, row))
    with warned("added up"):
        (everyone,) = read(text(header, row), **caught.value.note.fields["choices"][0].keywords)
    assert everyone.deaths[35] / everyone.exposure[35] == pytest.approx(gompertz(65), rel=1e-3)


def test_running_totals_that_nothing_confirms_are_said_to_be_taken_so():
    sheet = "day,dead,censored\n0,1,0\n1,1,0\n2,3,1\n3,6,1\n4,8,1\n5,9,1\n"
    with warned("running totals"):
        (worms,) = read(io.StringIO(sheet))
    assert worms.deaths.tolist() == [0, 2, 3, 2, 1]
    assert worms.initial_exposure.tolist() == [9, 9, 6, 3, 1]
    assert worms.deaths_left_out == {"at the very start": 1}


def test_expected_deaths_are_not_the_deaths():
    data = read(FOLDER / "two-death-columns.csv")
    assert sum(one.deaths.sum() for one in data) == 22


def test_a_total_of_deaths_is_kept_where_no_age_has_any():
    (data,) = read(FOLDER / "total-deaths-only.csv")
    assert data.deaths_left_out == {"of unknown age": 273}


def causes(shares, key="cause", population=True):
    rows = [
        f"{name},{age},{round(share * gompertz(age) * (9e5 - 5e3 * age))}"
        + (f",{9e5 - 5e3 * age}" if population else "")
        for name, share in shares.items()
        for age in range(40, 90)
    ]
    return io.StringIO("\n".join([f"{key},age,deaths" + ",population" * population, *rows]))


@pytest.mark.parametrize(
    "shares",
    [
        {"heart": 0.3, "cancer": 0.25, "other": 0.45},
        {"heart": 0.3, "All causes": 1, "stroke": 0.1},
        {"I": 0.3, "II": 0.7, "I-XX": 1},
    ],
)
def test_causes_add_up_once(shares):
    with warned("group splits the deaths.*--where group="):
        (everyone,) = read(causes(shares, "group"))
    assert everyone.deaths[25] / everyone.exposure[25] == pytest.approx(gompertz(65), rel=1e-3)


def test_causes_add_up_over_the_exposures_of_another_file():
    exposures = text("age,exposure", lambda x: f"{x},{9e5 - 5e3 * x}", range(40, 90))
    with warned("added up"):
        (everyone,) = read(causes({"heart": 0.3, "other": 0.7}, population=False), exposures)
    assert everyone.deaths[25] / everyone.exposure[25] == pytest.approx(gompertz(65), rel=1e-3)


def test_one_cause_can_be_chosen_and_is_not_passed_off_as_a_life_table():
    with warned("far below.*all causes"):
        (rare,) = read(causes({"rare": 0.002, "other": 0.998}), where={"cause": "rare"})
    assert rare.group == {"cause": "rare"}


def test_two_versions_of_the_deaths_are_not_causes():
    with warned("kept apart.*\n  --column cause=version  "):
        assert len(read(causes({"registered": 0.9, "corrected": 1}, "version"))) == 2


def test_causes_are_not_added_up_without_one_that_has_a_bad_cell():
    rows = causes({"heart": 0.3, "cancer": 0.25, "other": 0.45}).read()
    with refused("is not a number"):
        read(io.StringIO(rows.replace("heart,50,", "heart,50,about ")))


def test_deaths_alone_by_day_are_offered_as_a_cohort():
    with refused("\n  --inspected-every 2  ages 0 to 6-7 days; 14 deaths"):
        read(io.StringIO("day,dead\n2,1\n4,3\n6,6\n8,4\n"))


def test_a_scale_that_the_user_gives_is_checked_too():
    with warned("far below"):
        read(text("age,mx", lambda x: f"{x},{1000 * gompertz(x):.2f}"), scale=1_000_000)


def test_counts_under_any_headers_are_paired_in_order():
    def row(x):
        return f"{x},{round(9000 * gompertz(x))},{round(4000 * gompertz(x))},{9000 + x},{8000 + x}"

    with warned("does not say what"):
        men, women = read(text("age,aa,bb,cc,dd", row))
    assert (men.exposure[0], women.exposure[0]) == (9030, 8030)


def test_a_population_by_age_is_never_assumed_to_be_mortality():
    with refused("does not say what"):
        read(text("age,Males,Females", lambda x: f"{x},{9000 - 90 * x},{9100 - 90 * x}", range(99)))


def test_a_bad_row_among_the_ages_is_skipped_only_on_request():
    def sheet():
        return text("age,qx", lambda x: f"{x},{'oops' if x == 95 else gompertz(x)}")

    with refused("'oops' is not a number.*\n  --skip-row 67  ages 30 to 94"):
        read(sheet())
    data = read(sheet(), skip_row=67)
    assert [one.what for one in data.left_out] == ["row 67"]


def test_advice_about_a_standard_names_the_standards_options():
    outcome = command(
        "experience", "swiss-1921-counts", "--standard", FOLDER / "row_labelled_number.txt"
    )
    assert offered(outcome.err)[0] == ["--standard-skip-row", "2", "--standard-measure", "dx"]


def test_the_keywords_that_a_question_names_are_those_of_read():
    with pytest.raises(mortkit.MortkitError) as caught:
        read(FOLDER / "row_labelled_number.txt")
    (choice,) = caught.value.note.fields["choices"]
    frame = pandas.DataFrame(read(FOLDER / "row_labelled_number.txt", **choice.keywords).to_dict())
    assert list(frame) == ["year", "age", "width", "dx"]
    assert frame.query("year == 1760 and age == 1")["dx"].tolist() == [38]


@pytest.mark.parametrize(
    "call", [lambda data: mortkit.fit("gompertz", data), mortkit.graduate, mortkit.life_table]
)
def test_a_data_frame_is_told_what_to_call(call):
    with refused(r"mortkit_workbench\.read\(frame\)"):
        call(pandas.DataFrame({"age": [60, 61], "qx": [0.01, 0.02]}))
