"""De Beer and Janssen's model of the compression and delay of mortality."""

from typing import Any

import numpy as np

from mortkit import CrudeRates, Law, Parameter, Value
from mortkit_laws_wholelife._annual_terms import CHILDHOOD, childhood_start, only
from mortkit_laws_wholelife._stages import stages


def _logistic(b: Value, years: Value, g: Value = 1.0) -> Value:
    return 1 / (np.exp(-b * years) / b + 1 / g)


def _code(
    x: Value,
    A: Value,
    B: Value,
    a: Value,
    m: Value,
    b1: Value,
    b2: Value,
    b3: Value,
    M: Value,
    h: Value,
    g: Value,
) -> Value:
    # Each piece adds what it gains over its own ages, which makes the whole continuous.
    z = x - M
    adult = _logistic(b1, np.minimum(z, -h))
    middle = _logistic(b2, np.minimum(np.maximum(z, -h), 0.0)) - _logistic(b2, -h)
    old = _logistic(b3, np.maximum(z, 0.0), g) - _logistic(b3, 0.0, g)
    return A / (x + B) + a / (1 + np.exp(m - x)) + adult + middle + old


def _start(rates: CrudeRates) -> list[dict[str, Any]]:
    seen = stages(rates)
    mode = np.clip(np.log(seen.slope / seen.level) / seen.slope, 55, 100)
    slopes = dict.fromkeys(("b1", "b2", "b3"), seen.slope)
    base = {**childhood_start(rates), "a": seen.hump, **slopes}
    # In the 1700s and 1800s the best fit often has a slow middle age that ends early.
    early = {"b1": 0.11, "b2": 0.03, "b3": 0.063, "M": 59}
    return [
        *({**base, "M": mode + shift} for shift in (0, -4, -8, 3)),
        base | early,
        base | early | {"M": 56},
    ]


def _slope(ages: str) -> Parameter:
    return Parameter(0.1, 1e-3, 1, meaning=f"rate of ageing {ages}")


code = Law(
    name="code",
    title="CoDe: three logistic slopes about the modal age at death",
    author="de Beer and Janssen",
    year=2016,
    formula="q = A/(x + B) + a/(1 + e^(m − x)) + L(b1, 1) up to M − h, L(b2, 1) + c1 up to M, "
    "L(b3, g) + c2 after; L(b, g) = b e^(b(x − M))/(1 + b e^(b(x − M))/g)",
    q=_code,
    parameters={
        **only(CHILDHOOD, "AB"),
        "a": Parameter(5e-4, 0, 1, log=False, meaning="background mortality of adults"),
        "m": Parameter(16, 8, 30, fixed=True, meaning="age at which half of it has arrived"),
        "b1": _slope("up to M − h"),
        "b2": _slope("from M − h to M"),
        "b3": _slope("after M"),
        "M": Parameter(82, 30, 120, meaning="about the modal age at death"),
        "h": Parameter(30, 5, 60, fixed=True, meaning="years of middle age, which end at M"),
        "g": Parameter(0.7, 0.2, 1, fixed=True, meaning="about the level at which q settles"),
    },
    start=_start,
    notes="c1 and c2 make q continuous. The paper's equation could not be checked. Its abstract "
    "bears out the ten parameters, the three slopes and the modal age, and the Osier library's "
    "account of an earlier version bears out A/(x + B) and L. The form of the step and the "
    "values at which m, h and g are held are unchecked; free= estimates them.",
)

LAWS = [code]
