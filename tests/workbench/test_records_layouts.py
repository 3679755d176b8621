"""One invented cohort, laid out as registries, trials and laboratories lay theirs out."""

import io

import numpy as np
import pandas
import pytest

from invented_cohort import (
    AGE,
    ARM,
    BORN,
    CAUSES,
    DAYS,
    DIED,
    ENTRY,
    EXIT,
    FELL,
    SIZE,
    SPAN,
    YEARS,
    either,
    file_of,
    read_with_codes,
    short_dates,
    time_at_risk,
)
from mortkit_workbench import read

PEOPLE = {
    "causes": {"age": AGE, "years": YEARS, "status": either(CAUSES, "alive with disease")},
    "not dead": {"age": AGE, "years": YEARS, "status": either("dead", "not dead")},
    "censored in words": {"age": AGE, "years": YEARS, "censored": either("no", "yes")},
    "months": {"age": AGE, "os_months": 12 * YEARS, "dead": DIED},
    "too long for weeks": {"age": AGE, "time": DAYS, "dead": DIED},
    "dtime is no date": {"age": AGE, "dtime": DAYS, "dead": DIED},
    "heart rate": {"age": AGE, "heart_rate": AGE + 5, "years": YEARS, "dead": DIED},
    "two durations": {
        "age_at_index": AGE,
        "vital_status": either("Dead", "Alive"),
        "days_to_death": either(DAYS, "'--"),
        "days_to_last_follow_up": either("[Not Available]", DAYS),
    },
    "glued unit": {"id": np.arange(SIZE), "age": AGE, "tyears": YEARS, "d": DIED.astype(int)},
    "a visit's time": {"age": AGE, "time": YEARS / 2, "fuyrs": YEARS, "dead": DIED},
    "surgery": {"age": AGE, "surgery_date": ENTRY, "last_seen": ENTRY + DAYS, "dead": DIED},
    "no century": {
        "age": AGE,
        "entry": short_dates(ENTRY),
        "exit": short_dates(ENTRY + DAYS),
        "dead": DIED,
    },
}


@pytest.mark.parametrize("name", PEOPLE)
def test_people_are_read_at_once(name):
    lives, codes = read_with_codes(file_of(**PEOPLE[name]))
    assert (lives.age_unit, lives.died.tolist()) == ("years", DIED.tolist())
    np.testing.assert_allclose([lives.entry, lives.exit], [AGE, AGE + YEARS])
    assert codes <= {"unit-unstated"} | ({"other-columns"} if name == "a visit's time" else set())


ANIMALS = {
    "DOE is the exit": {"DOB": ENTRY, "DOE": ENTRY + DAYS, "SurvDays": DAYS, "Died": DIED},
    "no birth": {"start_date": ENTRY, "end_date": ENTRY + DAYS, "dead": DIED},
    "a named population": {"population": "HET3", "dead": DIED, "age(days)": DAYS},
    "hours": {"hours": DAYS, "dead": DIED.astype(int)},
}


@pytest.mark.parametrize("name", ANIMALS)
def test_animals_are_followed_from_zero(name):
    lives, _ = read_with_codes(file_of(**ANIMALS[name]))
    assert not lives.entry.any()
    assert (lives.exit.tolist(), lives.died.tolist()) == (DAYS.tolist(), DIED.tolist())


def test_rows_that_r_has_named():
    rows = [f'"r{n}" {AGE[n]} {YEARS[n]} {int(DIED[n])}\n' for n in range(SIZE)]
    (lives,) = read(io.StringIO('"age" "years" "dead"\n' + "".join(rows)))
    np.testing.assert_allclose(lives.exit, AGE + YEARS)


@pytest.mark.parametrize("code", ["999", "80+"])
def test_an_age_that_is_a_code_is_left_out(code):
    lives, codes = read_with_codes(file_of(age=[code, *AGE[1:]], years=YEARS, dead=DIED))
    assert (lives.exit - lives.entry).sum() == pytest.approx(YEARS[1:].sum())
    assert codes == {"bad-rows"}


@pytest.mark.parametrize("more", [{}, {"age": np.repeat(AGE, 2)}])
def test_visits_that_num_numbers_are_one_life(more):
    twice = np.repeat(np.arange(SIZE), 2)
    file = file_of(num=twice + 1, fuyrs=YEARS[twice], dead=DIED[twice], **more)
    lives, _ = read_with_codes(file)
    assert (lives.count, lives.died.sum()) == (None, DIED.sum())


def test_years_of_birth_and_death():
    born = 1700 + DAYS % 50
    lives, _ = read_with_codes(file_of(born=born, died=born + AGE))
    rows = lives.to_dict()
    np.testing.assert_allclose(np.add(rows["exit"], rows["died_before"]) / 2, AGE, atol=0.01)


def test_statas_label_gives_the_unit(tmp_path):
    months = np.ceil(SPAN * 3)
    frame = pandas.DataFrame({"age": AGE, "died": FELL, "studytime": months, "_t": months})
    labels = {"studytime": "Months to death or end of study"}
    frame.to_stata(path := tmp_path / "trial.dta", write_index=False, variable_labels=labels)
    lives, codes = read_with_codes(path)
    np.testing.assert_allclose(lives.exit, AGE + months / 12)
    assert not codes


