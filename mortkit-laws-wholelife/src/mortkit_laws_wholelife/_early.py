"""The first attempts at one formula for the whole of life."""

from math import log
from typing import Any

import numpy as np

from mortkit import Array, CrudeRates, Law, Parameter, Published, Value
from mortkit_laws_wholelife._stages import stages


def _lambert(x: Value, A: Value, a: Value, m: Value, h: Value, k: Value) -> Value:
    return A * (1 - x / a) ** 2 + m * (np.exp(-x / h) - np.exp(-x / k))


def _lambert_start(rates: CrudeRates) -> list[dict[str, Any]]:
    a = max(rates.age[-1] + rates.width[-1] + 3, 100)
    slight = [{"a": a, "m": -0.1 * k / a, "h": 2 * k, "k": k} for k in (2, 10)]
    # Lambert's own shape; then two in which the correction undoes the parabola's early fall.
    shapes = (a, -0.6, 13.7, 2.4), (150, -20, 44.6, 45.9), (785, -20, 1000, 705)
    return slight + [dict(zip("amhk", shape, strict=True)) for shape in shapes]


lambert = Law(
    name="lambert",
    title="A parabola corrected for childhood",
    author="Lambert",
    year=1772,
    formula="l = A(1 − x/a)² + m(e^(−x/h) − e^(−x/k))",
    survivors=_lambert,
    limit=lambda a, **others: a,
    parameters={
        "A": Parameter(1, lower=0, fixed=True, meaning="the radix"),
        "a": Parameter(115, 0, 1000, meaning="the age at which the parabola reaches 0"),
        # As h nears k, m runs away and only their product is fixed.
        "m": Parameter(-0.4, -20, 20, meaning="size of the correction; negative for h > k"),
        "h": Parameter(12, 0, 1000, meaning="years over which the correction fades"),
        "k": Parameter(2.5, 0, 1000, meaning="years over which the correction sets in"),
    },
    start=_lambert_start,
)


def _edmonds(x: Value, a: Value, r1: Value, r2: Value, r3: Value, t1: Value, t2: Value) -> Value:
    childhood, adult, old = np.minimum(x, t1), np.clip(x, t1, t2) - t1, np.maximum(x - t2, 0)
    return a * r1**childhood * r2**adult * r3**old


def _geometric(years: Value, ratio: Value) -> Value:
    """The integral of ratio^t over these years, by its series where the ratio is near 1."""
    z = years * np.log(ratio)
    return years * np.where(np.abs(z) < 1e-5, 1 + z / 2 + z**2 / 6, np.expm1(z) / z)


def _edmonds_integral(
    x: Value, a: Value, r1: Value, r2: Value, r3: Value, t1: Value, t2: Value
) -> Value:
    childhood = _geometric(np.minimum(x, t1), r1)
    adult = r1**t1 * _geometric(np.minimum(np.maximum(x, t1), t2) - t1, r2)
    old = r1**t1 * r2 ** (t2 - t1) * _geometric(np.maximum(x - t2, 0), r3)
    return a * (childhood + adult + old)


def _edmonds_start(rates: CrudeRates) -> dict[str, Array]:
    seen = stages(rates)
    r1, at_55 = (seen.floor / seen.infant) ** (1 / 9), seen.level * np.exp(55 * seen.slope)
    return {
        "a": seen.infant,
        "r1": r1,
        "r2": (at_55 / seen.floor) ** (1 / 46),
        "r3": np.exp(seen.slope),
    }


def _isely() -> dict[str, float]:
    """Isely prints no level. This one leaves Deparcieux's 12 survivors at 90 of 890 at 30."""
    ratios = {"r1": 0.8, "r2": 1.025, "r3": 1.081, "t1": 10.0, "t2": 50.0}
    with np.errstate(invalid="ignore"):
        at_30, at_90 = _edmonds_integral(np.array([30.0, 90.0]), 1.0, **ratios)
    return {"a": log(890 / 12) / float(at_90 - at_30), **ratios}


edmonds = Law(
    name="edmonds",
    title="A geometric hazard in each of three periods",
    author="Edmonds",
    year=1832,
    formula="μ = a r1^x up to t1, then times r2 each year up to t2, then times r3 each year",
    hazard=_edmonds,
    cumulative_hazard=_edmonds_integral,
    parameters={
        "a": Parameter(0.15, lower=0, meaning="hazard at birth"),
        "r1": Parameter(0.676, lower=0, meaning="yearly ratio in childhood"),
        "r2": Parameter(1.0297, lower=0, meaning="yearly ratio in adult life"),
        "r3": Parameter(1.07969, lower=0, meaning="yearly ratio in old age"),
        "t1": Parameter(9, 0.5, 25, fixed=True, meaning="end of childhood"),
        "t2": Parameter(55, 25, 90, fixed=True, meaning="start of old age"),
    },
    start=_edmonds_start,
    notes="The rough values are Edmonds's ratios and breaks for England. Isely, who reports "
    "them, prints no level, so they make no ready curve. The level of his own curve is set to "
    "match Deparcieux's survivors from 30 to 90.",
    published={
        "isely-deparcieux": Published(_isely(), "Isely, 1889: Deparcieux's table", ages=(3, 90))
    },
)

LAWS = [lambert, edmonds]
