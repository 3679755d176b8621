"""Fits against known laws, scipy's distributions and a general optimiser."""

import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import optimize, stats

import mortkit
from mortkit import MortkitError, MortkitWarning, Observations

TRUE = {
    "gompertz": {"a": 3e-5, "b": 0.1},
    "makeham": {"a": 2e-5, "b": 0.105, "c": 8e-4},
    "kannisto": {"a": 1e-5, "b": 0.11},
    "siler": {"a": 0.04, "b": 0.9, "c": 1e-3, "d": 4e-5, "e": 0.095},
    "steffensen": {"k": 0.06, "lam": 1.5, "c": 1e-3, "a": 4e-5, "b": 0.095},
    "thiele": {"a": 0.04, "b": 0.7, "c": 2e-3, "m": 26, "s": 9, "f": 6e-5, "g": 0.09},
    "frechet": dict(mortkit.curve("frechet-swiss-cubic").parameters) | {"c4": 0, "c5": 0, "c6": 0},
    "heligman-pollard": dict(
        zip("ABCDEFGH", [4e-3, 0.1, 0.15, 1.5e-3, 6, 24, 6e-5, 1.1], strict=True)
    ),
}
ADULT = ["gompertz", "makeham", "kannisto"]
AGE = np.arange(30, 91)
EXPOSURE = np.linspace(2e4, 2e3, AGE.size)


def made_by(name, edges, radix=1e6):
    """The deaths and person-years of a cohort that follows the law exactly."""
    curve, ages = mortkit.law(name)(**TRUE[name]), np.arange(edges[0], edges[-1])
    rate = curve.cumulative_hazard(ages + 1, ages)
    deaths = radix * curve.survival(ages, ages[0]) * curve.q(ages)
    starts = np.subtract(edges[:-1], edges[0])
    return Observations(
        edges[:-1],
        width=np.diff(edges),
        deaths=np.add.reduceat(deaths, starts),
        exposure=np.add.reduceat(deaths / rate, starts),
    )


def mean_hazard(a, b, c=0.0):
    return a / b * (np.exp(b * (AGE + 1)) - np.exp(b * AGE)) + c


def noisy(seed=1, spread=0.0):
    generator = np.random.default_rng(seed)
    rate = mean_hazard(**TRUE["makeham"]) * np.exp(spread * generator.standard_normal(AGE.size))
    return Observations(AGE, deaths=generator.poisson(EXPOSURE * rate), exposure=EXPOSURE)


def least(loss, *extra):
    """The minimum of a loss on Gompertz's rates, by a method that shares nothing with ours."""
    found = optimize.minimize(
        lambda p: loss(mean_hazard(math.exp(p[0] - 70 * p[1]), p[1]), *p[2:]),
        [-3.5, 0.1, *extra],
        method="Nelder-Mead",
        options={"xatol": 1e-10, "fatol": 1e-14, "maxiter": 3000},
    )
    return found.fun, found.x


@pytest.mark.parametrize("name", TRUE)
@pytest.mark.parametrize(
    ("edges", "radix"),
    [
        (list(range(101)), 1e6),
        ([0, 1, *range(5, 101, 5)], 1e6),
        ([0, 1, 5, *range(10, 101, 10)], 1e6),
        (list(range(101)), 3.0),
    ],
    ids=["single ages", "five years", "ten years", "counts below one"],
)
def test_a_known_law_is_recovered(name, edges, radix):
    fit = mortkit.fit(name, made_by(name, edges, radix))
    assert fit.converged
    assert fit.parameters == pytest.approx(TRUE[name], rel=1e-4, abs=1e-6 * (name == "frechet"))


@pytest.mark.parametrize("name", ADULT)
@pytest.mark.parametrize("step", [1, 5, 10])
def test_a_table_that_starts_at_40_gives_parameters_from_birth(name, step):
    fit = mortkit.fit(name, made_by(name, list(range(40, 101, step))))
    assert fit.parameters == pytest.approx(TRUE[name], rel=1e-5)


