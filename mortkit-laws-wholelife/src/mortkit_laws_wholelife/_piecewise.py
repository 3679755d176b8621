"""Graduations in pieces: the practice against which Fréchet measured whole-life formulas."""

from math import inf
from typing import Any

import numpy as np

from mortkit import Array, CrudeRates, Law, Parameter, Value, splice, sum_of_hazards
from mortkit_laws_wholelife._king import king_law
from mortkit_laws_wholelife._stages import stages
from mortkit_laws_wholelife._terms import ageing, background


def _makeham_start(rates: CrudeRates) -> dict[str, Array]:
    seen = stages(rates)
    return {"a": seen.level, "b": seen.slope, "c": seen.youth / 2}


_makeham = sum_of_hazards({"senescent": ageing, "background": background}, start=_makeham_start)


def _sextic(x: Value, **c: Value) -> Value:
    return sum((c[f"c{i}"] * x**i for i in range(1, 7)), np.ones(1))


def _sextic_start(rates: CrudeRates) -> list[dict[str, Any]]:
    names = [f"c{i}" for i in range(1, 7)]
    slopes, _ = rates.regress([-i * rates.age ** (i - 1) for i in range(1, 7)])
    straight = dict.fromkeys(names, 0.0) | {"c1": -1 / (1 / rates.mean() + 26)}
    return [dict(zip(names, slopes, strict=True)), straight]


french_af = splice(
    {
        "youth": Law(
            name="sextic",
            survivors=_sextic,
            parameters={
                f"c{i}": Parameter(-0.004 * (i == 1), meaning=f"coefficient of x^{i} in l")
                for i in range(1, 7)
            },
            start=_sextic_start,
        ),
        "makeham": _makeham,
    },
    at=[25],
    name="french-af",
    title="The graduation of the French AF table",
    author="Comité des compagnies d'assurances",
    year=1895,
    formula="l = 1 + c1 x + … + c6 x^6 up to 25, then μ = a e^(bx) + c",
    ages=(1, inf),
)


def _crude(x: Value, q0: Value, q1: Value, q2: Value) -> Value:
    return q0 * (x == 0) + q1 * (x == 1) + q2 * (x >= 2)


def _crude_start(rates: CrudeRates) -> dict[str, Array]:
    return {f"q{age}": -np.expm1(-rates.between(age, age + 1).mean()) for age in range(3)}


def _cubic(x: Value, k0: Value, k1: Value, k2: Value, k3: Value) -> Value:
    return k0 + k1 * x + k2 * x**2 + k3 * x**3


def _cubic_start(rates: CrudeRates) -> dict[str, Any]:
    return {"k0": -np.expm1(-rates.mean()), "k1": 0.0, "k2": 0.0, "k3": 0.0}


swiss_rav = splice(
    {
        "crude": Law(
            name="crude",
            q=_crude,
            parameters={
                f"q{age}": Parameter(q, 0, 1, ages=(age, age + 1), meaning=f"q at age {age}")
                for age, q in enumerate([0.03, 0.006, 0.004])
            },
            start=_crude_start,
        ),
        "cubic": Law(
            name="cubic",
            q=_cubic,
            parameters={
                f"k{i}": Parameter(k, meaning=f"coefficient of x^{i} in q")
                for i, k in enumerate([5e-3, -8e-4, 5e-5, -1e-6])
            },
            start=_cubic_start,
        ),
        "king": king_law(12, 42),
        "makeham": _makeham,
    },
    at=[3, 12, 40],
    name="swiss-rav",
    jumps=True,
    title="The graduation of the Swiss RAV table",
    author="Société suisse d'assurances générales",
    formula="q = q0, q1, q2 up to 3; k0 + k1 x + k2 x² + k3 x³ up to 12; King's interpolation "
    "through p12, p17 … p42 up to 40; then μ = a e^(bx) + c",
    notes="The pivotal values are estimated with the other parameters, so that all are counted. "
    "king_graduation gives them by King's own formula.",
)

LAWS = [french_af, swiss_rav]
