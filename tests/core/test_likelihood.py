"""A likelihood or a penalty from outside the core gets all that the core's own have."""

import functools
import runpy

import attrs
import numpy as np
import pytest
from scipy import optimize, stats

import mortkit
from mortkit import Fitter, Law, Likelihood, MortkitError, Observations, Parameter, Penalty
from mortkit.testing import ConformanceError, check_fitter
from support import ROOT

EXAMPLE = ROOT / "examples" / "mortkit-example" / "src" / "mortkit_example" / "__init__.py"
BETA_BINOMIAL = runpy.run_path(str(EXAMPLE))["mortkit_fitters"]()[1]
POISSON = next(fitter for fitter in mortkit.fitters() if fitter.name == "poisson").likelihood
AGE, LIVES = np.arange(50.0, 90), np.full(40, 3000)
pytestmark = pytest.mark.filterwarnings("ignore::mortkit.MortkitWarning")


def gompertz_q(a, b):
    return -np.expm1(-a / b * np.exp(b * AGE) * np.expm1(b))


def overdispersed(seed):
    generator, q = np.random.default_rng(seed), gompertz_q(3e-5, 0.1)
    deaths = generator.binomial(LIVES, generator.beta(q / 1e-3, (1 - q) / 1e-3))
    return Observations(AGE, deaths=deaths, initial_exposure=LIVES)


def test_the_example_agrees_with_scipys_beta_binomial():
    data = overdispersed(1)

    def loss(point):
        q, theta = gompertz_q(np.exp(point[0]), point[1]), np.exp(point[2])
        return -stats.betabinom.logpmf(data.deaths, LIVES, q / theta, (1 - q) / theta).sum()

    options = {"xatol": 1e-9, "fatol": 1e-11, "maxiter": 5000}
    best = optimize.minimize(loss, [-10, 0.1, -7], method="Nelder-Mead", options=options)
    fit = mortkit.fit("gompertz", data, fitter=BETA_BINOMIAL)
    assert fit.converged
    assert fit.log_likelihood == pytest.approx(-best.fun, abs=1e-5)
    assert fit.aic == pytest.approx(6 + 2 * best.fun, abs=1e-4)
    assert fit.parameters["b"] == pytest.approx(best.x[1], rel=1e-4)
    assert fit.nuisance["theta"] == pytest.approx(np.exp(best.x[2]), rel=1e-2)


def test_it_gets_batches_constraints_errors_and_the_bootstrap():
    fits = mortkit.fit_many("gompertz", map(overdispersed, range(200)), fitter=BETA_BINOMIAL)
    assert fits[3] == mortkit.fit("gompertz", overdispersed(3), fitter=BETA_BINOMIAL)
    table = fits.to_dict()
    assert np.mean(table["se_b"]) == pytest.approx(np.std(table["b"]), rel=0.15)
    drawn = fits[0].bootstrap(200).parameters["b"]
    assert drawn.std() == pytest.approx(fits[0].standard_errors["b"], rel=0.2)
    held = mortkit.fit("gompertz", overdispersed(0), fitter=BETA_BINOMIAL, bounds={"b": (0, 0.09)})
    assert held.parameters["b"] == 0.09


def test_the_example_passes_the_kit_but_for_being_no_module():
    with pytest.raises(ConformanceError, match=r"checks:\n- the fitter pickles: [^\n]*$"):
        check_fitter(BETA_BINOMIAL)


def test_scoring_is_only_an_accelerator():
    data = overdispersed(2)
    for fitter in (each for each in mortkit.fitters(plugin="mortkit-core") if each.likelihood):
        plain = Fitter(name="plain", likelihood=attrs.evolve(fitter.likelihood, scoring=None))
        slow, quick = (mortkit.fit("makeham", data, fitter=each) for each in (plain, fitter))
        assert slow.log_likelihood == pytest.approx(quick.log_likelihood, abs=1e-5)
        assert slow.standard_errors["b"] == pytest.approx(quick.standard_errors["b"], rel=1e-3)


def free_rates(x, **logs):
    return np.exp(
        sum(log * (np.floor(x) == age) for age, log in zip(AGE, logs.values(), strict=True))
    )


def roughness(rates, parameters):
    return [np.diff(np.log(rates), 2)]


FREE = Law(
    name="free",
    hazard=free_rates,
    parameters={f"m{i}": Parameter(-4) for i in range(40)},
    restarts=0,
)
WAVY = np.random.default_rng(5).poisson(LIVES * np.exp(0.1 * AGE - 10 + 0.3 * np.sin(AGE / 4)))


@functools.cache
def by_newton(smoothing):
    """Log rates, their covariance, the effective constants and the log marginal likelihood."""
    differences = np.diff(np.eye(AGE.size), 2, axis=0)
    penalty, logs = smoothing * differences.T @ differences, np.log(WAVY / LIVES)
    for _ in range(20):
        expected = LIVES * np.exp(logs)
        covariance = np.linalg.inv(np.diag(expected) + penalty)
        logs = logs + covariance @ (WAVY - expected - penalty @ logs)
    volume = np.linalg.slogdet(covariance)[1] + 38 * np.log(smoothing)
    marginal = WAVY @ logs - expected.sum() - logs @ penalty @ logs / 2 + volume / 2
    return logs, covariance, covariance.diagonal() @ expected, marginal


@pytest.mark.parametrize("owner", ["law", "likelihood"])
def test_a_penalty_agrees_with_a_direct_computation(owner):
    penalty, data = Penalty(roughness, 500), Observations(AGE, deaths=WAVY, exposure=LIVES)
    if owner == "law":
        fit = mortkit.fit(attrs.evolve(FREE, penalty=penalty), data)
    else:
        fitter = Fitter(name="smooth", likelihood=attrs.evolve(POISSON, penalty=penalty))
        fit = mortkit.fit(FREE, data, fitter=fitter)
    logs, covariance, constants, _ = by_newton(500)
    assert list(fit.parameters.values()) == pytest.approx(logs, abs=1e-5)
    assert fit.covariance == pytest.approx(covariance, abs=1e-7)
    assert fit.effective_constants == pytest.approx(constants, rel=1e-5)
    assert fit.aic == pytest.approx(2 * constants - 2 * fit.log_likelihood)
    band = fit.band("hazard", 60.5)
    assert band.standard_error / band.estimate == pytest.approx(covariance[10, 10] ** 0.5, rel=1e-3)


def test_the_smoothing_has_the_greatest_marginal_likelihood():
    best = optimize.minimize_scalar(lambda log: -by_newton(np.exp(log))[3], bounds=(0, 15))
    data = Observations(AGE, deaths=WAVY, exposure=LIVES)
    fit = mortkit.fit(attrs.evolve(FREE, penalty=Penalty(roughness)), data)
    assert fit.smoothing == pytest.approx(np.exp(best.x), rel=0.01)


def test_a_likelihood_that_crashes_is_named_with_its_cause():
    broken = Likelihood(log_probability=lambda d, e, rate: {}["oops"], variance=np.multiply)
    with pytest.raises(MortkitError, match=r"The fitter broken failed \(KeyError") as caught:
        mortkit.fit("gompertz", overdispersed(0), fitter=Fitter(name="broken", likelihood=broken))
    assert isinstance(caught.value.__cause__, KeyError)
