"""Geometric ageing that slows at the oldest ages.

Each law divides Gompertz's hazard by a term that grows with it, so that the hazard levels off, or
under Martinelle's law rises more slowly. Most name a smaller law in `contains`, with the parameters
that give its curve, and their search starts from its best fit.
"""

from math import inf
from typing import Any

import numpy as np

from mortkit import Array, CrudeRates, Law, Parameter, Value
from mortkit_laws_classic import _gompertz
from mortkit_laws_classic._gompertz import ADULT, LEVEL, SLOPE, gompertz, makeham, plus_background


def _kannisto(x: Value, a: Value, b: Value) -> Value:
    return a * np.exp(b * x) / (1 + a * np.exp(b * x))


def _kannisto_integral(x: Value, a: Value, b: Value) -> Value:
    return np.log1p(a / (1 + a) * np.expm1(b * x)) / b


def _kannisto_start(rates: CrudeRates) -> dict[str, Array]:
    a, b = rates.log_line(rates.rate / (1 - np.minimum(rates.rate, 0.7)))
    rising = b > 1e-3
    return {"a": np.where(rising, a, rates.mean()), "b": np.where(rising, b, 1e-3)}


kannisto = Law(
    name="kannisto",
    title="Logistic hazard that levels off at 1",
    author="Kannisto",
    year=1994,
    formula="μ = a e^(bx)/(1 + a e^(bx))",
    ages=(60, inf),
    hazard=_kannisto,
    cumulative_hazard=_kannisto_integral,
    parameters={"a": LEVEL, "b": SLOPE},
    start=_kannisto_start,
)

kannisto_makeham = plus_background(
    kannisto,
    name="kannisto-makeham",
    title="Kannisto's law and a constant hazard",
    author="Thatcher, Kannisto and Vaupel",
    year=1998,
    formula="μ = a e^(bx)/(1 + a e^(bx)) + c",
)


def _slowed(integral: Value, strength: Value) -> Value:
    """ln(1 + strength × integral)/strength, by its series where the strength vanishes."""
    z = strength * integral
    return integral * np.where(np.abs(z) < 1e-5, 1 - z / 2 + z**2 / 3, np.log1p(z) / z)


def _beard(x: Value, a: Value, b: Value, k: Value) -> Value:
    return a * np.exp(b * x) / (1 + k * a * np.exp(b * x))


def _beard_integral(x: Value, a: Value, b: Value, k: Value) -> Value:
    return _slowed(_gompertz.integral(x, a / (1 + k * a), b), k * b)


beard = Law(
    name="beard",
    title="Logistic hazard with a free plateau",
    author="Beard",
    year=1959,
    formula="μ = a e^(bx)/(1 + k a e^(bx))",
    ages=ADULT,
    hazard=_beard,
    cumulative_hazard=_beard_integral,
    parameters={
        "a": LEVEL,
        "b": SLOPE,
        "k": Parameter(0.5, lower=0, log=False, meaning="the hazard levels off at 1/k"),
    },
    contains=[(gompertz, lambda **p: {**p, "k": 0.0}), (kannisto, lambda **p: {**p, "k": 1.0})],
)

beard_makeham = plus_background(
    beard,
    name="beard-makeham",
    title="Beard's law and a constant hazard",
    author="Beard",
    year=1971,
    formula="μ = a e^(bx)/(1 + k a e^(bx)) + c",
    contains=[
        (makeham, lambda **p: {**p, "k": 0.0}),
        (kannisto_makeham, lambda **p: {**p, "k": 1.0}),
    ],
)


def _gamma_gompertz(x: Value, a: Value, b: Value, g: Value) -> Value:
    return a * np.exp(b * x) / (1 + a * g / b * np.expm1(b * x))


def _gamma_gompertz_integral(x: Value, a: Value, b: Value, g: Value) -> Value:
    return _slowed(_gompertz.integral(x, a, b), g)