@pytest.mark.parametrize("measure", ["mx", "qx", "lx", "dx", "initial_exposure"])
def test_every_measure_gives_the_same_law_by_its_own_fitter(measure):
    mx = mean_hazard(**TRUE["makeham"])
    qx, lx = -np.expm1(-mx), 1e5 * np.exp(mx - np.cumsum(mx))
    columns = {
        "mx": {"mx": mx},
        "qx": {"qx": qx},
        "lx": {"lx": lx},
        "dx": {"dx": -np.diff(lx, append=0)},
        "initial_exposure": {"deaths": lx * qx, "initial_exposure": lx},
    }[measure]
    fit = mortkit.fit("makeham", Observations(AGE, **columns))
    assert fit.fitter == ("binomial" if "deaths" in columns else "least-squares")
    assert fit.parameters == pytest.approx(TRUE["makeham"], rel=1e-6)


@given(st.floats(2e-6, 3e-4), st.floats(0.06, 0.13), st.floats(1e-4, 1e-2), st.floats(1, 1e7))
@settings(max_examples=25)
def test_makeham_is_recovered_at_any_level_and_size(a, b, c, size):
    data = Observations(AGE, deaths=size * mean_hazard(a, b, c), exposure=[size] * AGE.size)
    assert mortkit.fit("makeham", data).parameters == pytest.approx({"a": a, "b": b, "c": c}, 1e-4)


def test_the_poisson_likelihood_and_criteria_are_the_true_ones():
    data = noisy()
    fit = mortkit.fit("gompertz", data)
    best, _ = least(lambda m: -stats.poisson.logpmf(data.deaths, EXPOSURE * m).sum())
    saturated = stats.poisson.logpmf(data.deaths, data.deaths).sum()
    assert fit.log_likelihood == pytest.approx(-best)
    assert fit.deviance == pytest.approx(2 * (saturated + best))
    assert (fit.aic, fit.bic) == pytest.approx((4 + 2 * best, 2 * math.log(61) + 2 * best))


def test_the_binomial_likelihood_is_the_true_one():
    deaths, lives = noisy().deaths, EXPOSURE.round()
    fit = mortkit.fit("gompertz", Observations(AGE, deaths=deaths, initial_exposure=lives))
    best, _ = least(lambda m: -stats.binom.logpmf(deaths, lives, -np.expm1(-m)).sum())
    assert fit.log_likelihood == pytest.approx(-best)


def test_the_negative_binomial_estimates_its_overdispersion():
    data = noisy(spread=0.15)

    def loss(m, log_size):
        size = math.exp(log_size)
        return -stats.nbinom.logpmf(data.deaths, size, size / (size + EXPOSURE * m)).sum()

    best, found = least(loss, 3.0)
    fit = mortkit.fit("gompertz", data, fitter="negative-binomial")
    assert fit.log_likelihood == pytest.approx(-best)
    assert fit.nuisance["alpha"] == pytest.approx(math.exp(-found[2]), rel=1e-3)
    assert fit.aic == pytest.approx(6 + 2 * best)


@pytest.mark.parametrize(
    ("fitter", "weights", "loss"),
    [
        ("least-squares", None, lambda o, m: np.log(m / o) ** 2),
        ("least-squares", "exposure", lambda o, m: EXPOSURE * np.log(m / o) ** 2),
        ("least-squares", AGE / 10, lambda o, m: AGE / 10 * np.log(m / o) ** 2),
        ("relative-error", None, lambda o, m: (1 - m / o) ** 2),
        ("chi-square", None, lambda o, m: (o - m) ** 2 / o),
        ("plain-error", None, lambda o, m: (o - m) ** 2),
        ("absolute-error", None, lambda o, m: np.abs(o - m)),
    ],
)
def test_each_loss_is_minimised(fitter, weights, loss):
    data = noisy()
    best, _ = least(lambda m: loss(data.deaths / EXPOSURE, m).sum())
    fit = mortkit.fit("gompertz", data, fitter=fitter, weights=weights)
    assert fit.deviance == pytest.approx(best, rel=1e-5)


def test_least_squares_has_the_standard_errors_of_a_regression():
    data = noisy()
    fit = mortkit.fit("gompertz", data, fitter="least-squares")
    line = stats.linregress(AGE, np.log(data.deaths / EXPOSURE))
    assert (fit.parameters["b"], fit.standard_errors["b"]) == pytest.approx(
        (line.slope, line.stderr)
    )


