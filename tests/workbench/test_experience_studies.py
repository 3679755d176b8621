"""Select rates, rates by year, totals of deaths, open groups and registers of deaths."""

import math
import pickle

import numpy as np
import pytest

import mortkit
from mortkit import MortkitError, Observations
from mortkit_records import Records
from mortkit_workbench import experience, read, tabulate
from support import CASES, OUTSIDE, command, needs_outside

pytestmark = pytest.mark.filterwarnings("ignore::mortkit.MortkitWarning")

HERE = CASES / "studies"
A, B = 2e-5, 0.1
GOMPERTZ = mortkit.law("gompertz")(a=A, b=B)


def whole(data, standard, *options):
    outcome = command(
        "experience", HERE / data, "--standard", HERE / standard, *options, "--format", "json"
    )
    assert outcome.code == 0, outcome.err
    return outcome.json[0]


def codes(found):
    return [note.code for note in found.warnings]


@pytest.mark.parametrize(
    ("data", "standard", "options", "ratio"),
    [
        ("cohort.csv", "rates-by-year.csv", [], 0.913),
        ("cohort.csv", "rates-by-year.csv", ["--by", "year"], 0.913),
        ("new-policies.csv", "select.csv", [], 0.927),
        ("new-policies.csv", "select.csv", ["--by", "duration"], 0.927),
        ("new-policies.csv", "select.csv", ["--by", "issue_age"], 0.927),
        ("new-policies.csv", "select.csv", ["--standard-where", "issue_age=ultimate"], 0.554),
        ("total-deaths-only.csv", "group-rates.csv", [], 1.200),
        ("amount-blank-at-death.csv", "standard.csv", ["--study-end", 2019], 1.072),
        ("two-death-columns.csv", "standard.csv", ["--column", "deaths=Death_Count"], 1.033),
    ],
)
def test_the_ratio(data, standard, options, ratio):
    record = whole(data, standard, *options)
    assert record["ratio"] == pytest.approx(ratio, abs=5e-4)
    assert record["deaths_left_out"] == {}


def test_a_policy_year_keeps_its_select_rate_across_a_birthday():
    lives = Records(entry=[60.7], exit=[62.2], died=[True], amount=[10])
    found = experience(lives, HERE / "select.csv")
    expected = -math.log(1 - 0.009904) - 0.5 * math.log(1 - 0.014957)
    assert (found.expected, found.by_amounts.expected) == pytest.approx((expected, 10 * expected))


def test_counts_by_attained_age_and_duration_find_their_issue_ages():
    data = [
        Observations(
            [60, 61], deaths=[1, 1], initial_exposure=[100, 0.0 + 1], group={"duration": 1}
        ),
        Observations([60], deaths=[1], initial_exposure=[100], width=1, group={"duration": 2}),
    ]
    first, second = experience(data, HERE / "select.csv", ages=(60, 60)).groups
    assert (first.expected, second.expected) == pytest.approx((0.9904, 1.3618))


def test_ultimate_rates_and_years_beyond_the_standard_are_named():
    counts = Observations([70, 71], deaths=[3, 4], exposure=[100, 100], group={"year": 2022})
    assert codes(experience(counts, HERE / "select.csv")) == ["ultimate-rates-used"]
    late = experience(counts, HERE / "rates-by-year.csv")
    (last,) = read(HERE / "rates-by-year.csv", where={"year": 2019})
    assert codes(late) == ["year-not-in-standard"]
    assert late.expected == pytest.approx(100 * last.mx[10:12].sum())


def test_records_without_dates_are_asked_which_year():
    with pytest.raises(MortkitError) as refusal:
        experience(Records(entry=[70], exit=[75]), HERE / "rates-by-year.csv")
    advice = refusal.value.note.fields["mend"].fields["advice"]
    assert advice.keywords == {"standard_where": {"year": 2019}}


def test_a_total_of_deaths_needs_every_age():
    arguments = [HERE / "total-deaths-only.csv", "--standard", HERE / "group-rates.csv"]
    outcome = command("experience", *arguments, "--ages", "40-69")
    assert (outcome.code, "every age must count" in outcome.err) == (2, True)


