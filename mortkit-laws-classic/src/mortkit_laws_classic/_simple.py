"""Laws of one parameter.

Survivors that fall in a straight line, a constant hazard, and a hazard in proportion to age. They
are the shortest examples of how a law is written.
"""

from math import inf, log

import numpy as np

from mortkit import Array, CrudeRates, Law, Parameter, Published, Value


def _de_moivre(x: Value, omega: Value) -> Value:
    return 1 - x / omega


def _de_moivre_start(rates: CrudeRates) -> dict[str, Array]:
    return {"omega": rates.age[-1] + rates.width[-1] + np.minimum(0.1 / rates.mean(), 100)}


de_moivre = Law(
    name="de-moivre",
    title="Equal deaths at every age",
    author="de Moivre",
    year=1725,
    formula="l = 1 − x/omega",
    ages=(12, 85),
    survivors=_de_moivre,
    limit=lambda omega: omega,
    parameters={"omega": Parameter(100, lower=0, meaning="the age that nobody passes")},
    start=_de_moivre_start,
)


def _constant(x: Value, a: Value) -> Value:
    return a


def _constant_integral(x: Value, a: Value) -> Value:
    return a * x


exponential = Law(
    name="exponential",
    title="Constant hazard",
    author="Graunt",
    year=1662,
    formula="μ = a",
    ages=(6, inf),
    hazard=_constant,
    cumulative_hazard=_constant_integral,
    parameters={"a": Parameter(0.02, lower=0, meaning="the hazard at every age")},
    start=lambda rates: {"a": rates.mean()},
    published={
        "graunt": Published({"a": -log(5 / 8) / 10}, "Graunt, 1662: 5/8 survive each decade"),
        "hacking": Published({"a": log(2) * 6 / 70}, "Hacking's reading of Graunt: 2^(−6/7)"),
    },
)


def _linear(x: Value, b: Value) -> Value:
    return b * x


def _linear_integral(x: Value, b: Value) -> Value:
    return b * x**2 / 2


linear_hazard = Law(
    name="linear-hazard",
    title="Hazard in proportion to age",
    author="Isely",
    year=1889,
    formula="μ = b x",
    ages=(10, inf),
    hazard=_linear,
    cumulative_hazard=_linear_integral,
    parameters={"b": Parameter(4e-4, lower=0, meaning="yearly rise of the hazard")},
)

LAWS = [de_moivre, exponential, linear_hazard]
