"""One invented cohort, laid out as registries, trials and laboratories lay theirs out.

Its deaths and time at risk are sums over the arrays that the files are written from.
"""

import csv
import io
import warnings

import numpy as np
import pandas
import pytest

from in_flags import refused
from mortkit import DataWarning, MortkitError
from mortkit_workbench import read

RANDOM, SIZE = np.random.default_rng(1), 120
AGE = RANDOM.integers(55, 85, SIZE)
DAYS = RANDOM.integers(30, 1500, SIZE)
DIED = RANDOM.random(SIZE) < 0.4
ENTRY = np.datetime64("2005-01-01") + RANDOM.integers(0, 900, SIZE)
YEARS = DAYS / 365.25


def either(dead, alive):
    return np.where(DIED, np.asarray(dead).astype(str), np.asarray(alive).astype(str))


def file_of(**columns):
    text = io.StringIO()
    cells = np.broadcast_arrays(*columns.values())
    csv.writer(text, lineterminator="\n").writerows([columns, *zip(*cells, strict=True)])
    return io.StringIO(text.getvalue())


def read_with_codes(file, **keywords):
    with warnings.catch_warnings(record=True, action="always") as caught:
        (lives,) = read(file, **keywords)
    return lives, {one.message.note.code for one in caught if one.category is DataWarning}


def short_dates(days):
    return [day.item().strftime("%m/%d/%y") for day in days]


CAUSES = RANDOM.choice(["Dead: cancer", "Dead: other", "found dead"], SIZE)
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


def test_short_lives_may_have_years_of_two_digits():
    columns = {"hatched": short_dates(ENTRY), "exit": short_dates(ENTRY + DAYS), "dead": DIED}
    with refused("two digits.*--age-unit days"):
        read(file_of(**columns))
    assert read(file_of(**columns), age_unit="days")[0].exit.tolist() == DAYS.tolist()


def test_rows_that_r_has_named():
    rows = [f'"r{n}" {AGE[n]} {YEARS[n]} {int(DIED[n])}\n' for n in range(SIZE)]
    (lives,) = read(io.StringIO('"age" "years" "dead"\n' + "".join(rows)))
    np.testing.assert_allclose(lives.exit, AGE + YEARS)


@pytest.mark.parametrize("code", ["999", "80+"])
def test_an_age_that_is_a_code_is_left_out(code):
    lives, codes = read_with_codes(file_of(age=[code, *AGE[1:]], years=YEARS, dead=DIED))
    assert (lives.exit - lives.entry).sum() == pytest.approx(YEARS[1:].sum())
    assert codes == {"bad-rows"}


def test_the_time_of_a_visit_is_no_follow_up():
    visits = np.where(np.arange(SIZE) % 5 < 2, 0, 3 * DAYS)
    with refused("No unit gives credible lives"):
        read(file_of(age=AGE, time=visits, dead=DIED))


def test_a_cause_that_survivors_lack_is_offered():
    causes = either(RANDOM.choice(["I21", "C34"], SIZE), "")
    with refused(f"--column status=cause_of_death --died c34,i21  .* {DIED.sum()} deaths"):
        read(file_of(age=AGE, years=YEARS, cause_of_death=causes))


def test_no_line_makes_survivors_of_the_dead():
    with refused("--died dead  ") as caught:
        read(file_of(age=AGE, years=YEARS, status=either("dead", "transplanted")))
    assert all("dead" in one.keywords["died"] for one in caught.value.note.fields["choices"])


def test_a_second_age_that_could_be_the_entry_is_named():
    file = file_of(age=AGE, age_at_diagnosis=AGE - DAYS % 20, fu_years=YEARS, dead=DIED)
    assert "other-columns" in read_with_codes(file)[1]


@pytest.mark.parametrize("more", [{}, {"age": np.repeat(AGE, 2)}])
def test_visits_that_num_numbers_are_one_life(more):
    twice = np.repeat(np.arange(SIZE), 2)
    file = file_of(num=twice + 1, fuyrs=YEARS[twice], dead=DIED[twice], **more)
    lives, _ = read_with_codes(file)
    assert (lives.count, lives.died.sum()) == (None, DIED.sum())


def test_a_bare_age_among_measurements_is_asked_about():
    measured = {name: RANDOM.integers(50, 200, SIZE) for name in ("sbp", "dbp", "ldl", "ht", "hr")}
    with refused("do not say which columns.*--column exit=age"):
        read(file_of(age=AGE, dead=DIED, **measured))


