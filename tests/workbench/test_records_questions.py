"""Files of records that leave something open: what is asked, offered or refused."""

import io

import numpy as np
import pytest

from in_flags import refused
from invented_cohort import (
    AGE,
    ARM,
    BORN,
    DAYS,
    DIED,
    ENTRY,
    EXIT,
    FELL,
    SIZE,
    SPAN,
    SPAN_IN_DAYS,
    YEARS,
    either,
    file_of,
    first_choice,
    read_with_codes,
    short_dates,
    warned_lines,
)
from mortkit_workbench import read


def test_short_lives_may_have_years_of_two_digits():
    columns = {"hatched": short_dates(ENTRY), "exit": short_dates(ENTRY + DAYS), "dead": DIED}
    with refused("two digits.*--age-unit days"):
        read(file_of(**columns))
    assert read(file_of(**columns), age_unit="days")[0].exit.tolist() == DAYS.tolist()


def test_the_time_of_a_visit_is_no_follow_up():
    visits = np.where(np.arange(SIZE) % 5 < 2, 0, 3 * DAYS)
    with refused("No unit gives credible lives"):
        read(file_of(age=AGE, time=visits, dead=DIED))


def test_a_cause_that_survivors_lack_is_offered():
    causes = either(np.random.default_rng(2).choice(["I21", "C34"], SIZE), "")
    with refused(f"--column status=cause_of_death --died c34,i21  .* {DIED.sum()} deaths"):
        read(file_of(age=AGE, years=YEARS, cause_of_death=causes))


def test_no_line_makes_survivors_of_the_dead():
    with refused("--died dead  ") as caught:
        read(file_of(age=AGE, years=YEARS, status=either("dead", "transplanted")))
    assert all("dead" in one.keywords["died"] for one in caught.value.note.fields["choices"])


def test_a_second_age_that_could_be_the_entry_is_named():
    file = file_of(age=AGE, age_at_diagnosis=AGE - DAYS % 20, fu_years=YEARS, dead=DIED)
    assert "other-columns" in read_with_codes(file)[1]


def test_a_bare_age_among_measurements_is_asked_about():
    random = np.random.default_rng(2)
    measured = {name: random.integers(50, 200, SIZE) for name in ("sbp", "dbp", "ldl", "ht", "hr")}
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


def test_rows_of_one_life_under_an_unknown_header():
    twice = np.repeat(np.arange(SIZE), 2)
    columns = {"patnr": twice, "years": SPAN[twice], "dead": FELL[twice]}
    file = file_of(**columns, pulse=np.random.default_rng(2).integers(50, 99, 2 * SIZE))
    assert first_choice(file) == ("visits", {"column": {"id": "patnr"}})
    assert read_with_codes(file_of(**columns))[0].died.sum() == 2 * FELL.sum()


def test_an_age_that_is_not_used_is_asked_about():
    code, keywords = first_choice(file_of(age=AGE, tstart=0, tstop=DAYS, death=DIED))
    assert (code, keywords["column"]) == ("other-columns", {"entry_age": "age"})


def test_a_file_that_would_lose_its_survivors_is_refused():
    file = file_of(born=BORN, entry=ENTRY, exit=either(EXIT, "ongoing"), dead=DIED[::-1] | DIED)
    with refused("cannot be used|neither a number nor a date"):
        read(file)
    with refused("Most survivors cannot be used"):
        read(file_of(age=AGE, years=np.where(DIED, np.nan, YEARS), alive=DIED))


def test_a_date_that_only_survivors_have_is_asked_about():
    columns = {"born": BORN, "entry": ENTRY, "date of death": either(EXIT, "")}
    code, keywords = first_choice(file_of(**columns, sold=either("", EXIT)))
    assert (code, keywords) == ("other-columns", {"column": {"exit": "sold"}})


@pytest.mark.parametrize("other", ["death of spouse", "death claim declined"])
def test_a_status_that_only_mentions_a_death_is_asked_about(other):
    status = either("death", np.where(ARM, other, "in force"))
    assert first_choice(file_of(age=AGE, years=YEARS, status=status))[0] == "which-status"


def test_a_follow_up_before_a_known_exit_gives_the_entry():
    columns = {"age_at_exit": AGE + YEARS, "fu_years": YEARS, "died": DIED}
    named = {"exit": "age_at_exit", "duration": "fu_years"}
    assert {"column": named} in warned_lines(file_of(**columns))
    np.testing.assert_allclose(read_with_codes(file_of(**columns), column=named)[0].entry, AGE)


def test_calendar_years_with_survivors_ask_for_the_studys_end():
    columns = {"birth": 2005.5 - AGE, "entry": 2005.5, "death": either(2005.5 + YEARS, "NA")}
    assert first_choice(file_of(**columns))[0] == "no-study-end"


def test_any_rare_mark_is_offered_as_censoring():
    lost = DAYS % 7 == 0
    file = file_of(lifespan_days=DAYS, excluded=lost.astype(int))
    assert {"column": {"status": "excluded"}, "died": "0"} in warned_lines(file)
    marked = np.char.add(DAYS.astype(str), np.where(lost, "*", ""))
    assert "rows-named" in read_with_codes(file_of(lifespan_days=marked))[1]


def test_two_lists_side_by_side_are_refused():
    with refused("'lifespan' twice"):
        read(io.StringIO("lifespan,dead,lifespan,dead\n30,1,41,1\n22,0,35,1\n51,1,19,0\n"))


def test_a_date_of_marriage_is_offered_and_not_asked_about():
    file = file_of(born=BORN, date_of_marriage=ENTRY, exit=EXIT, dead=DIED)
    assert warned_lines(file) == [{"column": {"entry": "date_of_marriage"}}]
