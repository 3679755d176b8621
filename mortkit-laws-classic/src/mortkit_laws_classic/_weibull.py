"""Weibull's law, and the inverse laws that Carriere uses for youth.

Weibull's hazard is a power of age. The inverse Weibull hazard rises to a peak and falls, and the
inverse Gompertz hazard rises to a plateau. Each is written as its cumulative hazard or its
survivors, from which the core derives the hazard.
"""

from math import inf

import numpy as np

from mortkit import Array, CrudeRates, Law, Parameter, Value


def _weibull(x: Value, s: Value, k: Value) -> Value:
    return (x / s) ** k


def _weibull_start(rates: CrudeRates) -> dict[str, Array]:
    (level, slope), _ = rates.regress([1, np.log(rates.age)], log=True)
    k = np.maximum(slope + 1, 0.1)
    return {"s": np.exp((np.log(k) - level) / k), "k": k}


weibull = Law(
    name="weibull",
    title="Hazard as a power of age",
    author="Weibull",
    year=1939,
    formula="H = (x/s)^k",
    ages=(20, inf),
    cumulative_hazard=_weibull,
    parameters={
        "s": Parameter(80, lower=0, meaning="the age that 1/e of those born reach"),
        "k": Parameter(7, lower=0, meaning="shape: the hazard rises if k > 1, and falls if k < 1"),
    },
    start=_weibull_start,
)


def _inverse_weibull(x: Value, s: Value, k: Value) -> Value:
    return -np.expm1(-((x / s) ** -k))


def _inverse_weibull_start(rates: CrudeRates) -> list[dict[str, Array | float]]:
    # With u = (x/s)^(−k), the hazard at x is about k u e^(−u)/x, and u is near −ln(x μ).
    middle = rates.age.mean()
    u = np.maximum(-np.log(middle * rates.mean()), 0.5)
    return [{"s": middle * u ** (1 / k), "k": k} for k in (0.3, 1.0)]


inverse_weibull = Law(
    name="inverse-weibull",
    title="A hazard that rises to a peak and then falls",
    author="Carriere",
    year=1992,
    formula="l = 1 − exp(−(x/s)^(−k))",
    ages=(10, 40),
    survivors=_inverse_weibull,
    parameters={
        "s": Parameter(300, lower=0, meaning="the age by which 1/e of those born have died"),
        "k": Parameter(0.55, lower=0, meaning="shape: how closely deaths gather"),
    },
    start=_inverse_weibull_start,
)


def _inverse_gompertz(x: Value, m: Value, s: Value) -> Value:
    return -np.expm1(-np.exp(-(x - m) / s))


def _inverse_gompertz_start(rates: CrudeRates) -> list[dict[str, Array | float]]:
    # With u = e^(−(x − m)/s), the hazard at x is about u e^(−u)/s.
    return [
        {"m": rates.age.mean() + s * np.log(np.maximum(1 - np.log(s * rates.mean()), 1)), "s": s}
        for s in (30.0, 100.0)
    ]


inverse_gompertz = Law(
    name="inverse-gompertz",
    title="A hazard that rises to a plateau",
    author="Carriere",
    year=1992,
    formula="l ∝ 1 − exp(−e^(−(x − m)/s))",
    ages=(10, 40),
    survivors=_inverse_gompertz,
    parameters={
        "m": Parameter(120, meaning="modal age at death"),
        "s": Parameter(70, lower=0, meaning="spread; the hazard levels off at 1/s"),
    },
    start=_inverse_gompertz_start,
)

LAWS = [weibull, inverse_weibull, inverse_gompertz]