def test_an_open_group_of_a_growing_population():
    age = np.arange(50.0, 125)
    exposure = 1e6 * GOMPERTZ.survival(age + 0.5, 50) * np.exp(-0.02 * age)
    deaths = exposure * GOMPERTZ.cumulative_hazard(age + 1, age)
    counts = {"deaths": deaths, "exposure": exposure}
    grouped = {name: np.append(column[:20], column[20:].sum()) for name, column in counts.items()}
    data = Observations(age[:21], width=[1] * 20 + [math.inf], **grouped)
    found = experience(data, GOMPERTZ)
    assert found.ratio == pytest.approx(1, abs=0.03)
    assert found.lower < 1 < found.upper
    # Against its own crude rates there is nothing to correct.
    assert experience(data, data).ratio == pytest.approx(1)


@needs_outside
def test_american_men_open_at_65_against_their_own_table():
    files = [OUTSIDE / f"hmd/USA/{kind}_1x1.txt" for kind in ("Deaths", "Exposures")]
    (men,) = read(*files, where={"year": 2015, "sex": "male"})
    starts = np.array([0, 1, *range(5, 70, 5)])
    counts = {name: np.add.reduceat(getattr(men, name), starts) for name in ("deaths", "exposure")}
    found = experience(Observations(starts, width=[*np.diff(starts), math.inf], **counts), men)
    assert found.lower < 1 < found.upper
    assert found.ratio == pytest.approx(1, abs=0.06)


def test_a_register_has_the_ratio_of_its_exact_likelihood():
    """The likelihood of k is Π k e^(−kH(l, t)) / (1 − e^(−kH(l, r))), written out here."""
    died, opens, closes = np.loadtxt(HERE / "register.csv", delimiter=",", skiprows=1).T
    lived, window = (A / B * (np.exp(B * age) - np.exp(B * opens)) for age in (died, closes))
    k = np.arange(0.5, 2, 0.001)[:, None]
    height = (np.log(k) - k * lived - np.log(-np.expm1(-k * window))).sum(axis=1)
    inside = k[height > height.max() - 1.9207]
    record = whole("register.csv", "register_truth.csv")
    expected = (k[height.argmax(), 0], inside.min(), inside.max())
    assert (record["ratio"], record["lower"], record["upper"]) == pytest.approx(expected, abs=3e-3)
    assert record["standard_error"] == pytest.approx(0.106, abs=0.005)


def test_the_intervals_of_registers_cover():
    random, held = np.random.default_rng(2), 0
    for _ in range(20):
        opens = random.uniform(60, 100, 1000)
        died = np.log(np.exp(B * opens) + B / A * random.exponential(size=opens.size)) / B
        listed = died < opens + 5
        found = experience(
            Records(exit=died[listed], window=(opens[listed], opens[listed] + 5)), GOMPERTZ
        )
        held += found.lower < 1 < found.upper
    assert held >= 17
    assert pickle.loads(pickle.dumps(found)).ratio == found.ratio


def test_the_table_of_a_register_has_intervals_that_hold_the_truth():
    (lives,) = read(HERE / "register.csv")
    (row,) = tabulate(lives, at=[65], level=0.95)[0].lifetimes
    assert row["mean_lower"] < row["mean"] < 17.92 < row["mean_upper"] < 21
    for too_narrow in (
        lambda: mortkit.life_table(lives).intervals(),
        lambda: experience(lives.observations(), GOMPERTZ),
    ):
        with pytest.raises(MortkitError) as refusal:
            too_narrow()
        assert refusal.value.note.code == "interval-needs-records"


def test_a_smooth_table_has_no_intervals_and_says_why():
    options = ["--law", "makeham", "--ages", "40-90", "--intervals", "--format", "json"]
    (record,) = command("table", HERE / "smooth_table.csv", *options).json
    assert "ex_lower" not in record["rows"][0]
    assert "already-smooth" in [note["code"] for note in record["notes"]]
