"""Carriere's mixtures of three survivor curves."""

from typing import Any

import numpy as np

from mortkit import CrudeRates, Law, Parameter, Value, mixture
from mortkit_laws_wholelife._stages import stages
from mortkit_laws_wholelife._terms import HUMP_AGE, ageing


def _weibull(x: Value, s1: Value, k1: Value) -> Value:
    return (x / s1) ** k1


def _inverse_weibull(x: Value, s2: Value, k2: Value) -> Value:
    return -np.expm1(-((x / s2) ** -k2))


def _inverse_gompertz(x: Value, m2: Value, s2: Value) -> Value:
    return -np.expm1(-np.exp(-(x - m2) / s2))


_CHILDHOOD = Law(
    name="weibull",
    cumulative_hazard=_weibull,
    parameters={
        "s1": Parameter(2, lower=0, meaning="scale of childhood deaths, in years"),
        "k1": Parameter(0.4, 0, 10, meaning="their shape"),
    },
)
_SHARES = {"w1": 0.05, "w2": 0.02}


def _starts(rates: CrudeRates, humps: list[dict[str, float]]) -> list[dict[str, Any]]:
    seen = stages(rates)
    w1 = np.minimum(seen.infant + 6 * seen.child, 0.6)
    base = {"w1": w1, "s1": 1.5, "k1": 0.45, "a": seen.level, "b": seen.slope}
    return [
        {**base, **hump, "w2": np.minimum(years * seen.youth, 0.3)}
        for hump, years in zip(humps, (12, 40), strict=True)
    ]


carriere = mixture(
    {
        "childhood": _CHILDHOOD,
        "youth": Law(
            name="inverse-weibull",
            survivors=_inverse_weibull,
            parameters={"s2": HUMP_AGE, "k2": Parameter(4, 1.5, 50, meaning="its narrowness")},
        ),
        "senescent": ageing,
    },
    weights=_SHARES,
    name="carriere",
    title="A mixture of Weibull, inverse Weibull and Gompertz",
    author="Carriere",
    year=1992,
    formula="l = w1 exp(−(x/s1)^k1) + w2 (1 − exp(−(x/s2)^(−k2))) "
    "+ (1 − w1 − w2) exp(−a(e^(bx) − 1)/b)",
    start=lambda rates: _starts(rates, [{"s2": 21, "k2": 6}, {"s2": 35, "k2": 3}]),
    notes="The inverse Weibull part dies out very slowly, so the hazard falls at extreme ages. "
    "k2 stays above 1.5: below that the part is no hump, and at 1 the mean life is infinite.",
)

carriere_2 = mixture(
    {
        "childhood": _CHILDHOOD,
        "youth": Law(
            name="inverse-gompertz",
            survivors=_inverse_gompertz,
            parameters={"m2": HUMP_AGE, "s2": Parameter(6, 0.5, 100, meaning="its spread")},
        ),
        "senescent": ageing,
    },
    weights=_SHARES,
    name="carriere-2",
    title="A mixture of Weibull, inverse Gompertz and Gompertz",
    author="Carriere",
    year=1992,
    formula="l = w1 exp(−(x/s1)^k1) + w2 (1 − exp(−e^(−(x − m2)/s2)))/(1 − exp(−e^(m2/s2))) "
    "+ (1 − w1 − w2) exp(−a(e^(bx) − 1)/b)",
    start=lambda rates: _starts(rates, [{"m2": 21, "s2": 4}, {"m2": 35, "s2": 13}]),
)

LAWS = [carriere, carriere_2]
