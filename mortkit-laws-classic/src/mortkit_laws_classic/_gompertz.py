"""Hazards that grow geometrically with age.

Gompertz's law is μ = a e^(bx), and its start is a straight line through the log rates. Makeham's
adds a constant. The modal forms and Strehler and Mildvan's law are the same curves with other
parameters, and Quiquet's adds more terms. Other families reuse these parameters and
`plus_background`.
"""

import functools
from math import inf, log
from typing import Any

import numpy as np

from mortkit import (
    Array,
    CrudeRates,
    Law,
    MortkitError,
    Parameter,
    Published,
    Value,
    sum_of_hazards,
)

ADULT = (20, inf)
LEVEL = Parameter(5e-5, lower=0, meaning="level of senescent mortality, projected back to birth")
# The closed forms divide by b, so it stops just short of 0.
SLOPE = Parameter(0.09, lower=1e-9, log=False, meaning="rate of ageing")
BACKGROUND = Parameter(5e-4, lower=0, log=False, meaning="hazard that does not vary with age")


def hazard(x: Value, a: Value, b: Value) -> Value:
    return a * np.exp(b * x)


def integral(x: Value, a: Value, b: Value) -> Value:
    return a / b * np.expm1(b * x)


def start(rates: CrudeRates) -> dict[str, Array]:
    a, b = rates.log_line()
    rising = b > 1e-3
    return {"a": np.where(rising, a, rates.mean()), "b": np.where(rising, b, 1e-3)}


gompertz = Law(
    name="gompertz",
    title="Geometric ageing",
    author="Gompertz",
    year=1825,
    formula="μ = a e^(bx)",
    ages=ADULT,
    hazard=hazard,
    cumulative_hazard=integral,
    parameters={"a": LEVEL, "b": SLOPE},
    start=start,
    notes="Bertrand prints 125 survivors at 80, a misprint for 128. Dormoy's l40 = 82291 comes "
    "from log r = 0.0139216, not from the rounded r = 1.03257 that he prints (82297).",
    published={
        "bertrand": Published(
            {"a": 10 ** (7.8159811 - 10) * 10 ** (8.8542146 - 10), "b": 10 ** (8.8542146 - 10)},
            "Bertrand, 1889: through the survivors at 30, 60 and 90",
        ),
        "dormoy": Published(
            {"a": -log(0.91479) * 0.0139216 * log(10), "b": 0.0139216 * log(10)},
            "Dormoy, 1878: the twenty English companies",
        ),
    },
)


def _background(x: Value, c: Value) -> Value:
    return c


def _background_integral(x: Value, c: Value) -> Value:
    return c * x


background = Law(
    name="background",
    hazard=_background,
    cumulative_hazard=_background_integral,
    parameters={"c": BACKGROUND},
)


def plus_background(law: Law, **facts: Any) -> Law:
    """Makeham's addition to a law. Its search begins at that law's best fit, with c = 0."""
    contains = [(law, lambda **values: {**values, "c": 0.0}), *facts.pop("contains", ())]
    parts = {"senescent": law, "background": background}
    return sum_of_hazards(parts, ages=law.ages, contains=contains, **facts)


def _makeham_start(rates: CrudeRates) -> dict[str, Array]:
    split = rates.age[0] + 0.5 * (rates.age[-1] - rates.age[0])
    old, young = start(rates.between(split)), rates.between(-inf, (rates.age[0] + split) / 2)
    return {**old, "c": young.mean() - hazard(young.age.mean(), **old)}


makeham = plus_background(
    gompertz,
    name="makeham",
    title="Geometric ageing and a constant hazard",
    author="Makeham",
    year=1860,
    formula="μ = a e^(bx) + c",
    start=_makeham_start,
    notes="Isely's second printing of Woolhouse's base, 1.09348, is a misprint for 1.09648.",
    published={
        "woolhouse": Published(
            {"a": -log(0.999052) * log(1.09648), "b": log(1.09648), "c": log(1.006615)},
            "Woolhouse, as given by Isely, 1889",
        )
    },
)


def _modal(x: Value, b: Value, m: Value) -> Value:
    return b * np.exp(b * (x - m))


def _modal_integral(x: Value, b: Value, m: Value) -> Value:
    return np.exp(-b * m) * np.expm1(b * x)


def _as_modal(a: Array, b: Array, **others: Array) -> dict[str, Array]:
    return {"b": b, "m": np.log(b / a) / b, **others}


