"""Grids of annuities, each life's own cohort, the sign of a scale, and forecasts."""

import functools
import math
import shlex

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import mortkit
from mortkit import Observations
from mortkit_workbench import Projection, annuities, read, tabulate
from support import CASES, OUTSIDE, ROOT, command, needs_outside

pytestmark = pytest.mark.filterwarnings("ignore::mortkit.MortkitWarning")

HERE, HIS = CASES / "studies", CASES / "standards/his.csv"
IN_2025 = ["--age", 65, "--base-year", 2012, "--year", 2025]
AGE = np.arange(60, 111)


def json(*arguments):
    outcome = command(*arguments, "--format", "json")
    assert outcome.code == 0, outcome.err
    return outcome.json


def due(q, interest):
    alive = np.append(1, np.cumprod(1 - q))
    return (alive / (1 + interest) ** np.arange(alive.size)).sum()


def test_a_grid_values_every_age_at_every_rate():
    q = np.loadtxt(HIS, delimiter=",", skiprows=1)[:, 1]
    expected = {(x, i): due(q[x - 60 :], i) for x in (60, 65, 70) for i in (0.03, 0.04)}
    for rates in (["--interest", "3%,4%"], ["--interest", "3%", "--interest", 0.04]):
        records = json("annuity", HIS, "--age", "60,65,70", *rates)
        assert {(r["age"], r["interest"]): r["annuity"] for r in records} == pytest.approx(expected)
    lines = command("annuity", HIS, "--age", "60,65,70", "--interest", "3%,4%").out.splitlines()
    assert lines[1].split() == ["age", "3%", "4%"]
    assert float(lines[3].split()[2]) == pytest.approx(expected[65, 0.04], abs=1e-4)


@settings(max_examples=10, deadline=None, derandomize=True)
@given(st.integers(60, 90), st.integers(60, 90), st.floats(0, 0.1))
def test_the_two_statuses_add_up_to_the_two_lives(first, second, interest):
    table = mortkit.life_table(read(HIS))
    joint, last = annuities(table, first, interest, second_age=second)
    alone = sum(annuities(table, age, interest)[0].annuity for age in (first, second))
    assert joint.annuity + last.annuity == pytest.approx(alone)


def q_in(year):
    return 0.3 * 0.99 ** (year - 1960)


@pytest.mark.parametrize("two_files", [False, True])
def test_each_life_of_a_couple_has_its_own_cohort(tmp_path, two_files):
    rows = [f"{y},{x},{q_in(y) if x < 110 else 1}" for y in range(1960, 2031) for x in AGE]
    files = [tmp_path / name for name in ("his.csv", "hers.csv")][: 1 + two_files]
    for path in files:
        path.write_text("\n".join(["year,age,qx", *rows]))
    options = ["--age", 80, "--age", 60, "--cohort", 1900, "--interest", 0.03, "--status", "joint"]
    (record,) = json("annuity", *files, *options)
    # Both are valued in 1980, so both meet that year's rate first.
    q = q_in(np.arange(1980, 2010))
    assert record["annuity"] == pytest.approx(due(1 - (1 - q) ** 2, 0.03))
    assert record["group"]["cohort"] == "1900, 1920"


@needs_outside
def test_a_couple_born_in_1900_and_1920():
    path = OUTSIDE / "offices/ssa_PerLifeTables_M_Hist_TR2020.csv"
    records = json("annuity", path, "--interest", "3%", "--age", 70, "--age", 50, "--cohort", 1900)
    assert [r["annuity"] for r in records] == pytest.approx([8.549, 18.252], abs=5e-4)


def test_a_negative_scale_is_asked_about_and_each_answer_runs():
    scale = ["--improvement", HERE / "negative_scale.csv"]
    arguments = ["annuity", HERE / "base_q.csv", "--interest", "3%", *IN_2025, *scale]
    asked = command(*arguments)
    lines = [line for line in asked.err.splitlines() if line.startswith("  --")]
    assert (asked.code, len(lines)) == (2, 2)
    falling, rising = (json(*arguments, *shlex.split(line.split("  ")[1]))[0] for line in lines)
    assert (falling["annuity"], rising["annuity"]) == pytest.approx((15.438, 12.362), abs=5e-4)
    assert "improves" in falling["adjustments"][0]
    assert "worsens" in rising["adjustments"][0]


def test_a_scale_beside_its_table():
    both = HERE / "table-with-scale.csv"
    (record,) = json("annuity", both, "--improvement", both, *IN_2025, "--interest", "4%")
    assert record["annuity"] == pytest.approx(13.6364, abs=5e-5)