def test_a_duration_that_could_be_the_follow_up_is_named_and_obeyed():
    columns = {"start": 0, "stop": DAYS // 2, "futime": DAYS, "dead": DIED}
    assert "other-columns" in read_with_codes(file_of(**columns))[1]
    lives, _ = read_with_codes(file_of(**columns), column={"duration": "futime"})
    assert lives.exit.tolist() == DAYS.tolist()


def test_a_date_of_death_that_survivors_have_too_needs_the_status():
    columns = {"birth": ENTRY, "deathdate": ENTRY + DAYS, "censdead": DIED.astype(int)}
    with refused(f"--died 1  from age 0; {DIED.sum()} deaths"):
        read(file_of(**columns))


def test_years_of_birth_and_death():
    born = 1700 + DAYS % 50
    lives, _ = read_with_codes(file_of(born=born, died=born + AGE))
    rows = lives.to_dict()
    np.testing.assert_allclose(np.add(rows["exit"], rows["died_before"]) / 2, AGE, atol=0.01)


def first_choice(file):
    """The code of the question, and the keywords of its first line."""
    with pytest.raises(MortkitError) as caught:
        read(file)
    return caught.value.note.code, caught.value.note.fields["choices"][0].keywords


# A cohort in which the old die more often and sooner, as people do.
_LIFE = np.log1p(0.1 * RANDOM.exponential(size=SIZE) / (0.02 * np.exp(0.15 * (AGE - 60)))) / 0.1
FELL = (_LIFE < 8).astype(int)
SPAN = np.minimum(_LIFE, RANDOM.uniform(8, 10, SIZE)).round(3) + 0.01
SPAN_IN_DAYS = np.rint(SPAN * 365.25).astype(int)
ARM = RANDOM.integers(0, 2, SIZE)


def test_unknown_headers_are_tried_by_their_cells():
    columns = {"nr": np.arange(SIZE), "v1": ARM, "v2": AGE, "v3": SPAN_IN_DAYS, "v4": FELL}
    _, keywords = first_choice(file_of(**columns))
    assert keywords == {
        "column": {"duration": "v3", "status": "v4", "entry": "v2"},
        "unit": {"v3": "days"},
    }


def test_a_time_goes_with_the_status_of_its_own_name():
    columns = {"age": AGE, "rel": SPAN_IN_DAYS // 2, "relstat": FELL * ARM}
    _, keywords = first_choice(file_of(**columns, srv=SPAN_IN_DAYS, srvstat=FELL))
    assert keywords["column"] == {"duration": "srv", "status": "srvstat"}


def test_months_under_an_unknown_header_are_not_called_years():
    months = np.ceil(SPAN * 12).astype(int)
    _, keywords = first_choice(file_of(RIDAGEYR=AGE, mortstat=FELL, permth_int=months))
    assert (keywords["column"]["entry"], keywords["unit"]) == ("RIDAGEYR", {"permth_int": "months"})


@pytest.mark.parametrize(("dead", "alive"), [(1, 0), (0, 1), (2, 1)])
def test_the_dead_are_those_who_are_older_and_leave_sooner(dead, alive):
    lives, codes = read_with_codes(file_of(age=AGE, years=SPAN, cens=np.where(FELL, dead, alive)))
    assert (lives.died.tolist(), codes) == ((FELL == 1).tolist(), {"which-status"})


def test_codes_that_the_lives_do_not_bear_out_are_asked_about():
    assert first_choice(file_of(age=AGE, years=YEARS, cens=ARM))[0] == "which-status"


def test_a_question_is_about_what_its_lines_differ_in():
    file = file_of(age=AGE, time=SPAN_IN_DAYS, status=FELL * (1 + ARM))
    assert first_choice(file) == ("which-status", {"unit": {"time": "days"}, "died": "1,2"})


def test_years_are_assumed_only_under_a_plain_header():
    assert "years-assumed" in read_with_codes(file_of(age=AGE, time=SPAN, dead=FELL))[1]
    assert first_choice(file_of(age=AGE, os=SPAN, dead=FELL))[0] == "unit-unstated"


def test_years_are_not_assumed_if_people_would_live_too_long():
    file = file_of(age=AGE, time=(DAYS / 40).round(1), dead=DIED)
    assert first_choice(file) == ("unit-unstated", {"unit": {"time": "months"}})


def test_flies_of_last_year_did_not_live_for_years():
    file = file_of(hatched=np.datetime64("2021-03-01") + ARM, lifespan=DAYS % 70 + 1)
    assert first_choice(file) == ("unit-unstated", {"unit": {"lifespan": "days"}})


def test_a_column_that_is_always_below_the_exit_may_be_the_entry():
    code, keywords = first_choice(file_of(death=FELL, x=AGE, t=AGE + SPAN))
    assert (code, keywords) == ("other-columns", {"column": {"entry": "x", "exit": "t"}})
    # A mouse's weight is below its lifespan too, but would be below any other's.
    assert not read_with_codes(file_of(lifespan_days=DAYS + 50, grams=AGE / 2))[1]


def test_visits_that_share_the_status_of_their_life():
    twice = np.repeat(np.arange(SIZE), 2)
    visits = SPAN_IN_DAYS[twice] * np.tile([0.3, 0.6], SIZE) // 1 + 1
    columns = {"patnr": twice, "age": AGE[twice], "time": visits, "dead": FELL[twice]}
    code, keywords = first_choice(file_of(**columns, lastday=SPAN_IN_DAYS[twice]))
    assert (code, keywords["column"]) == ("visit-times", {"duration": "lastday", "id": "patnr"})


def test_statas_label_gives_the_unit(tmp_path):
    months = np.ceil(SPAN * 3)
    frame = pandas.DataFrame({"age": AGE, "died": FELL, "studytime": months, "_t": months})
    labels = {"studytime": "Months to death or end of study"}
    frame.to_stata(path := tmp_path / "trial.dta", write_index=False, variable_labels=labels)
    lives, codes = read_with_codes(path)
    np.testing.assert_allclose(lives.exit, AGE + months / 12)
    assert not codes


def test_rows_of_one_life_under_an_unknown_header():
    twice = np.repeat(np.arange(SIZE), 2)
    columns = {"patnr": twice, "years": SPAN[twice], "dead": FELL[twice]}
    file = file_of(**columns, pulse=RANDOM.integers(50, 99, 2 * SIZE))
    assert first_choice(file) == ("visits", {"column": {"id": "patnr"}})
    assert read_with_codes(file_of(**columns))[0].died.sum() == 2 * FELL.sum()


def test_ages_in_no_order_beside_the_dead_are_no_table():
    columns = {"Age at diagnosis": AGE, "Life": either("Dead", "Alive"), "Days till death": DAYS}
    lives, _ = read_with_codes(file_of(**columns, gene=ARM))
    np.testing.assert_allclose(lives.exit, AGE + YEARS)


def test_an_age_that_is_not_used_is_asked_about():
    code, keywords = first_choice(file_of(age=AGE, tstart=0, tstop=DAYS, death=DIED))
    assert (code, keywords["column"]) == ("other-columns", {"entry_age": "age"})


def test_a_cage_is_no_age():
    assert read_with_codes(file_of(cage=AGE, time=DAYS, dead=DIED))[1] == {"unit-unstated"}


BORN = ENTRY - np.rint(AGE * 365.25).astype(int)
EXIT = ENTRY + DAYS


def time_at_risk(lives):
    return (lives.exit - lives.entry).sum()


def warned_lines(file, **keywords):
    with pytest.warns(DataWarning) as caught:
        read(file, **keywords)
    notes = [one.message.note for one in caught]
    return [line.keywords for note in notes for line in note.fields.get("choices", ())]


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


def test_a_file_that_would_lose_its_survivors_is_refused():
    file = file_of(born=BORN, entry=ENTRY, exit=either(EXIT, "ongoing"), dead=DIED[::-1] | DIED)
    with refused("cannot be used|neither a number nor a date"):
        read(file)
    with refused("Most survivors cannot be used"):
        read(file_of(age=AGE, years=np.where(DIED, np.nan, YEARS), alive=DIED))


def test_a_clerks_last_date_is_no_exit():
    columns = {"born": BORN, "entry": ENTRY, "date of death": either(EXIT, "")}
    lives, _ = read_with_codes(file_of(**columns, last_modified=ENTRY + 9), study_end="2012-01-01")
    days = np.where(DIED, DAYS, (np.datetime64("2012-01-01") - ENTRY).astype(int))
    assert time_at_risk(lives) == pytest.approx(days.sum() / 365.25, rel=1e-3)


def test_a_date_that_only_survivors_have_is_asked_about():
    columns = {"born": BORN, "entry": ENTRY, "date of death": either(EXIT, "")}
    code, keywords = first_choice(file_of(**columns, sold=either("", EXIT)))
    assert (code, keywords) == ("other-columns", {"column": {"exit": "sold"}})


@pytest.mark.parametrize("header", ["month", "birth month"])
def test_a_month_of_the_calendar_is_no_time(header):
    lives, _ = read_with_codes(file_of(age=AGE + YEARS, died=DIED, **{header: DAYS % 12 + 1}))
    assert (lives.age_unit, time_at_risk(lives)) == ("years", pytest.approx((AGE + YEARS).sum()))


@pytest.mark.parametrize("other", ["death of spouse", "death claim declined"])
def test_a_status_that_only_mentions_a_death_is_asked_about(other):
    status = either("death", np.where(ARM, other, "in force"))
    assert first_choice(file_of(age=AGE, years=YEARS, status=status))[0] == "which-status"


def test_the_age_at_retirement_is_an_entry():
    lives, _ = read_with_codes(file_of(dob=BORN, age_at_retirement=AGE, exit=EXIT, died=DIED))
    assert time_at_risk(lives) == pytest.approx(YEARS.sum(), rel=2e-3)


def test_a_follow_up_before_a_known_exit_gives_the_entry():
    columns = {"age_at_exit": AGE + YEARS, "fu_years": YEARS, "died": DIED}
    named = {"exit": "age_at_exit", "duration": "fu_years"}
    assert {"column": named} in warned_lines(file_of(**columns))
    np.testing.assert_allclose(read_with_codes(file_of(**columns), column=named)[0].entry, AGE)


def test_calendar_years_with_survivors_ask_for_the_studys_end():
    columns = {"birth": 2005.5 - AGE, "entry": 2005.5, "death": either(2005.5 + YEARS, "NA")}
    assert first_choice(file_of(**columns))[0] == "no-study-end"


def test_how_often_a_member_is_paid_is_no_count():
    columns = {"member": np.arange(SIZE), "age": AGE, "years": YEARS, "dead": DIED}
    assert read_with_codes(file_of(**columns, frequency=1 + 11 * ARM))[0].count is None


def test_a_frames_durations_are_in_days():
    frame = pandas.DataFrame({"age": AGE, "time": pandas.to_timedelta(DAYS, "D"), "dead": DIED})
    np.testing.assert_allclose(read_with_codes(frame)[0].exit, AGE + YEARS)


def test_any_rare_mark_is_offered_as_censoring():
    lost = DAYS % 7 == 0
    file = file_of(lifespan_days=DAYS, excluded=lost.astype(int))
    assert {"column": {"status": "excluded"}, "died": "0"} in warned_lines(file)
    marked = np.char.add(DAYS.astype(str), np.where(lost, "*", ""))
    assert "rows-named" in read_with_codes(file_of(lifespan_days=marked))[1]


def test_a_file_with_no_header_keeps_its_first_life():
    text = "".join(f"{AGE[n]},{YEARS[n]},{int(DIED[n])}\n" for n in range(SIZE))
    named = {"entry": 1, "duration": 2, "status": 3}
    lives, _ = read_with_codes(io.StringIO(text), column=named, unit={"2": "years"})
    np.testing.assert_allclose(lives.exit, AGE + YEARS)


def test_rows_that_r_has_numbered_without_quotes():
    rows = [f"{n + 1} {BORN[n]} {ENTRY[n]} {EXIT[n]} {int(DIED[n])}\n" for n in range(SIZE)]
    lives, _ = read_with_codes(io.StringIO("birth entry exit death\n" + "".join(rows)))
    assert time_at_risk(lives) == pytest.approx(YEARS.sum(), rel=1e-3)


def test_two_lists_side_by_side_are_refused():
    with refused("'lifespan' twice"):
        read(io.StringIO("lifespan,dead,lifespan,dead\n30,1,41,1\n22,0,35,1\n51,1,19,0\n"))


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


def test_a_date_of_marriage_is_offered_and_not_asked_about():
    file = file_of(born=BORN, date_of_marriage=ENTRY, exit=EXIT, dead=DIED)
    assert warned_lines(file) == [{"column": {"entry": "date_of_marriage"}}]
