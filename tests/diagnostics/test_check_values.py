"""Figures from Fréchet's paper, an actuarial examination, and scipy."""

import itertools
import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import mortkit
from mortkit_workbench import dataset

# Institute and Faculty of Actuaries, CS2A, September 2020.
EXPECTED = [85.77344, 73.20764, 66.13374, 84.74964, 61.503, 103.07952, 123.81516, 104.4589]
EXPECTED += [117.0624, 102.4999, 91.87]
ACTUAL = [70, 58, 54, 90, 70, 96, 114, 86, 102, 86, 94]


def against(actual, expected):
    """A constant hazard of 0.01, with the exposures that give these expected deaths."""
    age, exposure = 40 + np.arange(len(actual)), 100 * np.array(expected, dtype=float)
    data = mortkit.Observations(age, deaths=actual, exposure=exposure)
    return mortkit.diagnose(mortkit.law("exponential")(a=0.01), data)


def with_signs(above):
    return against([110 if up else 90 for up in above], [100] * len(above))


def test_all_fifteen_are_registered():
    names = """log-errors laplace-ratios standardised-deviations chi-square total-deaths signs
        grouping-of-signs runs serial-correlation kolmogorov-smirnov dispersion smoothness
        childhood-minimum young-adult-hump old-age-slowdown"""
    assert {test.name for test in mortkit.diagnostics()} >= set(names.split())


def test_frechets_errors_on_the_swiss_rates():
    found = mortkit.diagnose(mortkit.curve("frechet-swiss"), dataset("swiss-1921-rates"))
    errors = found["log-errors"].details
    assert errors["cells"] == 80
    sizes = [errors["median"], errors["mean"], errors["rms"]]
    assert sizes == pytest.approx([0.0517, 0.0664, 0.0836], abs=5e-5)
    ratios = found["laplace-ratios"].details
    # As far as the rounding of those three figures allows.
    assert 0.05165 / 0.08365 < ratios["median_ratio"] < 0.05175 / 0.08355
    assert 0.06635 / 0.08365 < ratios["mean_ratio"] < 0.06645 / 0.08355


def test_frechets_deviations_on_the_swiss_counts():
    found = mortkit.diagnose(mortkit.curve("frechet-swiss"), dataset("swiss-1921-counts"))
    deviations = found["standardised-deviations"]
    assert deviations.statistic == pytest.approx(4.15, abs=5e-3)
    assert (deviations.details["beyond_2"], deviations.details["beyond_3"]) == (10, 5)
    assert deviations.details["expected_beyond_2"] == pytest.approx(160 * stats.norm.sf(2))
    age, rho = (np.array(deviations.details[name]) for name in ("age", "rho"))
    assert ((abs(rho) > 2) & (age >= 18) & (age <= 35)).sum() > 5
    assert rho[age == 19] < -2, "ρ is negative where the curve is too low"
    assert found["young-adult-hump"].details["missed"]


def test_the_examinations_chi_square_and_signs():
    found = against(ACTUAL, EXPECTED)
    assert found["chi-square"].statistic == pytest.approx(18.95489, abs=5e-6)
    assert found["chi-square"].p_value == pytest.approx(stats.chi2.sf(18.95489, 11), rel=1e-5)
    assert found["dispersion"].statistic == pytest.approx(18.95489 / 11, abs=1e-6)
    assert found["signs"].statistic == 3
    assert found["signs"].details["one_tail"] == pytest.approx(0.1133, abs=5e-5)
    assert found["signs"].p_value == pytest.approx(stats.binomtest(3, 11).pvalue)


def test_signs_and_stevens_on_38_against_13_in_9_groups():
    found = with_signs([True] * 30 + [False] * 5 + [False, True] * 8)
    assert found["grouping-of-signs"].statistic == 9
    assert found["signs"].p_value == pytest.approx(0.000621, abs=5e-7)
    assert found["grouping-of-signs"].p_value == pytest.approx(0.247005, abs=5e-7)


@given(st.lists(st.booleans(), min_size=2, max_size=10).filter(lambda s: len(set(s)) == 2))
def test_runs_and_groups_agree_with_counting_every_order(above):
    def runs(signs):
        return [sign for sign, _ in itertools.groupby(signs)]

    places = itertools.combinations(range(len(above)), sum(above))
    orders = [runs([i in chosen for i in range(len(above))]) for chosen in places]
    found = with_signs(above)
    for name, count in (("runs", len), ("grouping-of-signs", sum)):
        share = np.mean([count(order) <= count(runs(above)) for order in orders])
        assert found[name].p_value == pytest.approx(share)


def test_total_deaths():
    found = against(ACTUAL, EXPECTED)["total-deaths"]
    z = (920 - sum(EXPECTED)) / math.sqrt(sum(EXPECTED))
    assert found.statistic == pytest.approx(z)
    assert found.p_value == pytest.approx(2 * stats.norm.cdf(z))
    assert found.details["per_thousand"] == pytest.approx(1000 * sum(EXPECTED) / 920)
    assert "too high" in found.summary


def test_serial_correlation_agrees_with_statsmodels():
    from statsmodels.tsa.stattools import acf

    z = (np.array(ACTUAL) - EXPECTED) / np.sqrt(EXPECTED)
    r = acf(z, nlags=3, adjusted=True, fft=False)[1:]
    found = against(ACTUAL, EXPECTED)["serial-correlation"]
    assert found.details["correlation"] == pytest.approx(r)
    assert found.p_value == pytest.approx(stats.norm.sf(r[0] * math.sqrt(11)))


def test_kolmogorov_smirnov():
    found = against([30, 30, 20, 20], [25] * 4)["kolmogorov-smirnov"]
    assert found.statistic == pytest.approx(0.1)
    assert found.details["age"] == 41
    assert found.p_value == pytest.approx(stats.kstwobign.sf(0.1 * 10))


def test_chi_square_pools_until_five_are_expected():
    # Groups: 2 + 2 + 2, then 10, then 6 with the 1 that is left over.
    found = against([1, 4, 3, 7, 9, 0], [2, 2, 2, 10, 6, 1])["chi-square"]
    assert found.statistic == pytest.approx(2**2 / 6 + 3**2 / 10 + 2**2 / 7)
    assert found.details["degrees_of_freedom"] == 3


def test_binned_normality():
    z = np.repeat([-1.5, -0.5, 0.5, 1.5], [12, 8, 15, 5])
    found = against(10_000 + 100 * z, [10_000] * 40)["standardised-deviations"]
    shares = np.diff(stats.norm.cdf([-np.inf, -1, 0, 1, np.inf]))
    assert found.p_value == pytest.approx(stats.chisquare([12, 8, 15, 5], 40 * shares).pvalue)


def test_errors_weighted_by_exposure():
    q = 1 - math.exp(-0.01)
    lives = np.array([1000.0, 1000, 8000])
    data = mortkit.Observations([1, 2, 3], deaths=lives * q * [10, 0.1, 1], initial_exposure=lives)
    errors = mortkit.diagnose(mortkit.law("exponential")(a=0.01), data)["log-errors"].details
    assert (errors["median"], errors["mean"]) == pytest.approx((1, 2 / 3))
    weighted = [errors[f"weighted_{name}"] for name in ("median", "mean", "rms")]
    assert weighted == pytest.approx([0, 0.2, math.sqrt(0.2)], abs=1e-12)