def test_zero_deaths_are_data_and_zero_exposure_is_not():
    data = Observations([0, 1, 2, 3], deaths=[0, 6, 0, 0], exposure=[100, 100, 100, 0])
    fit = mortkit.fit("exponential", data)
    assert fit.parameters["a"] == pytest.approx(0.02)
    assert fit.standard_errors["a"] == pytest.approx(math.sqrt(6) / 300)
    assert fit.left_out == {"zero exposure": 1}


def test_an_open_interval_stays_out_unless_asked_for():
    data = Observations([70, 80], width=[10, math.inf], deaths=[10, 50], exposure=[100, 100])
    rates = [
        mortkit.fit("exponential", data, include_open=o).parameters["a"] for o in (False, True)
    ]
    assert rates == pytest.approx([0.1, 0.3])


def test_a_fixed_parameter_is_held_and_not_counted():
    held, smaller = (
        mortkit.fit("makeham", noisy(), fixed={"c": 0}),
        mortkit.fit("gompertz", noisy()),
    )
    assert held.aic == pytest.approx(smaller.aic)
    assert math.isnan(held.standard_errors["c"])


def test_a_parameter_on_its_bound_says_so_and_has_no_error():
    fit = mortkit.fit("makeham", noisy(), bounds={"b": (0, 0.09)})
    assert fit.parameters["b"] == 0.09
    assert math.isnan(fit.standard_errors["b"])
    assert "b sits on its upper bound" in fit.warnings[0]


def test_a_poor_start_does_no_harm():
    fit = mortkit.fit("makeham", noisy(), start={"a": 0.5, "b": 0.001})
    assert fit.deviance == pytest.approx(mortkit.fit("makeham", noisy()).deviance)


def test_parameters_that_the_data_cannot_tell_apart_have_no_errors():
    law = mortkit.Law(
        name="twice",
        hazard=lambda x, a, k, b: a * k * np.exp(b * x),
        parameters={
            n: mortkit.Parameter(v, lower=0) for n, v in (("a", 1e-4), ("k", 1), ("b", 0.1))
        },
    )
    errors = mortkit.fit(law, noisy()).standard_errors
    assert np.isnan([errors["a"], errors["k"]]).all()
    assert errors["b"] == pytest.approx(mortkit.fit("gompertz", noisy()).standard_errors["b"], 1e-4)


def test_a_fit_that_does_not_converge_warns():
    # The derivative has the wrong sign, so no step helps.
    law = mortkit.Law(
        name="misled",
        hazard=lambda x, a: a,
        derivatives=lambda x, a: {"a": -1.0},
        parameters={"a": mortkit.Parameter(1e-3, lower=0)},
    )
    with pytest.warns(MortkitWarning, match="did not converge"):
        assert not mortkit.fit(law, noisy()).converged


def test_the_curve_warns_outside_the_fitted_ages():
    with pytest.warns(MortkitWarning, match="fitted to ages 30-90"):
        mortkit.fit("makeham", noisy()).curve.q(91)


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"ages": (30, 31)}, "3 parameters to estimate"),
        ({"ages": (0, 10)}, "selects nothing"),
        ({"ages": (90, 30)}, "younger age first"),
        ({"fixed": {"z": 1}}, "fixed names 'z'"),
        ({"start": {"a": -1}}, "outside its bounds"),
        ({"bounds": {"b": (1, 0)}}, "lower first"),
        ({"weights": [1, 2]}, "weights has 2 values"),
        ({"weights": "exposure"}, "by their exposure already"),
        ({"fitter": "poison"}, "Did you mean poisson"),
        ({"degree": 3}, "option 'degree'"),
    ],
)
def test_bad_arguments_are_named(keywords, message):
    with pytest.raises(MortkitError, match=message):
        mortkit.fit("makeham", noisy(), **keywords)


def test_a_population_with_no_deaths_fails_alone():
    empty = Observations(AGE, deaths=0 * AGE, exposure=EXPOSURE)
    with pytest.raises(MortkitError, match="no deaths at ages 30 to 90"):
        mortkit.fit("makeham", empty)
    first, failed, last = mortkit.fit_many("makeham", [noisy(1), empty, noisy(2)])
    assert "no deaths" in failed.error
    assert [first, last] == [mortkit.fit("makeham", noisy(seed)) for seed in (1, 2)]