gompertz_modal = Law(
    name="gompertz-modal",
    title="Gompertz's law by its modal age",
    author="Gumbel",
    year=1958,
    formula="μ = b e^(b(x − m))",
    ages=ADULT,
    hazard=_modal,
    cumulative_hazard=_modal_integral,
    parameters={"b": SLOPE, "m": Parameter(82, meaning="modal age of senescent deaths")},
    contains=[(gompertz, _as_modal)],
)

makeham_modal = plus_background(
    gompertz_modal,
    name="makeham-modal",
    title="Makeham's law by its modal age",
    author="Horiuchi and others",
    year=2013,
    formula="μ = b e^(b(x − m)) + c",
    contains=[(makeham, _as_modal)],
)


def _strehler_mildvan(x: Value, k: Value, v: Value, b: Value) -> Value:
    return k * np.exp(-v * (1 - b * x))


def _strehler_mildvan_integral(x: Value, k: Value, v: Value, b: Value) -> Value:
    return integral(x, k * np.exp(-v), v * b)


strehler_mildvan = Law(
    name="strehler-mildvan",
    title="Vitality that falls linearly",
    author="Strehler and Mildvan",
    year=1960,
    formula="μ = k exp(−v(1 − bx))",
    ages=ADULT,
    hazard=_strehler_mildvan,
    cumulative_hazard=_strehler_mildvan_integral,
    parameters={
        "k": Parameter(1, lower=0, fixed=True, meaning="frequency of stresses"),
        "v": Parameter(10, lower=0, meaning="vitality at birth, in mean stresses"),
        "b": Parameter(0.009, lower=0, meaning="yearly loss of vitality, as a share"),
    },
    contains=[(gompertz, lambda a, b: {"v": -np.log(a), "b": -b / np.log(a)})],
    notes="This is Gompertz's law again: data fix only k e^(−v) and vb, so one of k and v must "
    "be fixed. k is held at 1; to hold v instead, fix v and free k.",
)


@functools.cache
def quiquet(terms: int = 2) -> Law:
    if not 1 <= terms <= 4:
        raise MortkitError(f"quiquet has from 1 to 4 terms, not {terms}.")
    numbers = range(1, terms + 1)

    def hazards(x: Value, a: Value, **p: Value) -> Value:
        return sum((hazard(x, p[f"b{i}"], p[f"r{i}"]) for i in numbers), a)

    def integrals(x: Value, a: Value, **p: Value) -> Value:
        return sum((integral(x, p[f"b{i}"], p[f"r{i}"]) for i in numbers), a * x)

    def starts(rates: CrudeRates) -> list[dict[str, Array]]:
        base = _makeham_start(rates)
        first = {"a": base["c"] / 2, "b1": base["a"], "r1": base["b"]}
        # The newest term may fall with age, rise gently, or matter only at the oldest ages.
        tries = [(-0.1, rates.between(-inf, rates.age[0] + 5)), (0.03, rates)]
        tries.append((0.3, rates.between(rates.age[-1] - 3)))
        return [
            {**first, f"b{terms}": 0.1 * part.mean() * np.exp(-r * part.age.mean()), f"r{terms}": r}
            for r, part in (tries if terms > 1 else [])
        ] or [first]

    def from_smaller(**p: Array) -> dict[str, Any]:
        if terms > 1:
            return {**p, f"b{terms}": 0.0}
        return {"a": p["c"], "b1": p["a"], "r1": p["b"]}

    parameters = {"a": BACKGROUND}
    for i, (b, r) in zip(
        numbers, [(5e-5, 0.09), (5e-3, -0.1), (1e-12, 0.3), (1e-4, 0.03)], strict=False
    ):
        parameters[f"b{i}"] = Parameter(b, lower=0, meaning=f"level of term {i}")
        parameters[f"r{i}"] = Parameter(r, -1, 1, meaning=f"growth of term {i}")
    return Law(
        name="quiquet",
        title="A constant and several geometric terms",
        author="Quiquet",
        year=1893,
        formula="μ = a + " + " + ".join(f"b{i} e^(r{i} x)" for i in numbers),
        ages=(15, 70),
        hazard=hazards,
        cumulative_hazard=integrals,
        parameters=parameters,
        start=starts,
        contains=[(quiquet(terms - 1) if terms > 1 else makeham, from_smaller)],
        family=quiquet,
        options={"terms": terms},
        notes="Risser used it for ages 15-70. His own formula is illegible in the scan; this is "
        "the family that he names.",
    )


LAWS = [gompertz, makeham, gompertz_modal, makeham_modal, strehler_mildvan, quiquet()]
