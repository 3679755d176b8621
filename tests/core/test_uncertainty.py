"""Gompertz's law is a Poisson regression of deaths on age, so statsmodels can check it."""

import math
import pickle

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats
from statsmodels.genmod.families import Binomial, Poisson, links
from statsmodels.genmod.generalized_linear_model import GLM

import mortkit
from mortkit import MortkitError, MortkitWarning, Observations
from mortkit_workbench import dataset

AGE = np.arange(40.0, 90)
LIVES = np.linspace(9000, 900, AGE.size).round()
RATE = 4e-5 * np.exp(0.095 * AGE)
DESIGN = np.stack([np.ones(AGE.size), AGE], axis=1)
Z = stats.norm.ppf(0.975)
extrapolating = pytest.mark.filterwarnings("ignore:.*extrapolation")


def drawn(noise=0.0, seed=1, share=1.0):
    generator = np.random.default_rng(seed)
    deaths = generator.poisson(share * RATE * LIVES * np.exp(generator.normal(0, noise, AGE.size)))
    return Observations(AGE, deaths=deaths, exposure=share * LIVES)


def regression(data, **keywords):
    return GLM(data.deaths, DESIGN, Poisson(), exposure=data.exposure).fit(tol=1e-12, **keywords)


def as_gompertz(result):
    """The mean hazard from x to x + 1 is a e^(bx) (e^b − 1)/b."""
    intercept, b = result.params
    a = math.exp(intercept) * b / math.expm1(b)
    slopes = np.array([[a, a * (1 / b - math.exp(b) / math.expm1(b))], [0, 1]])
    return [a, b], slopes @ result.cov_params() @ slopes.T


def test_gompertz_agrees_with_a_poisson_regression():
    fit, result = mortkit.fit("gompertz", drawn()), regression(drawn())
    values, covariance = as_gompertz(result)
    assert list(fit.parameters.values()) == pytest.approx(values, rel=1e-5)
    assert fit.covariance == pytest.approx(covariance, rel=1e-4, abs=0)
    assert list(fit.standard_errors.values()) == pytest.approx(np.diag(covariance) ** 0.5, rel=1e-4)
    ours = (fit.log_likelihood, fit.deviance, fit.aic, fit.bic)
    assert ours == pytest.approx((result.llf, result.deviance, result.aic, result.bic_llf))
    assert fit.dispersion == pytest.approx(result.pearson_chi2 / 48, rel=1e-5)


def test_gompertz_agrees_with_a_binomial_regression():
    deaths = drawn().deaths
    fit = mortkit.fit("gompertz", Observations(AGE, deaths=deaths, initial_exposure=LIVES))
    outcomes = np.stack([deaths, LIVES - deaths], axis=1)
    result = GLM(outcomes, DESIGN, Binomial(links.CLogLog())).fit(tol=1e-12)
    assert fit.log_likelihood == pytest.approx(result.llf)
    assert fit.covariance == pytest.approx(as_gompertz(result)[1], rel=1e-4, abs=0)


def test_the_band_of_the_rates_is_the_regressions():
    fit, result = mortkit.fit("gompertz", drawn()), regression(drawn())
    band = fit.band("cumulative_hazard", AGE + 1, AGE, level=0.9)
    limits = result.get_prediction(DESIGN, exposure=np.ones(AGE.size)).conf_int(alpha=0.1)
    assert np.stack([band.lower, band.upper], axis=1) == pytest.approx(limits, rel=1e-4)


def test_overdispersion_is_measured_and_scaling_is_stated():
    data = drawn(noise=0.2)
    plain, scaled = (mortkit.fit("gompertz", data, scale_errors=on) for on in (False, True))
    result = regression(data, scale="X2")
    assert plain.dispersion == pytest.approx(result.scale, rel=1e-5)
    assert scaled.standard_errors["b"] == pytest.approx(result.bse[1], rel=1e-4)
    assert (plain.errors_scaled, scaled.errors_scaled) == (False, True)
    assert "are not scaled" in repr(plain)
    assert "Not scaled" in repr(plain.intervals())
    assert "Scaled for a dispersion" in repr(scaled.band("q", 60))
    ratio = scaled.band("q", 60).standard_error / plain.band("q", 60).standard_error
    assert ratio == pytest.approx(math.sqrt(result.scale), rel=1e-4)


def test_rates_alone_give_the_band_of_a_straight_line():
    logs = np.log(drawn().deaths / LIVES)
    fit = mortkit.fit("gompertz", Observations(AGE, mx=np.exp(logs)))
    line, covariance = np.polyfit(AGE, logs, 1, cov=True)
    half = stats.t.ppf(0.975, 48) * math.sqrt([60, 1] @ covariance @ [60, 1])
    band = fit.band("cumulative_hazard", 61, 60)
    limits = np.exp(np.polyval(line, 60) + np.array([-half, half]))
    assert [band.lower, band.upper] == pytest.approx(limits, rel=1e-4)


