"""Terms for the rate of the year from age x, −ln p, of which the laws of stages are made.

A rate for the whole first year is freer than the integral of a hazard that falls as steeply.
"""

from collections.abc import Callable
from typing import Any

import attrs
import numpy as np

from mortkit import Array, CrudeRates, Parameter, Value

# Chosen once, on national series, and printed in each formula that holds them.
ONSET, BREADTH = 17, 24

CHILDHOOD = {
    "A": Parameter(3e-3, lower=0, meaning="level of childhood mortality, about the rate at age 1"),
    "B": Parameter(0.08, 1e-12, 100, meaning="shift that sets infant mortality apart"),
    "C": Parameter(1, 0, 10, log=False, meaning="power of age by which childhood mortality falls"),
    "k": Parameter(
        0.03, -0.06, 2, meaning="its further yearly fall; below 0 it lasts into adult life"
    ),
}
# The narrow ranges keep each term to its own stage of life, and rule out many false optima.
YOUTH = {
    "h": Parameter(8e-4, lower=0, meaning="height of the risk that arrives in youth"),
    "m": Parameter(ONSET, 14, 22, meaning="age at which half of that risk has arrived"),
    "f": Parameter(1, 0, 6, log=False, meaning="power of age by which that risk then fades"),
}
BRISK_YOUTH = {"j": Parameter(0.015, lower=0, meaning="the risk that arrives in youth, times age")}
AGEING = {
    "a": Parameter(2e-5, lower=0, meaning="level of senescent mortality, projected back to birth"),
    "b": Parameter(0.105, lower=1e-9, log=False, meaning="rate of ageing"),
    "d": Parameter(-0.2, -2, 4, meaning="log of the ratio to steady ageing, at the bend"),
    "u": Parameter(68, 15, 85, log=False, meaning="age at the middle of the bend"),
    "w": Parameter(BREADTH, 10, 32, meaning="years from there to where 1/e of the bend is left"),
}


def childhood(x: Value, A: Value, B: Value, C: Value = None, k: Value = None) -> Value:
    level = A if k is None else A * np.exp(-k * x)
    return level / (x + B) if C is None else level * (x + B) ** -C


def youth(x: Value, h: Value, m: Value = ONSET, f: Value = 1) -> Value:
    return h * ((x / m) ** (12 - f) / (1 + (x / m) ** 12))


def brisk_youth(x: Value, j: Value) -> Value:
    return j / (x + np.exp(20 - x))


def ageing(x: Value, a: Value, b: Value, d: Value, u: Value, w: Value = BREADTH) -> Value:
    return 1 / (1 + np.exp(-b * x - d * np.exp(-(((x - u) / w) ** 2))) / a)


def anchored_ageing(x: Value, b: Value, d: Value, u: Value) -> Value:
    return 1 / (1 + np.exp(b * (100 - x) - d * np.exp(-(((x - u) / BREADTH) ** 2))))


@attrs.frozen
class AsProbability:
    """The q of a law that is written for the rate of the year."""

    rate: Callable[..., Value]

    def __call__(self, x: Value, **values: Value) -> Value:
        return -np.expm1(-self.rate(x, **values))


def only(parameters: dict[str, Parameter], names: str) -> dict[str, Parameter]:
    return {name: parameters[name] for name in names}


def childhood_start(rates: CrudeRates) -> dict[str, Array]:
    """A/(x + B) through the rates of the first year and of about age 2."""
    infant, child = rates.between(0, 1).mean(), rates.between(1, 4).mean()
    A = 1.8 * child
    return {"A": A, "B": np.clip(A / infant, 1e-3, 3)}


def logistic_start(rates: CrudeRates) -> dict[str, Array]:
    a, b = rates.log_line(rates.rate / (1 - np.minimum(rates.rate, 0.7)))
    rising = b > 1e-3
    return {"a": np.where(rising, a, rates.mean()), "b": np.where(rising, b, 1e-3)}


def bend_starts(rates: CrudeRates) -> list[dict[str, Any]]:
    """A hollow in later life and a hump before it look much alike, and each is an optimum."""
    steady = logistic_start(rates)
    bends = (-0.2, 74), (0.2, 55), (-0.3, 48), (0.5, 24), (0.1, 83)
    return [{**steady, "d": d, "u": u} for d, u in bends]


def free_bend_starts(rates: CrudeRates) -> list[dict[str, Any]]:
    usual = bend_starts(rates)
    shapes = (-0.1, 63, 11), (0.2, 44, 11), (0.8, 20, 11), (-1, 55, 30), (0.2, 83, 13)
    return [usual[0], usual[1], *({**usual[0], "d": d, "u": u, "w": w} for d, u, w in shapes)]


def anchored_starts(rates: CrudeRates) -> list[dict[str, Any]]:
    b = logistic_start(rates)["b"]
    return [{"b": b, "d": d, "u": u} for d, u in ((-0.2, 74), (0.3, 78), (-0.3, 48), (0.5, 28))]
