"""The features of a mortality curve, in data that were made to have them or not."""

import json

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import mortkit
from mortkit import Observations
from mortkit_workbench import dataset

SILER = mortkit.law("siler")(a=0.02, b=0.6, c=3e-4, d=3e-5, e=0.1)
HUMPED = mortkit.law("thiele")(a=0.02, b=0.6, c=1e-3, m=22, s=4, f=1e-4, g=0.085)


def drawn(curve, age, exposure=2e5, width=1):
    rate = curve.cumulative_hazard(age + width, age) / width
    deaths = np.random.default_rng(5).poisson(rate * exposure)
    return Observations(age, deaths=deaths, exposure=np.full(age.size, exposure))


@pytest.mark.parametrize("name", ["swiss-1921-counts", "swiss-1921-rates"])
@pytest.mark.parametrize(("law", "missed"), [("frechet", True), ("heligman-pollard", False)])
def test_the_swiss_hump(name, law, missed):
    hump = mortkit.diagnose(mortkit.fit(law, dataset(name)))["young-adult-hump"]
    assert hump.details["in_data"]
    assert 18 <= hump.details["data_age"] <= 24
    assert hump.details["missed"] is missed
    assert ("misses it" in hump.summary) is missed


@pytest.mark.parametrize("width", [1, 5])
def test_a_hump_is_seen_only_where_there_is_one(width):
    age = np.arange(0.0, 90, width)
    smooth, humped = drawn(SILER, age, width=width), drawn(HUMPED, age, width=width)
    for curve, data in [(c, d) for c in (SILER, HUMPED) for d in (smooth, humped)]:
        hump = mortkit.diagnose(curve, data)["young-adult-hump"].details
        assert (hump["in_curve"], hump["in_data"]) == (curve is HUMPED, data is humped)
        assert hump["missed"] == (curve is SILER and data is humped)
    assert abs(hump["curve_age"] + width / 2 - 22) <= max(width / 2, 1.5)


def test_the_childhood_minimum():
    # Siler's hazard is least where ab e^(−bx) = de e^(ex).
    least = np.log(0.02 * 0.6 / (3e-5 * 0.1)) / 0.7
    found = mortkit.diagnose(SILER, drawn(SILER, np.arange(60.0), 1e8))["childhood-minimum"]
    assert found.statistic == np.floor(least)
    assert abs(found.details["data_age"] - least) < 2
    rising = mortkit.law("gompertz")(a=1e-4, b=0.1)
    found = mortkit.diagnose(rising, drawn(SILER, np.arange(60.0)))["childhood-minimum"]
    assert "the curve has no minimum" in found.summary


def test_the_slowdown_of_a_parabola():
    bent = mortkit.law("log-quadratic")(a=-19, b=0.28, c=-1e-3)
    straight, age = mortkit.law("gompertz")(a=3e-5, b=0.1), np.arange(70.0, 105)
    found = mortkit.diagnose(straight, drawn(bent, age))["old-age-slowdown"]
    # The slope b + 2cx falls by 0.02 in ten years.
    assert abs(found.statistic + 0.02) < 3 * found.details["standard_error"] < 0.005
    assert (found.details["in_data"], found.details["in_curve"]) == (True, False)
    assert found.details["missed"]
    assert found.p_value < 1e-6
    followed = mortkit.diagnose(bent, drawn(bent, age))["old-age-slowdown"].details
    assert followed["curve_change"] == pytest.approx(-0.02, rel=1e-3)
    assert not followed["missed"]
    assert not mortkit.diagnose(bent, drawn(straight, age))["old-age-slowdown"].details["in_data"]


def test_smoothness_is_the_third_difference_whatever_the_gaps():
    cubic = mortkit.Law(
        name="cubic", parameters={"k": 1e-5}, q=lambda x, k: -np.expm1(-np.exp(k * x**3 - 6))
    )
    age = np.array([20.0, 21, 22, 23, 27, 28, 35, 36])
    data = Observations(age, mx=np.full(8, 0.01), width=1)
    assert mortkit.diagnose(cubic(k=1e-5), data)["smoothness"].statistic == pytest.approx(6e-5)


def test_one_that_does_not_apply_says_why():
    found = mortkit.diagnose(SILER, Observations([50, 51, 52], mx=[0.004, 0.006, 0.005]))
    assert "needs deaths and exposures" in found["chi-square"].summary
    for name in ("chi-square", "young-adult-hump", "childhood-minimum", "old-age-slowdown"):
        assert found[name].summary.startswith("Does not apply: it needs")
        assert np.isnan([found[name].statistic, found[name].p_value]).all()


@pytest.mark.filterwarnings("error")
@given(
    first=st.sampled_from([0, 3, 20, 78]),
    widths=st.lists(st.sampled_from([0.25, 1, 1, 1, 5]), min_size=1, max_size=60),
    size=st.sampled_from([1, 30, 1e4, 1e9]),
    level=st.sampled_from([0, 0.1, 1, 30]),
    measure=st.sampled_from(["exposure", "initial_exposure", "mx", "qx"]),
)
def test_none_fails_on_any_data(first, widths, size, level, measure):
    width = np.array(widths, dtype=float)
    age = first + np.cumsum(width) - width
    age, width = age[age < 105], width[age < 105]
    q = np.minimum(level * SILER.q(age, width), 0.99)
    deaths = np.random.default_rng(1).binomial(int(size), q)
    counts = {"deaths": deaths, measure: np.full(age.size, size)}
    columns = counts if "exposure" in measure else {measure: np.minimum(deaths / size, 0.99)}
    diagnosis = mortkit.diagnose(SILER, Observations(age, width=width, **columns))
    for finding in diagnosis.values():
        assert "error" not in finding.details, finding.summary
        assert not {"nan", "inf"} & set(finding.summary.replace("%", " ").replace(",", " ").split())
        json.dumps(finding.details, allow_nan=False)
    assert max(map(len, repr(diagnosis).splitlines())) <= 100