@extrapolating
def test_expectancy_and_annuity_under_a_constant_hazard():
    data = Observations([50, 51, 52, 53], deaths=[90, 110, 95, 105], exposure=[1000] * 4)
    fit, rate, error = mortkit.fit("exponential", data), 0.1, 0.1 / math.sqrt(400)
    expectancy = fit.band("life_expectancy", 50)
    assert expectancy.estimate == pytest.approx(1 / rate, rel=1e-4)
    assert expectancy.standard_error == pytest.approx(error / rate**2, rel=1e-3)
    assert expectancy.upper == pytest.approx(10 * math.exp(Z * 0.05), rel=1e-3)
    annuity = fit.band(mortkit.annuity, 50, 0.03, timing="continuous")
    assert annuity.standard_error == pytest.approx(error / (rate + math.log(1.03)) ** 2, rel=1e-3)


def test_intervals_are_near_the_profile_likelihoods():
    data = drawn(share=0.2)
    fit = mortkit.fit("gompertz", data)
    for name, ends in fit.intervals().items():
        for end in ends:
            held = mortkit.fit("gompertz", data, fixed={name: end})
            assert math.sqrt(held.deviance - fit.deviance) == pytest.approx(Z, abs=0.05)


def test_a_polynomial_of_high_degree_keeps_its_band():
    """Whatever the law, the leverages of the cells add up to the number of constants."""
    data = dataset("swiss-1921-counts")
    fit = mortkit.fit("frechet:degree=9", data)
    used = np.isfinite(data.deaths)
    band = fit.band("q", data.age[used])
    variance = band.estimate * (1 - band.estimate) / data.initial_exposure[used]
    assert (band.standard_error**2 / variance).sum() == pytest.approx(10, rel=1e-3)


@pytest.mark.filterwarnings("ignore::mortkit.MortkitWarning")
def test_laws_with_constants_to_spare_have_sane_bands_or_point_to_the_bootstrap():
    """No fitted rate is less sure than the crude rate of its own cell."""
    leverages, refusals = [], []
    for fit in mortkit.compare(drawn(share=10), ["thiele-female", "thiele-general", "thiele-male"]):
        try:
            band = fit.band("cumulative_hazard", AGE + 1, AGE)
            leverages.append(band.standard_error**2 / band.estimate * 10 * LIVES)
        except MortkitError as error:
            refusals.append(str(error))
    assert np.max(leverages) < 1.01
    assert np.sum(leverages, axis=1).min() > 2
    assert all("Use bootstrap" in refusal for refusal in refusals)


@given(st.integers(0, 999), st.sampled_from([0.005, 0.05, 50]), st.floats(0.5, 0.999))
def test_intervals_hold_the_estimate_and_respect_limits(seed, share, level):
    fit = mortkit.fit_many("makeham", [drawn(seed=seed, share=share)])[0]
    for name, (low, high) in fit.intervals(level).items():
        assert math.isfinite(low) or math.isnan(fit.standard_errors[name])
        assert (
            math.isnan(low) or fit.law.parameters[name].lower <= low <= fit.parameters[name] <= high
        )
    band = fit.band("q", AGE, level=level)
    assert (np.diff([0 * AGE, band.lower, band.estimate, band.upper, AGE**0], axis=0) >= 0).all()


def test_a_term_that_came_out_as_zero_is_not_taken_as_known():
    data = Observations(AGE, deaths=(RATE - 1e-5) * LIVES, exposure=LIVES)
    fit = mortkit.fit("makeham", data)
    assert fit.parameters["c"] == 0
    # The information of a Poisson mean that is linear in e^(bx), x e^(bx) and 1.
    slopes = np.stack([RATE, RATE * AGE, np.ones(AGE.size)])
    covariance = np.linalg.inv(slopes * LIVES / RATE @ slopes.T)
    assert fit.intervals()["c"] == pytest.approx((0, Z * covariance[2, 2] ** 0.5), rel=0.01)
    error = math.sqrt(slopes[:, 0] @ covariance @ slopes[:, 0])
    assert fit.band("cumulative_hazard", 41, 40).standard_error == pytest.approx(error, rel=0.01)
    assert "On a bound: c" in repr(fit.intervals())


def test_a_fixed_parameter_has_no_interval_and_the_result_says_so():
    intervals = mortkit.fit("gompertz", drawn(), fixed={"b": 0.095}).intervals()
    assert np.isnan(intervals["b"]).all()
    assert "not identified: b" in repr(intervals)
    assert pickle.loads(pickle.dumps(intervals)).to_dict()["lower"][0] == intervals["a"][0]


def test_a_band_beyond_the_fitted_ages_warns():
    with pytest.warns(MortkitWarning, match="extrapolation"):
        mortkit.fit("gompertz", drawn()).band("q", 100)


@pytest.mark.parametrize(
    ("use", "words"),
    [
        (lambda fit: fit.intervals(95), "level lies between"),
        (lambda fit: fit.band("hazzard", 50), "Did you mean hazard"),
        (lambda fit: fit.band(repr), "must give numbers"),
        (lambda fit: fit.band("q", 50, limits=(0.5, 1)), "outside limits"),
        (lambda fit: fit.band("q", 50, limits=1), "limits is"),
    ],
)
def test_refusals(use, words):
    with pytest.raises(MortkitError, match=words):
        use(mortkit.fit("gompertz", drawn()))


def test_a_fitter_without_a_covariance_points_to_the_bootstrap():
    guess = mortkit.Fitter(name="guess", estimate=lambda law, data: {"a": 4e-5, "b": 0.095})
    with pytest.raises(MortkitError, match="Use bootstrap"):
        mortkit.fit("gompertz", drawn(), fitter=guess).band("q", 50)