def test_a_table_says_which_life_its_year_follows():
    improved = ["woolhouse", "--improvement", "1.5%", "--base-year", 2014, "--year", 2014]
    (annuity,) = json("annuity", *improved, "--age", 65, "--interest", 0)
    for options in (["--at", 65], []):
        (record,) = json("table", *improved, *options)
        note = record["notes"][0]
        assert note["code"] == "year-of-first-age"
        assert "--ages 65+" in note["text"]
        assert note["fields"]["expectancy"] == pytest.approx(annuity["life_expectancy"])
    first = record["rows"][0]["age"]
    (row,) = json("table", *improved, "--at", 65)[0]["lifetimes"]
    assert row["reached_in"] == 2014 + 65 - first
    (mended,) = json("table", *improved, "--at", 65, "--ages", "65+")
    assert mended["lifetimes"][0]["mean"] == pytest.approx(annuity["life_expectancy"])
    assert "year-of-first-age" not in [note["code"] for note in mended["notes"]]


class RandomWalk:
    """Gompertz's rates, falling by 1% a year from 2020, times a random walk that all ages share."""

    def __init__(self, sex, level):
        self.group, self.level = {"sex": sex}, level
        self.walk = np.cumsum(np.random.default_rng(0).normal(0, 0.02, (250, 80)), axis=1)

    def _years(self, year, cohort):
        return np.maximum((np.full(AGE.size, year) if year else cohort + AGE) - 2020, 0)

    def table(self, *, year=None, cohort=None):
        rates = self.level * np.exp(0.09 * AGE) * 0.99 ** self._years(year, cohort)
        group = self.group | ({"year": year} if year else {"cohort": cohort})
        return life_table(rates, group)

    def paths(self, *, year=None, cohort=None):
        central = self.table(year=year, cohort=cohort).mx
        return central * np.exp(self.walk[:, self._years(year, cohort)])


def life_table(rates, group=None):
    return mortkit.life_table(Observations(AGE, mx=rates, width=[1] * 50 + [math.inf], group=group))


def test_intervals_are_percentiles_over_the_futures_that_a_couple_shares():
    his, hers = RandomWalk("male", 4e-5), RandomWalk("female", 3e-5)
    assert isinstance(his, Projection)
    futures = [
        [life_table(rates) for rates in one.paths(cohort=born)]
        for one, born in ((his, 1960), (hers, 1963))
    ]
    joint = functools.partial(mortkit.annuity, age=(65, 62), interest=0.03)
    ends = np.quantile([joint(pair) for pair in zip(*futures, strict=True)], [0.1, 0.9])
    (found,) = annuities((his, hers), 65, 0.03, second_age=62, status="joint", year=2025, level=0.8)
    assert found.annuity == pytest.approx(joint([his.table(cohort=1960), hers.table(cohort=1963)]))
    margin = 0.02 * (ends[1] - ends[0])
    assert [found.annuity_lower, found.annuity_upper] == pytest.approx(ends, abs=margin)

    (row, *_) = tabulate(his, cohort=1960, ages=(65, None), abridge=True, level=0.8)[0].rows()
    for name, values in (
        ("ex", [table.life_expectancy(65) for table in futures[0]]),
        ("qx", [table.q(65, 5) for table in futures[0]]),
    ):
        ends = np.quantile(values, [0.1, 0.9])
        assert [row[f"{name}_lower"], row[f"{name}_upper"]] == pytest.approx(ends, rel=1e-6)


def test_the_commands_take_a_saved_forecast(tmp_path):
    pytest.importorskip("mortkit_forecast")
    saved = tmp_path / "forecast.json"
    nation = ROOT / "examples/data/simulated-nation.csv"
    forecast = json("forecast", nation, "--to", 2040, "--save", saved)
    (own,) = [r for r in forecast if r["group"] == {"sex": "male", "year": 2040}]
    (table,) = json("table", saved, "--year", 2040, "--where", "sex=male", "--level", 0.8)
    for name in ("ex", "ex_lower", "ex_upper"):
        assert table["rows"][65][name] == pytest.approx(own["rows"][65][name], abs=0.02)
    lives = ["--age", 65, "--life", "sex=male", "--age", 62, "--life", "sex=female"]
    contract = [*lives, "--interest", 0.03, "--status", "joint", "--intervals"]
    (couple,) = json("annuity", saved, *contract, "--year", 2030)
    assert [couple] == json("annuity", saved, *contract, "--cohort", 1965)
    assert couple["annuity_lower"] < couple["annuity"] < couple["annuity_upper"]
    assert "mortkit-forecast" in couple["made_with"]
    assert "--cohort 1965" in command("table", saved).err


def test_a_doubt_about_the_last_ages_is_a_warning_only_for_lives_that_reach_them():
    exposure = np.round(1e4 * np.exp(-((AGE - 60.0) ** 2) / 230))
    data = Observations(
        AGE, deaths=np.round(exposure * 1e-4 * np.exp(0.082 * AGE)), exposure=exposure
    )
    young, old = annuities(data, [65, 100], 0.03)
    assert ([note.code for note in young.remarks], young.warnings) == (["oldest-ages-pooled"], [])
    assert "oldest-ages-pooled" in [note.code for note in old.warnings]
