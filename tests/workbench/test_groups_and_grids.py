"""Age groups against a standard, and slips in the options of table and annuity."""

import math

import numpy as np
import pytest

import mortkit
from mortkit import Observations
from mortkit_workbench import annuities, experience, tabulate
from support import command

pytestmark = pytest.mark.filterwarnings("ignore::mortkit.MortkitWarning")

A, B = 2e-5, 0.1
GOMPERTZ = mortkit.law("gompertz")(a=A, b=B)
AGE = np.arange(40, 130)
RATE = A / B * np.exp(B * AGE) * math.expm1(B)


def stable(starts, level=1.0, growth=0.0):
    """Deaths and exposures without noise, at `level` times the standard. The last row is open."""
    thinning = level * RATE + growth
    exposure = 1e6 * np.exp(thinning - np.cumsum(thinning)) * -np.expm1(-thinning) / thinning
    rows = np.searchsorted(AGE, starts)
    deaths, exposure = (np.add.reduceat(c, rows) for c in (level * RATE * exposure, exposure))
    return Observations(starts, width=[*np.diff(starts), np.inf], deaths=deaths, exposure=exposure)


def codes(result):
    return [note.code for note in result.warnings]


@pytest.mark.parametrize("width", [5, 10, 20])
def test_closed_groups_of_a_growing_population_give_its_true_ratio(width):
    found = experience(stable(range(40, 101, width), growth=0.03), GOMPERTZ, ages=(40, 99))
    # Taken as stationary, these groups give 0.995, 0.98 and 0.93.
    assert found.ratio == pytest.approx(1, abs=width**2 * 1e-5)


@pytest.mark.parametrize("level", [0.5, 2.0])
@pytest.mark.parametrize("open_at", [65, 85])
def test_an_open_group_is_as_old_as_its_own_mortality_makes_it(level, open_at):
    found = experience(stable(range(40, open_at + 1, 5), level, growth=0.01), GOMPERTZ)
    assert found.lower < level < found.upper
    assert found.ratio == pytest.approx(level, rel=0.03)


def test_an_open_group_without_deaths_has_an_interval():
    data = Observations([80, 85], width=[5, np.inf], deaths=[0, 0], exposure=[20, 10])
    found = experience(data, GOMPERTZ)
    assert found.lower == 0
    assert 0 < found.upper < math.inf


def test_sums_of_money_in_few_groups_have_intervals_that_hold():
    random, truth = np.random.default_rng(1), stable(range(60, 101, 5))
    held = []
    for _ in range(150):
        lives = random.poisson(truth.deaths[:-1] / 1000)
        money = [random.lognormal(8, 1, count).sum() for count in lives]
        exposure = truth.exposure[:-1] / 1000 * math.exp(8.5)
        data = Observations(truth.age[:-1], width=5, deaths=money, exposure=exposure)
        found, ends = experience(data, GOMPERTZ), mortkit.life_table(data).intervals()
        q = -math.expm1(-RATE[(AGE >= 80) & (AGE < 85)].sum())
        held.append([found.lower < 1 < found.upper, ends["qx_lower"][4] < q < ends["qx_upper"][4]])
    assert (np.mean(held, axis=0) > 0.91).all()


def test_remaining_life_uses_the_ages_after_the_last_row(tmp_path):
    q = np.append(-np.expm1(-RATE[:70]), 1)
    median = math.log(math.exp(B * 90) + B / A * math.log(2)) / B - 90
    (found,) = tabulate(Observations(AGE[:71], qx=q), ages=(65, 80), at=[90])
    assert found.lifetimes[0]["median"] == pytest.approx(median, abs=0.02)
    path = tmp_path / "table.csv"
    path.write_text("age,qx\n" + "".join(f"{x},{y}\n" for x, y in zip(AGE, q, strict=False)))
    options = ["--ages", "65-80", "--at", 90, "--ax", "midpoint", "--format", "json"]
    (record,) = command("table", path, *options).json
    assert record["lifetimes"][0]["median"] == pytest.approx(median, abs=0.02)


def test_a_fit_that_is_loaded_twice_errs_alike_for_both_lives():
    fit = mortkit.fit("exponential", Observations([60, 61], deaths=[50, 50], exposure=[500, 500]))
    couple = fit, mortkit.Fit.from_json(fit.to_json())
    band = mortkit.confidence_interval(couple, mortkit.joint_life_expectancy, (60, 60))
    # The first death comes after 1 / (2 × 0.1) years, and 100 deaths give an error of a tenth.
    assert (band.estimate, band.standard_error) == pytest.approx((5, 0.5), rel=0.01)


def test_an_abridged_table_is_told_that_its_interval_may_be_misfit():
    age = np.arange(30, 90, 5)
    rates = 0.003 + A * np.exp(B * age) * (1 + 0.1 * np.sin(age / 3))
    fit = mortkit.fit("gompertz", Observations(age, width=5, mx=rates))
    assert "interval-from-misfit" in codes(annuities(fit, 65, 0.03, level=0.95)[0])


def test_a_multiple_that_looks_like_a_percentage_is_queried():
    assert "high-multiple" in codes(annuities(GOMPERTZ, 40, 0.03, multiple=80)[0])
    assert "high-multiple" not in codes(annuities(GOMPERTZ, 40, 0.03, multiple=3)[0])


@pytest.mark.parametrize("interest", ["2,5%", "0,03"])
def test_a_decimal_comma_makes_no_grid(interest):
    outcome = command("annuity", "woolhouse", "--age", 65, "--interest", interest)
    assert outcome.code == 2
    assert "decimals with a point" in outcome.err


def test_a_negative_percentage_is_a_value():
    law = [
        "exponential",
        "--parameters",
        f"{next(iter(mortkit.law('exponential').parameters))}=0.1",
    ]
    (record,) = command("annuity", *law, "--age", 0, "--interest", "-1%", "--format", "json").json
    assert record["annuity"] == pytest.approx(1 / (1 - math.exp(-0.1) / 0.99))
