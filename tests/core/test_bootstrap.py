import math
import pickle
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from scipy import stats

import mortkit
from mortkit import MortkitError, MortkitWarning, Observations

AGE = np.arange(40.0, 90)
LIVES = np.full(AGE.size, 20_000.5)
RATE = 4e-5 * np.exp(0.095 * AGE)


def deaths(noise=0.0):
    generator = np.random.default_rng(2)
    return generator.poisson(RATE * LIVES * np.exp(generator.normal(0, noise, AGE.size)))


COUNTS = Observations(AGE, deaths=deaths(), exposure=LIVES)
NOISY = Observations(AGE, deaths=deaths(0.15), exposure=LIVES)


def test_a_constant_hazard_gives_the_quantiles_of_a_poisson_count():
    data = Observations([50, 51], deaths=[45, 55], exposure=[1000, 1000])
    resampled = mortkit.fit("exponential", data).bootstrap(3000)
    limits = stats.poisson.ppf([0.05, 0.95], 100) / 2000
    assert resampled.intervals(0.9)["a"] == pytest.approx(limits, abs=1.5 / 2000)


@pytest.mark.parametrize(
    ("data", "keywords"),
    [
        (COUNTS, {"ages": (50, 80)}),
        (Observations(AGE, deaths=deaths(), initial_exposure=LIVES), {}),
        (Observations(AGE, deaths=deaths(0.15), initial_exposure=LIVES), {"scale_errors": True}),
        (Observations(AGE, mx=NOISY.deaths / LIVES), {}),
        (Observations(AGE, lx=np.exp(-np.cumsum(NOISY.deaths / LIVES))), {}),
        (NOISY, {"scale_errors": True}),
        (NOISY, {"fitter": "negative-binomial"}),
    ],
)
def test_its_spread_is_the_standard_error(data, keywords):
    # 400 replicates measure a standard deviation to 3.5%.
    fit = mortkit.fit("gompertz", data, **keywords)
    resampled = fit.bootstrap(400)
    assert resampled.failed == 0
    assert resampled.parameters["b"].std() == pytest.approx(fit.standard_errors["b"], rel=0.12)


def test_least_squares_on_overdispersed_counts_is_not_given_poisson_noise():
    def spread(data):
        resampled = mortkit.fit("gompertz", data, fitter="least-squares").bootstrap(200)
        return resampled.parameters["b"].std(), repr(resampled)

    assert spread(NOISY)[0] > 2 * spread(COUNTS)[0]
    assert "Scaled for a dispersion" in spread(NOISY)[1]


def test_its_band_agrees_with_the_delta_method():
    fit = mortkit.fit("gompertz", COUNTS)
    resampled, delta = fit.bootstrap(300).band("q", [45, 85]), fit.band("q", [45, 85])
    assert (resampled.estimate == delta.estimate).all()
    assert (abs(resampled.lower - delta.lower) < 0.5 * delta.standard_error).all()
    assert (abs(resampled.upper - delta.upper) < 0.5 * delta.standard_error).all()


def test_it_depends_on_the_seed_and_not_on_the_executor():
    fit, calls = mortkit.fit("makeham", COUNTS), []
    first = fit.bootstrap(150, seed=7)
    with ThreadPoolExecutor(2) as pool:
        second = fit.bootstrap(150, seed=7, executor=pool, progress=lambda *c: calls.append(c))
    assert second == first == pickle.loads(pickle.dumps(first))
    assert calls[-1] == (150, 150)
    assert fit.bootstrap(150, seed=8).to_dict() != first.to_dict()


def test_constraints_and_missing_cells_are_kept():
    gappy = Observations(AGE, deaths=np.where(AGE < 85, np.nan, COUNTS.deaths), exposure=LIVES)
    resampled = mortkit.fit("gompertz", gappy, fixed={"b": 0.095}).bootstrap(400)
    assert set(resampled.parameters["b"]) == {0.095}
    assert np.isnan(resampled.intervals()["b"]).all()
    spread = np.log(resampled.parameters["a"]).std()
    assert spread == pytest.approx(1 / math.sqrt(COUNTS.deaths[-5:].sum()), rel=0.12)


def test_failed_replicates_are_counted_and_warned_of():
    fit = mortkit.fit("exponential", Observations([50, 51], deaths=[1, 0], exposure=[50, 50]))
    with pytest.warns(MortkitWarning, match="replicates failed"):
        resampled = fit.bootstrap(500)
    assert resampled.failed / 500 == pytest.approx(math.exp(-1), abs=0.065)
    assert f"{resampled.failed} of 500" in repr(resampled)


@pytest.mark.parametrize("keywords", [{"replicates": 1}, {"replicates": 9.5}, {"seed": None}])
def test_refusals(keywords):
    with pytest.raises(MortkitError, match=f"{next(iter(keywords))} is a whole number"):
        mortkit.fit("gompertz", COUNTS).bootstrap(**keywords)


def test_limits_far_too_narrow_for_overdispersion_warn():
    fit = mortkit.fit("gompertz", NOISY)
    for limits in (fit, fit.bootstrap(20)):
        with pytest.warns(mortkit.MortkitWarning, match="times too narrow"):
            limits.band("q", 60)


def test_rates_with_zeros_vary_as_the_counts_behind_them_do():
    age = np.arange(30.0, 80)
    rate = 4e-5 * np.exp(0.095 * age)
    exposure = 400 * np.exp(rate - np.cumsum(rate))
    counts = np.random.default_rng(3).poisson(rate * exposure)
    assert (counts == 0).sum() > 3
    by_counts = mortkit.fit("gompertz", Observations(age, deaths=counts, exposure=exposure))
    draws = mortkit.fit("gompertz", Observations(age, mx=counts / exposure)).bootstrap(200)
    assert draws.parameters["b"].std() == pytest.approx(by_counts.standard_errors["b"], rel=0.25)
