"""Invented files of records that are easily misread. The right values come from likelihoods and
sums that were written apart from mortkit."""

import csv
import io
import re
import shlex
import warnings

import numpy as np
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st

import mortkit
from in_flags import refused
from mortkit_workbench import read
from mortkit_workbench._reading.formats.distinct import Distinct
from mortkit_workbench._reading.formats.separated_text import text_sheet
from support import CASES, command

LIVES = CASES / "lives"
COHORT = (4.2422e-06, 0.119493)
CLEAN = (6, 92.5)


def offered(message):
    return re.findall(r"(?m)^  (--\S.*?)  \S", message)


def answered(arguments, options, answer):
    """The result at once, or with the offered line `answer`. Every offered line must be sound."""
    path = arguments[-1]
    arguments = [*arguments, *shlex.split(options), "--format", "json"]
    done = command(*arguments)
    for line in offered(done.err):
        tried = command("exposure", *arguments[arguments.index(path) :], *shlex.split(line))
        assert tried.code == 0, (line, tried.err)
        assert "This reading gives" not in tried.err
    assert answer in offered(done.err) if answer else done.code == 0, done.err
    return command(*arguments, *shlex.split(answer)) if answer else done


@pytest.mark.parametrize(
    ("name", "options", "answer", "right"),
    [
        ("dead-after-last-seen", "", "", COHORT),
        ("follow-up-in-other-unit", "", "", (4.2482e-06, 0.119471)),
        ("bare-time", "--died 2", "", (4.2482e-06, 0.119471)),
        ("bare-time", "", "", (4.2482e-06, 0.119471)),
        ("bare-time", "--died 2 --age-unit days", "--unit age=years", (4.2482e-06, 0.119471)),
        ("entry-not-recognised", "--study-end 2019", "", COHORT),
        ("age-at-baseline", "", "", (4.2536e-06, 0.11946)),
        ("duration-from-birth", "--age-unit years", "--column exit=duration", (0.012116, 0.297349)),
        ("case-weights", "--age-unit years", "--column count=weight", (0.03052, 0.145528)),
        ("status-letter", "--died D", "", COHORT),
        ("interval-open", "--age-unit years", "", (0.00623, 0.135249)),
        ("interval-open", "--column exit=left --column died_before=right", "", (0.00623, 0.135249)),
        (
            "age-range-at-death",
            "--died all",
            "--column exit=age_start --column died_before=age_end --first-age 15",
            (0.0071253, 0.041331),
        ),
        ("lifespan-and-event", "", "", (0.002693, 0.08897)),
    ],
)
def test_gompertz_is_right_at_once_or_after_a_question(name, options, answer, right):
    (fit,) = answered(["fit", "gompertz", LIVES / f"{name}.csv"], options, answer).json
    assert list(fit["parameters"].values()) == pytest.approx(right, rel=1e-3)


@pytest.mark.parametrize(
    ("name", "options", "answer", "right"),
    [
        ("entry_years_followup_days", "", "", (35, 248.17)),
        ("records_T_E", "", "", (53, 2152)),
        ("dates_with_short_headers", "", "", (22, 91.62)),
        ("birth_entry_depart", "", "", (25, 62388)),
        ("censored_1_is_death", "", "--died 1", (55, 2920)),
        ("alive_question", "", "", (5, 88.5)),
        ("vital_status", "", "", (5, 88.5)),
        ("exit_2099", "--study-end 2022-12-31", "", CLEAN),
        ("serials_entry_age", "", "", CLEAN),
        ("exact_duplicates_ref", "", "", CLEAN),
        ("status_C", "--died D", "", CLEAN),
        ("status_blank", "--died 1", "", CLEAN),
        ("status_1.0", "", "", CLEAN),
        ("status_X", "--died X", "", CLEAN),
        ("year_month", "", "", (6, 92.3)),
        ("dmy8", "--dates dmy", "", CLEAN),
    ],
)
def test_exposure_is_right_at_once_or_after_a_question(name, options, answer, right):
    (found,) = answered(["exposure", LIVES / f"{name}.csv"], options, answer).json
    assert (found["deaths"], found["exposure"]) == pytest.approx(right, abs=0.06)


@pytest.mark.parametrize(
    ("name", "answer", "right"),
    [("pounds", "", 79_982), ("thousands_point", "--decimal ,", 79_982)],
)
def test_amounts_as_people_write_them(name, answer, right):
    (found,) = answered(["exposure", LIVES / f"{name}.csv"], "--amounts", answer).json
    assert sum(row["amount_died"] for row in found["rows"]) == pytest.approx(right, abs=2)


