"""Building records, and their deaths and exposure by age."""

import datetime
import pickle

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import mortkit
from mortkit import MortkitError, MortkitWarning
from mortkit_records import Records, kaplan_meier

SPELLS = st.lists(
    st.tuples(st.floats(0, 100), st.floats(0.01, 40), st.booleans(), st.integers(1, 5)),
    min_size=1,
    max_size=12,
)


@settings(derandomize=True, max_examples=60, deadline=None)
@given(SPELLS, st.sampled_from([0.1, 1, 5]))
def test_exposure_is_the_time_lived_in_each_cell(spells, width):
    entry, length, died, count = map(np.array, zip(*spells, strict=True))
    table = Records(entry, entry + length, died, count=count).observations(width=width)
    ends = np.minimum(entry + length, table.age[:, None] + width)
    lived = np.maximum(ends - np.maximum(entry, table.age[:, None]), 0)
    np.testing.assert_allclose(table.exposure, lived @ count, atol=1e-7)
    assert table.exposure.sum() == pytest.approx(length @ count)
    assert table.deaths.sum() == count[died].sum()


@settings(derandomize=True, max_examples=25, deadline=None)
@given(SPELLS, st.dates(datetime.date(1650, 1, 1), datetime.date(1990, 1, 1)))
def test_calendar_years_add_up_to_the_whole(spells, born):
    entry, length, died, _ = map(np.array, zip(*spells, strict=True))
    entry = np.datetime64(born) + (entry * 30).astype("m8[D]")
    exit = entry + (length * 100).astype("m8[D]") + 1
    lives = Records.from_dates(born=born, entry=entry, exit=exit, died=died)
    years = lives.observations("year")
    assert sum(one.exposure.sum() for one in years) == pytest.approx(
        (lives.exit - lives.entry).sum()
    )
    for one in years:
        in_year = exit.astype("M8[Y]").astype(int) + 1970 == one.group["year"]
        assert one.deaths.sum() == (died & in_year).sum()


@pytest.mark.parametrize(
    ("born", "day", "age"),
    [
        ("1900-03-01", "2005-03-01", 105),
        ("1900-03-01", "2005-02-28", 104 + 364 / 365),
        ("1904-02-29", "2005-02-28", 100 + 365 / 366),
        ("1904-02-29", "2005-03-01", 101),
        ("1904-02-29", "2008-02-29", 104),
        ("1620-04-24", "1674-04-24", 54),
    ],
)
def test_ages_count_birthdays(born, day, age):
    assert Records.from_dates(born=born, exit=[day]).exit[0] == pytest.approx(age, abs=1e-12)


def test_a_study_keeps_deaths_on_its_first_and_last_days():
    exit = ["2019-12-31", "2020-01-01", "2020-12-31", "2021-01-01", None]
    lives = Records.from_dates(
        born="1950-01-01", exit=exit, died=[1, 1, 1, 1, 0], start=2020, end=2020, age_unit="days"
    )
    assert lives.died.tolist() == [True, True, False, False]
    assert (lives.exit - lives.entry).tolist() == [1, 366, 366, 366]


def test_bad_rows_are_counted_and_named():
    entry, exit = [60, 70, 70, 70, 70, None, 70], [61, 69, 70, 70, None, 80, 71]
    with pytest.warns(MortkitWarning) as caught:
        lives = Records(entry, exit, [1, 1, 1, 0, 1, 0, None])
    assert sorted(bad.rows for bad in lives.bad_rows) == [(2,), (3,), (4,), (5,), (6,), (7,)]
    assert "the exit is before the entry (row 2)" in " ".join(str(w.message) for w in caught)
    assert sum(lives.observations().deaths_left_out.values()) == 3


def test_one_life_is_counted_once_by_lives_and_added_up_by_amounts():
    rows = {"entry": [60, 62, 63, 50], "exit": [65, 65, 67, 51], "died": [1, 1, 1, 0]}
    with pytest.warns(MortkitWarning, match="second death"):
        lives = Records(**rows, life=["a", "a", "a", "b"], amount=[1, 2, 4, 1])
    once, weighted = lives.by_lives().observations(), lives.observations()
    assert (once.deaths.sum(), once.exposure.sum()) == (1, 6)
    assert weighted.exposure.sum() * lives.amount_unit == pytest.approx(5 + 6 + 8 + 1)
    assert lives.squared_amounts().observations().exposure.sum() == 2 + 9 + 2 * 49 + 1


