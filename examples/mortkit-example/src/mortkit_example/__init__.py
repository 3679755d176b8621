"""A third-party plugin: a law, two fitters and a diagnostic, on the core's public names.

Its command and its file format are in `workbench`.
"""

import numpy as np

import mortkit
from mortkit import Array, Evidence, Finding, Parameter, Value


def hazard(x: Value, a: Value, b: Value, c: Value, k: Value) -> Value:
    return a * np.exp(b * x) + c * (x / 50) ** k


gompertz_power = mortkit.Law(
    name="gompertz-power",
    title="Geometric ageing and a power of age",
    formula="μ = a e^(bx) + c (x/50)^k",
    ages=(20, 100),
    hazard=hazard,
    parameters={
        "a": Parameter(2e-5, lower=0, meaning="level of senescent mortality"),
        "b": Parameter(0.1, lower=0, meaning="rate of ageing"),
        "c": Parameter(1e-3, lower=0, meaning="other mortality at age 50"),
        "k": Parameter(1, -5, 5, meaning="its power of age"),
    },
)


def geometric_hazard(x: Value, a: Value, b: Value) -> Value:
    return a * np.exp(b * x)


# Gompertz's law, for `doubling_time`. A law can be fitted without being registered.
geometric = mortkit.Law(
    name="geometric",
    hazard=geometric_hazard,
    parameters={"a": Parameter(2e-5, lower=0), "b": Parameter(0.1, lower=0)},
)


def doubling_time(curve: mortkit.Curve) -> Value:
    """The time in which the hazard of a `geometric` curve doubles."""
    return np.log(2) / curve.parameters["b"]


def root_difference(observed: Array, fitted: Array) -> Value:
    return np.sqrt(fitted) - np.sqrt(observed)


def beta_binomial(deaths: Array, lives: Array, q: Value, theta: Array) -> Value:
    """Each cell's own q is drawn from a beta law with mean q, and theta = 1/(alpha + beta)."""
    from scipy.special import betaln

    alpha, beta, survivors = q / theta, (1 - q) / theta, lives - deaths
    orders = -np.log1p(lives) - betaln(deaths + 1, survivors + 1)
    return orders + betaln(deaths + alpha, survivors + beta) - betaln(alpha, beta)


def beta_binomial_variance(lives: Array, q: Array, theta: Array) -> Value:
    return lives * q * (1 - q) * (1 + lives * theta) / (1 + theta)


def worst_age(evidence: Evidence) -> Finding:
    worst = np.argmax(np.abs(evidence.z))
    age, z = evidence.age[worst], evidence.z[worst]
    return Finding(
        f"The curve is furthest from the data at age {age:g}, by {abs(z):.1f} standard deviations.",
        statistic=z,
        details={"age": age},
    )


@mortkit.hookimpl
def mortkit_laws() -> list[mortkit.Law]:
    return [gompertz_power]


@mortkit.hookimpl
def mortkit_fitters() -> list[mortkit.Fitter]:
    likelihood = mortkit.Likelihood(
        log_probability=beta_binomial,
        variance=beta_binomial_variance,
        exposure="initial",
        nuisance={"theta": Parameter(1e-4, 1e-7, 1, meaning="spread of the true q")},
    )
    return [
        mortkit.Fitter(
            name="root-squares",
            title="Squared error of the roots of rates",
            residual=root_difference,
        ),
        mortkit.Fitter(
            name="beta-binomial", title="Overdispersed deaths among lives", likelihood=likelihood
        ),
    ]


@mortkit.hookimpl
def mortkit_diagnostics() -> list[mortkit.Diagnostic]:
    return [mortkit.Diagnostic(name="worst-age", title="The largest deviation", test=worst_age)]