@pytest.mark.parametrize("name", ["birth-not-recognised", "amount-blank-at-death"])
def test_actual_over_expected_has_every_life_at_its_exact_age(name):
    standard = ("--standard", LIVES / "standard.csv", "--study-end", 2019)
    assert "1.072" in command("experience", LIVES / f"{name}.csv", *standard).out


def test_a_register_in_whole_years():
    """The right values are for the exact times behind the file, so they hold only roughly."""
    register = "--register --study-start 1988 --study-end 2005"
    (fit,) = answered(["fit", "gompertz", LIVES / "register-in-years.csv"], "", register).json
    a, b = fit["parameters"].values()
    assert b == pytest.approx(0.073327, abs=fit["standard_errors"]["b"] / 4)
    assert a * np.exp(85 * b) == pytest.approx(0.00026891 * np.exp(85 * 0.073327), rel=0.05)


@pytest.mark.parametrize(
    ("name", "options", "words"),
    [
        ("exact_duplicates", "--amounts", "rows 14, 15, every cell repeats an identical row"),
        ("exit_2099", "", "6 survivors have no date of exit, or one far ahead"),
        ("exit_2099", "--study-end 2022", "the exit is far in the future"),
        ("deaths_on_day_0", "", "3 rows left out, with 3 deaths"),
        ("dead-after-last-seen", "", "the death is after the exit"),
        ("bare-time", "--died 2 --unit time=years", "This reading gives .* Ages run up to 4418"),
        ("clean", "--died 0", "as if they were the survivors"),
        ("clean", "--unit pensions=days", "There is no column pensions"),
    ],
)
def test_what_is_odd_is_named(name, options, words):
    assert re.search(words, command("exposure", LIVES / f"{name}.csv", *options.split()).err)


def test_an_unstated_unit_is_not_called_years():
    done = command("exposure", LIVES / "censored_1_is_death.csv", "--died", 1, "--format", "json")
    assert done.json[0]["age_unit"] == "units"
    assert "--unit Time=days" in offered(done.err)


@pytest.mark.parametrize(
    ("key", "labels"),
    [
        ("region", {"1.1", "1.10", "01", "1"}),
        ("smoker", {"none", "heavy", "unknown"}),
        ("scheme", {"12345678901234567", "12345678901234568"}),
    ],
)
def test_labels_stay_text(key, labels):
    assert {lives.group[key] for lives in read(LIVES / "group_codes.csv", by=key)} == labels


def test_a_date_that_all_adults_lived_to_is_asked_about():
    text = (LIVES / "entry-not-recognised.csv").read_text().replace("recruitment_date", "wave 1")
    with refused("wave 1 as the entry.*--column 'entry=wave 1'  entry at 65-88.*spare=wave 1"):
        read(io.StringIO(text), study_end=2019)


def test_a_withdrawal_ends_the_spell():
    text = (
        "born,joined,date of death,date withdrawn\n"
        "1940-01-01,2000-01-01,2005-01-01,\n1940-01-01,2000-01-01,,2003-01-01\n"
        "1940-01-01,2000-01-01,,\n"
    )
    (lives,) = read(io.StringIO(text), study_end="2010-01-01")
    assert (lives.exit.tolist(), lives.died.tolist()) == ([65, 63, 70], [True, False, False])


def test_a_death_that_is_found_at_an_inspection_lies_since_the_last():
    text = "lifespan (days),dead\n7,1\n2,1\n10,0\n"
    rows = read(io.StringIO(text), inspected_every=3)[0].to_dict()
    assert (rows["exit"], rows["died_before"][:2]) == ([4, 0, 10], [7, 2])


YEAR = st.one_of(st.integers(1995, 2012).map("{}-06-30".format), st.just(""), st.just("soon"))
ROW = st.tuples(
    st.integers(1, 9),
    YEAR,
    YEAR,
    st.sampled_from("0011 "),
    st.integers(0, 2),
    st.sampled_from("ab"),
)