def test_a_registers_table_allows_for_its_windows():
    random = np.random.default_rng(0)
    closes, death = random.uniform(100, 112, 60_000), 100 + random.exponential(2, 60_000)
    listed = death < closes
    table = Records(exit=death[listed], window=(100, closes[listed])).observations()
    np.testing.assert_allclose((table.deaths / table.exposure)[:4], 0.5, rtol=0.05)
    naive = Records(100, death[listed]).observations()
    assert (naive.deaths / naive.exposure)[0] > 0.6


def test_deaths_within_intervals_are_shared_among_their_ages():
    random = np.random.default_rng(0)
    death, offset = random.exponential(5, 20_000), random.uniform(0, 3, 20_000)
    low = np.floor((death - offset) / 3) * 3 + offset
    table = Records(0, np.maximum(low, 0), died_before=low + 3).observations()
    assert table.deaths.sum() == pytest.approx(20_000)
    np.testing.assert_allclose((table.deaths / table.exposure)[:5], 0.2, rtol=0.12)


def test_kaplan_meier_by_hand():
    curve = kaplan_meier(Records([0, 0, 0, 2.5], [1, 2, 4, 3], [1, 0, 0, 1]))
    assert curve.at([0.5, 1, 3])[0] == pytest.approx([1, 2 / 3, 1 / 3])
    assert curve.at(3)[1] == pytest.approx(np.sqrt(1 / 6 + 1 / 2) / 3)
    assert np.isnan(curve.at(5)[0])
    with pytest.raises(MortkitError, match="register"):
        kaplan_meier(Records(exit=[1, 2], window=(0, 3)))


def test_records_pickle():
    lives = Records(0, [1, 2], covariates={"sex": ["female", None]})
    assert pickle.loads(pickle.dumps(lives)).to_dict() == lives.to_dict()
    assert [one.group["sex"] for one in lives.split("sex")] == ["unknown", "female"]


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"exit": [1, 2], "died": [1, 2]}, "died holds 2 in row 2"),
        ({"exit": [1, 2], "entry": [0]}, "equal length"),
        ({"exit": [1, "x"]}, "exit holds 'x' in row 2"),
        ({"exit": [1], "entry": [2]}, "No row can be used"),
        ({"exit": [1], "window": 3}, "window is"),
        ({"exit": np.array(["2020-01-01"], "M8[D]")}, "from_dates"),
    ],
)
def test_refusals(keywords, message):
    with pytest.raises(MortkitError, match=message):
        Records(**keywords)


def test_policy_years_run_from_the_entry_and_not_from_the_studys_start():
    lives = Records.from_dates(
        born=["1950-07-01", "1940-01-01"],
        entry=["2010-01-01", "2011-01-01"],
        exit=["2013-07-01", "2013-01-01"],
        died=[0, 1],
        start="2011-07-02",
    )
    rows = lives.by_duration().to_dict()
    spells = sorted(zip(rows["issue_age"], rows["duration"], rows["died"], strict=True))
    # The second life dies on its second anniversary, which is the last day of policy year 2.
    assert spells == [(59, 2, 0), (59, 3, 0), (59, 4, 0), (71, 1, 0), (71, 2, 1)]
    cells = lives.observations(by=["year", "duration"])
    assert sum(cell.exposure.sum() for cell in cells) == pytest.approx(2 + 1.504, abs=1e-3)


def test_a_row_with_no_amount_still_counts_as_a_life():
    with pytest.warns(mortkit.DataWarning, match="1 row left out of results by amount"):
        lives = Records([60, 60], [62, 61], [False, True], amount=[5, None])
    assert lives.observations().deaths.sum() == 0
    by_lives = lives.by_lives().observations()
    assert (by_lives.deaths.sum(), by_lives.exposure.sum(), by_lives.deaths_left_out) == (1, 3, {})