def test_ages_in_no_order_beside_the_dead_are_no_table():
    columns = {"Age at diagnosis": AGE, "Life": either("Dead", "Alive"), "Days till death": DAYS}
    lives, _ = read_with_codes(file_of(**columns, gene=ARM))
    np.testing.assert_allclose(lives.exit, AGE + YEARS)


def test_a_cage_is_no_age():
    assert read_with_codes(file_of(cage=AGE, time=DAYS, dead=DIED))[1] == {"unit-unstated"}


@pytest.mark.parametrize("none", ["0000-00-00", "1900-01-01", "0", "alive"])
def test_what_stands_for_no_date_of_death(none):
    file = file_of(born=BORN, entry=ENTRY, exit=EXIT, date_of_death=either(EXIT, none))
    lives, codes = read_with_codes(file)
    assert (lives.died.tolist(), codes) == (DIED.tolist(), set())
    assert time_at_risk(lives) == pytest.approx(YEARS.sum(), rel=1e-3)


def test_a_date_with_no_month_or_day_is_taken_at_its_middle():
    born, died = ["1880-00-00", "1880-03-00", "1880"], ["1950-07-01", "1950-03-15", "1950-07-01"]
    lives, _ = read_with_codes(file_of(birth_date=born, death_date=died))
    assert lives.exit.tolist() == [70, 70, 70]


def test_a_clerks_last_date_is_no_exit():
    columns = {"born": BORN, "entry": ENTRY, "date of death": either(EXIT, "")}
    lives, _ = read_with_codes(file_of(**columns, last_modified=ENTRY + 9), study_end="2012-01-01")
    days = np.where(DIED, DAYS, (np.datetime64("2012-01-01") - ENTRY).astype(int))
    assert time_at_risk(lives) == pytest.approx(days.sum() / 365.25, rel=1e-3)


@pytest.mark.parametrize("header", ["month", "birth month"])
def test_a_month_of_the_calendar_is_no_time(header):
    lives, _ = read_with_codes(file_of(age=AGE + YEARS, died=DIED, **{header: DAYS % 12 + 1}))
    assert (lives.age_unit, time_at_risk(lives)) == ("years", pytest.approx((AGE + YEARS).sum()))


def test_the_age_at_retirement_is_an_entry():
    lives, _ = read_with_codes(file_of(dob=BORN, age_at_retirement=AGE, exit=EXIT, died=DIED))
    assert time_at_risk(lives) == pytest.approx(YEARS.sum(), rel=2e-3)


def test_how_often_a_member_is_paid_is_no_count():
    columns = {"member": np.arange(SIZE), "age": AGE, "years": YEARS, "dead": DIED}
    assert read_with_codes(file_of(**columns, frequency=1 + 11 * ARM))[0].count is None


def test_a_frames_durations_are_in_days():
    frame = pandas.DataFrame({"age": AGE, "time": pandas.to_timedelta(DAYS, "D"), "dead": DIED})
    np.testing.assert_allclose(read_with_codes(frame)[0].exit, AGE + YEARS)


def test_a_file_with_no_header_keeps_its_first_life():
    text = "".join(f"{AGE[n]},{YEARS[n]},{int(DIED[n])}\n" for n in range(SIZE))
    named = {"entry": 1, "duration": 2, "status": 3}
    lives, _ = read_with_codes(io.StringIO(text), column=named, unit={"2": "years"})
    np.testing.assert_allclose(lives.exit, AGE + YEARS)


def test_rows_that_r_has_numbered_without_quotes():
    rows = [f"{n + 1} {BORN[n]} {ENTRY[n]} {EXIT[n]} {int(DIED[n])}\n" for n in range(SIZE)]
    lives, _ = read_with_codes(io.StringIO("birth entry exit death\n" + "".join(rows)))
    assert time_at_risk(lives) == pytest.approx(YEARS.sum(), rel=1e-3)


def test_a_spreadsheets_numbered_days_under_any_header():
    born, entry, exit = (days.astype(int) + 25569 for days in (BORN, ENTRY, EXIT))
    columns = {"date of birth": born, "entry date": entry, "last seen": exit}
    lives, _ = read_with_codes(file_of(**columns, date_of_death=either(exit, "")), age_unit="days")
    assert time_at_risk(lives) == pytest.approx(YEARS.sum())


def test_years_of_birth_and_death_since_antiquity():
    born = 600 + DAYS % 1300
    rows = read_with_codes(file_of(birthYear=born, deathYear=born + AGE))[0].to_dict()
    np.testing.assert_allclose(np.add(rows["exit"], rows["died_before"]) / 2, AGE, atol=0.01)


def test_the_unit_of_an_entry_that_stands_for_the_birth():
    file = file_of(start_date=ENTRY.astype(int), end_date=EXIT.astype(int), dead=DIED)
    lives, _ = read_with_codes(file, unit={"entry": "days"})
    assert (lives.age_unit, lives.exit.tolist()) == ("days", DAYS.tolist())