def _beard_as_gamma(a: Array, b: Array, k: Array, **others: Array) -> dict[str, Array]:
    return {"a": a / (1 + k * a), "b": b, "g": k * b, **others}


gamma_gompertz = Law(
    name="gamma-gompertz",
    title="Gompertz's law with gamma frailty",
    author="Vaupel, Manton and Stallard",
    year=1979,
    formula="μ = a e^(bx)/(1 + (a g/b)(e^(bx) − 1))",
    ages=ADULT,
    hazard=_gamma_gompertz,
    cumulative_hazard=_gamma_gompertz_integral,
    parameters={
        "a": LEVEL,
        "b": SLOPE,
        "g": Parameter(0.05, lower=0, log=False, meaning="variance of frailty at birth"),
    },
    contains=[(beard, _beard_as_gamma)],
)

gamma_makeham = plus_background(
    gamma_gompertz,
    name="gamma-makeham",
    title="Makeham's law with gamma frailty",
    author="Vaupel, Manton and Stallard",
    year=1979,
    formula="μ = a e^(bx)/(1 + (a g/b)(e^(bx) − 1)) + c",
    contains=[(beard_makeham, _beard_as_gamma)],
)

_LEVELLING = Parameter(2e-5, lower=0, meaning="strength of the slowing at old ages")


def _perks(x: Value, a: Value, b: Value, c: Value, d: Value, k: Value) -> Value:
    return (a + b * c**x) / (k * c**-x + 1 + d * c**x)


def _beard_as_perks(a: Array, b: Array, k: Array, c: Array) -> dict[str, Array]:
    return {"a": c, "b": a * (1 + k * c), "c": np.exp(b), "d": k * a}


perks = Law(
    name="perks",
    title="Makeham's law over a logistic denominator",
    author="Perks",
    year=1932,
    formula="μ = (a + b c^x)/(k c^(−x) + 1 + d c^x)",
    ages=ADULT,
    hazard=_perks,
    parameters={
        "a": _gompertz.BACKGROUND,
        "b": LEVEL,
        "c": Parameter(1.1, lower=1, meaning="yearly ratio of senescent mortality"),
        "d": _LEVELLING,
        "k": Parameter(0, lower=0, fixed=True, meaning="lowering of the hazard at young ages"),
    },
    contains=[(beard_makeham, _beard_as_perks)],
)


def _martinelle(x: Value, a: Value, b: Value, c: Value, d: Value, k: Value) -> Value:
    growth = np.exp(b * x)
    return (a * growth + c) / (1 + d * growth) + k * growth


def _perks_as_martinelle(a: Array, b: Array, c: Array, d: Array, k: Array) -> dict[str, Any]:
    return {"a": b, "b": np.log(c), "c": a, "d": d, "k": 0.0}


def _martinelle_start(rates: CrudeRates) -> list[dict[str, Array]]:
    a, b = _gompertz.start(rates.between(rates.age.mean())).values()
    # Half of the hazard levels off, either late or early in the ages at hand.
    middles = rates.age[-1], rates.age.mean()
    return [{"a": a, "b": b, "d": np.exp(-b * middle), "k": a / 2} for middle in middles]


martinelle = Law(
    name="martinelle",
    title="Perks's law with a term that keeps rising",
    author="Martinelle",
    year=1987,
    formula="μ = (a e^(bx) + c)/(1 + d e^(bx)) + k e^(bx)",
    ages=ADULT,
    hazard=_martinelle,
    parameters={
        "a": LEVEL,
        "b": SLOPE,
        "c": _gompertz.BACKGROUND,
        "d": _LEVELLING,
        "k": Parameter(1e-5, lower=0, meaning="level of the part that does not slow"),
    },
    start=_martinelle_start,
    contains=[(perks, _perks_as_martinelle)],
)

LAWS = [
    kannisto,
    kannisto_makeham,
    beard,
    beard_makeham,
    gamma_gompertz,
    gamma_makeham,
    perks,
    martinelle,
]
