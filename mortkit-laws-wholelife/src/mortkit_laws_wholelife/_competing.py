"""Sums of hazards: childhood, youth and old age as risks that compete."""

from math import inf, log
from typing import Any

import numpy as np

from mortkit import Array, CrudeRates, Law, Parameter, Published, Value, sum_of_hazards
from mortkit_laws_wholelife._stages import Stages, stages
from mortkit_laws_wholelife._terms import DECLINE, LEVEL, SLOPE, ageing, background, childhood, hump


def _childhood_start(seen: Stages) -> dict[str, Array]:
    return {"a": seen.infant * seen.decline / -np.expm1(-seen.decline), "b": seen.decline}


def _siler_start(rates: CrudeRates) -> dict[str, Array]:
    seen = stages(rates)
    c = (seen.floor + seen.youth) / 2
    return {**_childhood_start(seen), "c": c, "d": seen.level, "e": seen.slope}


siler = sum_of_hazards(
    {"childhood": childhood, "background": background, "senescent": ageing.renamed(a="d", b="e")},
    name="siler",
    title="Childhood, a constant hazard and ageing",
    author="Siler",
    year=1979,
    formula="μ = a e^(−bx) + c + d e^(ex)",
    start=_siler_start,
)


def _thiele_start(rates: CrudeRates) -> list[dict[str, Any]]:
    seen = stages(rates)
    base = {**_childhood_start(seen), "f": seen.level, "g": seen.slope}
    # The hump may be a true one, or spread out to do the work of a constant.
    return [{**base, "c": seen.youth, "m": m, "s": s} for m, s in ((22, 6), (30, 20), (45, 60))]


thiele = sum_of_hazards(
    {"childhood": childhood, "hump": hump, "senescent": ageing.renamed(a="f", b="g")},
    name="thiele",
    title="Childhood, a normal hump and ageing",
    author="Thiele",
    year=1871,
    formula="μ = a e^(−bx) + c exp(−(x − m)²/(2s²)) + f e^(gx)",
    start=_thiele_start,
)


def _infancy(x: Value, k: Value, lam: Value) -> Value:
    return k * np.exp(-lam * np.sqrt(x)) / np.sqrt(x)


def _infancy_integral(x: Value, k: Value, lam: Value) -> Value:
    return -2 * k / lam * np.expm1(-lam * np.sqrt(x))


infancy = Law(
    name="infancy",
    formula="μ = k e^(−lam √x)/√x",
    hazard=_infancy,
    cumulative_hazard=_infancy_integral,
    parameters={"k": Parameter(0.05, lower=0, meaning="level of infant mortality"), "lam": DECLINE},
)


def _steffensen_start(rates: CrudeRates) -> dict[str, Array]:
    seen = stages(rates)
    lam = np.maximum(1.6 * seen.decline - 1.2, 0.3)
    k = seen.infant * lam / (-2 * np.expm1(-lam))
    return {
        "k": k,
        "lam": lam,
        "c": (seen.floor + seen.youth) / 2,
        "a": seen.level,
        "b": seen.slope,
    }


steffensen = sum_of_hazards(
    {"infancy": infancy, "background": background, "senescent": ageing},
    name="steffensen",
    title="Makeham's law with a term that is infinite at birth",
    author="Steffensen",
    year=1930,
    formula="μ = k e^(−lam √x)/√x + c + a e^(bx)",
    start=_steffensen_start,
    notes="The scan drops the bars over two characteristics: they are −0.99969 and −3.99278. "
    "It has q = 0.01307 at age 1, where the formula gives 0.01375.",
    published={
        "steffensen-danish": Published(
            {
                "k": 10**-0.99969,
                "lam": 0.71282 * log(10),
                "c": 0.002080,
                "a": 10**-3.99278,
                "b": 0.039668 * log(10),
            },
            "Steffensen, 1930: the Danish table DM(5)",
        )
    },
)

_CONCEPTION = -0.75


def _foetal(x: Value, u: Value, v: Value) -> Value:
    return np.where(x < 0, u * np.exp(-v * (x - _CONCEPTION)), 0.0)


def _foetal_integral(x: Value, u: Value, v: Value) -> Value:
    return -u / v * np.expm1(-v * (np.minimum(x, 0) - _CONCEPTION))


foetal = Law(
    name="foetal",
    origin=_CONCEPTION,
    ages=(_CONCEPTION, 0),
    hazard=_foetal,
    cumulative_hazard=_foetal_integral,
    parameters={
        "u": Parameter(1, lower=0, ages=(_CONCEPTION, 0), meaning="hazard at conception"),
        "v": Parameter(5, lower=1e-9, ages=(_CONCEPTION, 0), meaning="its rate of decline"),
    },
)


def _slowing(x: Value, f: Value, g: Value, k: Value) -> Value:
    return f * np.exp(g * x) / (1 + k * f * np.exp(g * x))


def _slowing_integral(x: Value, f: Value, g: Value, k: Value) -> Value:
    unslowed = f / (g * (1 + k * f)) * np.expm1(g * x)
    z = k * g * unslowed
    # ln(1 + z)/z, by its series where k vanishes
    return unslowed * np.where(np.abs(z) < 1e-5, 1 - z / 2 + z**2 / 3, np.log1p(z) / z)


slowing = Law(
    name="slowing",
    hazard=_slowing,
    cumulative_hazard=_slowing_integral,
    parameters={
        "f": LEVEL,
        "g": SLOPE,
        "k": Parameter(0.5, lower=0, log=False, meaning="senescent hazard levels off at 1/k"),
    },
)


def _delaporte_start(rates: CrudeRates) -> list[dict[str, Any]]:
    seen = stages(rates.between(0))
    base = {**_childhood_start(seen), "d": seen.floor, "f": seen.level, "g": seen.slope, "k": 0.1}
    return [{**base, "c": seen.hump, "m": m, "s": s} for m, s in ((22, 3), (35, 12), (10, 3))]


delaporte = sum_of_hazards(
    {
        "foetal": foetal,
        "childhood": childhood,
        "hump": hump,
        "background": background.renamed(c="d"),
        "senescent": slowing,
    },
    name="delaporte",
    jumps=True,  # at birth
    title="One hazard for each phase of life, slowing after 80",
    author="Delaporte",
    formula="μ = u e^(−v(x + 0.75)) before birth; then "
    "a e^(−bx) + c exp(−(x − m)²/(2s²)) + d + f e^(gx)/(1 + k f e^(gx))",
    ages=(_CONCEPTION, inf),
    start=_delaporte_start,
    contains=[
        (thiele, lambda **p: {**p, "d": 0.0, "k": 0.0}),
        (siler, lambda a, b, c, d, e: {"a": a, "b": b, "c": 0.0, "d": c, "f": d, "g": e, "k": 0.0}),
    ],
    notes="Delaporte names the phases and gives no formula; these terms are our reading. "
    "The foetal term is estimated only from data that start before birth.",
)

LAWS = [siler, thiele, steffensen, delaporte]