@given(st.lists(ROW, max_size=8))
def test_every_row_and_death_is_accounted_for(rows):
    sound = [(10 + n, "2000-01-01", f"200{n % 9}-12-31", n % 2, 1, "a") for n in range(12)]
    text = "id,entry,exit,died,count,site,birth\n" + "".join(
        ",".join(map(str, row)) + ",1930-01-01\n" for row in sound + rows
    )
    with warnings.catch_warnings(action="ignore", category=mortkit.DataWarning):
        data = read(io.StringIO(text), study_start=2002, study_end=2006, where={"site": "a"})
    (account,), (lives,) = data.accounts, data
    named = [row for some in account.left_out for row in some.rows]
    assert sorted([*named, *lives.rows.tolist()]) == list(range(2, len(sound + rows) + 2))
    assert account.rows_read == account.rows_used + len(named)
    assert account.deaths_read == sum(row[4] for row in sound + rows if str(row[3]) == "1")
    assert account.deaths_used == lives.count[lives.died].sum()
    lost = sum(some.deaths for some in account.left_out + account.changed)
    assert account.deaths_read == account.deaths_used + lost
    assert set(account.columns) == {"id", "entry", "exit", "died", "count", "site", "birth"}


CELL = st.text('a1 ,"\né', max_size=4)


@given(st.lists(st.tuples(CELL, CELL, CELL), min_size=1, max_size=3), st.booleans())
def test_a_long_file_is_cut_as_csv_cuts_it(odd, quote_all):
    rows = [("id", "x", "y"), *[("1", "2.5", "3")] * 1100, *odd, *[("4", "5", "6")] * 500]
    text = io.StringIO()
    quoting = csv.QUOTE_ALL if quote_all else csv.QUOTE_MINIMAL
    csv.writer(text, quoting=quoting, lineterminator="\n").writerows(rows)
    assume(not any("\n" in cell and "1," in cell for row in odd for cell in row))  # as if unclosed
    sheet = text_sheet("long.csv", io.StringIO(text.getvalue()))
    assert sheet.head(2000) == [[cell.strip() for cell in row] for row in rows]


@given(st.lists(st.text("ab1é ", max_size=12), min_size=1, max_size=30), st.integers(0, 99))
def test_distinct_cells_of_a_long_column(labels, seed):
    cells = [labels[at] for at in np.random.default_rng(seed).integers(len(labels), size=12_000)]
    found = Distinct("\n".join(cells), lambda: cells, len(cells))
    assert found.labels == list(dict.fromkeys(cells))
    assert [found.labels[code] for code in found.codes] == cells


def test_a_range_of_ages_in_one_cell():
    ranges = ["20-29", "30-39", "40-59", "20-29", "30-39", "40-59", "30-39", "60+"]
    text = "grave,age\n" + "".join(f"{n},{ages}\n" for n, ages in enumerate(ranges, 1))
    with pytest.warns(mortkit.DataWarning) as caught:
        read(io.StringIO(text))
    assert {"no-young-deaths", "inclusive-ranges"} <= {one.message.note.code for one in caught}
    (lives,) = read(io.StringIO(text), first_age=20, completed_ages=True, age_unit="years")
    rows = lives.to_dict()
    assert (rows["entry"][2], rows["exit"][2], rows["died_before"][2]) == (20, 40, 60)


def test_dates_with_unknown_headers_are_tried_in_their_order():
    text = (LIVES / "clean.csv").read_text().replace("birth,entry,exit", "p,q,r")
    with refused("--column exit=r --column birth=p --column entry=q  entry at 63-87 years; 6 d"):
        read(io.StringIO(text))


@pytest.mark.parametrize("last", ["Total,,,,,6,100000", "```", "Source: the scheme's own records"])
def test_a_last_row_that_is_no_life_is_named(last):
    with pytest.warns(mortkit.DataWarning, match="(?i)row 14"):
        (lives,) = read(io.StringIO((LIVES / "clean.csv").read_text() + last + "\n"))
    assert (len(lives), lives.died.sum()) == (12, 6)


@pytest.mark.parametrize(
    ("text", "answer", "right"),
    [
        ("lifespan (days),escaped\n9,0\n30,1\n21,0\n", "--column status=escaped", (2, 60)),
        (
            "lifespan (days),notes\n9,\n30,lost\n21,\n",
            "--column status=notes --died blank",
            (2, 60),
        ),
        ("id,age (days),dead\n1,4,0\n1,9,1\n2,4,0\n2,9,0\n2,11,0\n", "--column id=id", (1, 20)),
    ],
)
def test_columns_that_would_change_who_died_or_lived(tmp_path, text, answer, right):
    (path := tmp_path / "flies.csv").write_text(text)
    (found,) = answered(["exposure", path], "", answer).json
    assert (found["deaths"], found["exposure"]) == right
