"""Whittaker-Henderson graduation, against a direct computation and the R package WH."""

import pickle

import numpy as np
import pytest

import mortkit
from mortkit import MortkitError, Observations
from national import schedules
from support import needs_outside

LAW = "whittaker-henderson"
AGE = np.arange(50.0, 90)


def true_rate(age):
    return 0.012 * np.exp(-4 * age) + 2e-4 + 1.2e-5 * np.exp(0.108 * (age + 0.5))


def drawn(age=AGE, size=2e4):
    deaths = np.random.default_rng(1).poisson(size * true_rate(age))
    return Observations(age, deaths=deaths, exposure=np.full(age.size, size))


def directly(data, smoothing):
    """Log rates, effective constants, standard errors and minus the log marginal likelihood."""
    differences = np.diff(np.eye(len(data)), 2, axis=0)
    penalty, logs = smoothing * differences.T @ differences, np.log(data.deaths / data.exposure)
    for _ in range(30):
        expected = data.exposure * np.exp(logs)
        inverse = np.linalg.inv(np.diag(expected) + penalty)
        logs = inverse @ (expected * logs + data.deaths - expected)
    loss = expected.sum() - data.deaths @ logs + logs @ penalty @ logs / 2
    loss -= (np.linalg.slogdet(inverse)[1] + (len(data) - 2) * np.log(smoothing)) / 2
    return logs, inverse.diagonal() @ expected, np.sqrt(inverse.diagonal()), loss


def test_a_given_smoothing_agrees_with_a_direct_computation():
    fit = mortkit.fit(f"{LAW}:smoothing=500", drawn())
    logs, constants, errors, _ = directly(drawn(), 500)
    assert np.log(fit.curve.hazard(AGE)) == pytest.approx(logs, abs=1e-5)
    assert fit.effective_constants == pytest.approx(constants, abs=1e-4)
    band = fit.band("hazard", AGE + 0.5)
    assert band.standard_error / band.estimate == pytest.approx(errors, rel=1e-3)


def test_the_chosen_smoothing_has_the_greatest_marginal_likelihood():
    data = drawn(np.arange(20.0, 70), size=2e5)
    chosen = mortkit.fit(LAW, data).smoothing
    below, at, above = (directly(data, chosen * factor)[3] for factor in (0.95, 1, 1.05))
    assert at < min(below, above)


@needs_outside
@pytest.mark.parametrize(
    ("option", "smoothing", "constants", "deviance", "logs", "error"),
    [
        (1e4, 1e4, 10.2810, 30.6325, [-5.921858, -4.429964, -2.782702, -0.687642], 0.016342),
        (0, 38954, 7.4609, 34.2030, [-5.923290, -4.437503, -2.785712, -0.669451], 0.013874),
    ],
)
def test_swedish_men_agree_with_the_r_package(option, smoothing, constants, deviance, logs, error):
    law = mortkit.law(LAW, smoothing=option)
    fit = mortkit.fit(law, schedules()["SWE", 2010, "male"], ages=(50, 99))
    assert fit.smoothing == pytest.approx(smoothing, rel=1e-3)
    assert (fit.effective_constants, fit.deviance) == pytest.approx((constants, deviance), abs=2e-3)
    assert np.log(fit.curve.hazard([50, 65, 80, 99])) == pytest.approx(logs, abs=2e-5)
    assert fit.standard_errors["ln_m65"] == pytest.approx(error, abs=2e-6)


def test_from_birth_the_infant_rate_is_kept_and_childhood_is_smooth():
    age = np.arange(90.0)
    data = drawn(age, size=5e4)
    rates = mortkit.fit(LAW, data).curve.hazard(age)
    assert rates[0] == pytest.approx(data.deaths[0] / 5e4, rel=0.02)
    assert rates[3:] == pytest.approx(true_rate(age[3:]), rel=0.3)
    assert rates[50:] == pytest.approx(true_rate(age[50:]), rel=0.04)


@pytest.mark.parametrize("every", [1, 3])
def test_deaths_weighted_by_amounts_are_smoothed_as_the_lives_are(every):
    lives = drawn(AGE[::every], size=2e3)
    lives = Observations(lives.age, width=1, deaths=lives.deaths, exposure=lives.exposure)
    amounts = Observations(
        lives.age, width=1, deaths=1e4 * lives.deaths, exposure=1e4 * lives.exposure
    )
    by_lives, by_amounts = (mortkit.fit(LAW, data) for data in (lives, amounts))
    assert by_amounts.effective_constants < 5
    assert by_amounts.curve.hazard(AGE) == pytest.approx(by_lives.curve.hazard(AGE), rel=0.1)


def test_groups_an_open_group_and_a_gap_give_back_a_straight_line():
    truth = mortkit.law("gompertz")(a=2e-5, b=0.1)
    table = truth.life_table(ages=(40, 85), abridge=[*range(40, 86, 5)])
    deaths = np.where(table.age == 60, np.nan, table.dx)
    data = Observations(table.age, width=table.width, deaths=deaths, exposure=table.Lx)
    fit = mortkit.fit(LAW, data, include_open=True)
    ages = np.arange(40, 100)
    assert fit.curve.q(ages) == pytest.approx(truth.q(ages), rel=0.01)


def test_rates_alone_are_smoothed_and_the_fit_travels():
    data = Observations(AGE, mx=drawn().deaths / 2e4)
    fit = mortkit.fit(LAW, data)
    assert fit.curve.hazard(AGE) == pytest.approx(true_rate(AGE), rel=0.06)
    assert mortkit.Fit.from_json(fit.to_json()) == fit == pickle.loads(pickle.dumps(fit))


def test_refusals():
    with pytest.raises(MortkitError, match="smoothing is -1"):
        mortkit.law(LAW, smoothing=-1)
    with pytest.raises(MortkitError, match="two or more intervals"):
        mortkit.fit(LAW, drawn(), ages=(50, 50))
