"""The tail diagnostic, on given curves whose ends are known."""

import numpy as np
import pytest

import mortkit
from mortkit import Observations


def diagnosed(curve, age=None, unit="years"):
    """Against data that lie on the curve."""
    age = np.arange(60.0, 90) if age is None else age
    width = age[1] - age[0]
    deaths = 1e4 * curve.cumulative_hazard(age + width, age) / width
    data = Observations(age, deaths=deaths, exposure=np.full(age.size, 1e4), age_unit=unit)
    return mortkit.diagnose(mortkit.fit(curve.law, data, start=curve.parameters))


def test_a_logistic_tail_is_usable_and_its_q_is_the_closed_form():
    finding = diagnosed(mortkit.law("kannisto")(a=1e-5, b=0.115))["tail"]
    odds = 1e-5 * np.exp(0.115 * np.array([100, 101]))
    assert not finding.unusable
    assert finding.statistic == pytest.approx(1 - ((1 + odds[0]) / (1 + odds[1])) ** (1 / 0.115))


@pytest.mark.parametrize(
    ("law", "parameters", "words"),
    [
        ("log-quadratic", {"a": -20, "b": 0.38, "c": -0.38 / 203}, "its rate falls after age 101"),
        ("de-moivre", {"omega": 95.5}, "it leaves nobody alive after age 95"),
        ("gompertz", {"a": 1e-6, "b": 0.14}, "its q at 100 is 0.72, where at most"),
        ("gompertz", {"a": 1e-3, "b": 0.05}, "its q at 100 is 0.14, where at least"),
    ],
)
def test_a_curve_that_ends_badly_is_ruled_out(law, parameters, words):
    assert words in diagnosed(mortkit.law(law)(**parameters))["tail"].unusable


def test_the_usual_limits_yield_to_ample_data():
    low = mortkit.law("gompertz")(a=1e-3, b=0.05)
    assert not diagnosed(low, np.arange(60.0, 115))["tail"].unusable


def test_young_data_vouch_for_no_tail():
    curve = mortkit.law("gompertz")(a=2e-5, b=0.1)
    assert "the data end at age 40" in diagnosed(curve, np.arange(20.0, 40))["tail"].unusable


@pytest.mark.parametrize(("unit", "step", "b"), [("days", 30, 0.006), ("years", 0.2, 2.0)])
def test_mice_are_not_held_to_human_limits(unit, step, b):
    diagnosis = diagnosed(mortkit.law("gompertz")(a=b / 200, b=b), step * np.arange(20.0), unit)
    assert not diagnosis["tail"].unusable
    for name in ("childhood-minimum", "young-adult-hump", "old-age-slowdown"):
        assert "a test for people" in diagnosis[name].summary
