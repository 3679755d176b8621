"""Terms for each stage of life, from which sums are made by name and by mortkit discover.

A sum gives each term's start the rates that the other terms leave, at the ages of its stage.
No term grows without end, so the old-age term alone sets a sum's tail. Terms for different
stages use different letters, which a sum can then keep.
"""

from collections.abc import Callable
from math import inf
from typing import Any

import attrs
import numpy as np

from mortkit import Array, CrudeRates, Law, Parameter, Value
from mortkit_laws_wholelife import _annual_terms as annual
from mortkit_laws_wholelife import _competing, _terms
from mortkit_laws_wholelife._annual_terms import (
    AGEING,
    BREADTH,
    CHILDHOOD,
    ONSET,
    YOUTH,
    only,
)

_STAGES = {
    "child": ("childhood", (0, 14)),
    "youth": ("youth", (10, 45)),
    "middle": ("middle-life", (25, 90)),
    "old": ("old-age", (40, inf)),
}


def _term(name: str, title: str, author: str, formula: str, **fields: Any) -> Law:
    stage, ages = _STAGES[name.partition("-")[0]]
    if rate := fields.pop("rate", None):
        fields["q"] = annual.AsProbability(rate)
    fields |= {"name": name, "title": title, "author": author, "formula": formula}
    fields |= {"stage": stage, "ages": ages, "listed": False}
    return attrs.evolve(fields.pop("like"), **fields) if "like" in fields else Law(**fields)


def _level(name: str, factor: float, *shapes: dict[str, float]) -> Callable[[CrudeRates], Any]:
    """Starts whose height follows the mean rate, one for each of the shapes."""
    return lambda rates: [{name: factor * rates.mean(), **shape} for shape in shapes or [{}]]


def _exponential_start(rates: CrudeRates) -> dict[str, Array]:
    infant, child = rates.between(0, 1).mean(), rates.between(1, 4).mean()
    k = np.clip(np.log(infant / child) / 1.3, 0.3, 5)
    return {"A": infant * k / -np.expm1(-k), "k": k}


def _root_start(rates: CrudeRates) -> dict[str, Array]:
    lam = np.maximum(1.6 * _exponential_start(rates)["k"] - 1.2, 0.3)
    return {"k": rates.between(0, 1).mean() * lam / (-2 * np.expm1(-lam)), "lam": lam}


_CHILDHOOD_TERMS = [
    _term(
        "child-reciprocal",
        "Childhood mortality in inverse proportion to age",
        "de Beer and Janssen",
        "−ln p = A/(x + B)",
        rate=annual.childhood,
        parameters=only(CHILDHOOD, "AB"),
        start=annual.childhood_start,
    ),
    _term(
        "child-power",
        "Childhood mortality that falls as a power of age",
        "mortkit, after de Beer and Janssen",
        "−ln p = A/(x + B)^C",
        rate=annual.childhood,
        parameters=only(CHILDHOOD, "ABC"),
        start=annual.childhood_start,
    ),
    _term(
        "child-damped",
        "A power of age and an exponential fall",
        "mortkit, after de Beer and Janssen",
        "−ln p = A e^(−kx)/(x + B)^C",
        rate=annual.childhood,
        parameters={**CHILDHOOD, "k": attrs.evolve(CHILDHOOD["k"], lower=0)},
        start=annual.childhood_start,
    ),
    _term(
        "child-exponential",
        "Childhood mortality that falls geometrically",
        "Thiele",
        "μ = A e^(−kx)",
        like=_terms.childhood.renamed(a="A", b="k"),
        start=_exponential_start,
    ),
    _term(
        "child-root",
        "A hazard that is infinite at birth",
        "Steffensen",
        _competing.infancy.formula,
        like=_competing.infancy,
        start=_root_start,
    ),
]


def _step(x: Value, h: Value, m: Value = ONSET) -> Value:
    return h / (1 + np.exp(m - x))


def _lognormal(x: Value, D: Value, E: Value, F: Value) -> Value:
    return D * (x > 0) * np.exp(-E * (np.log(np.where(x > 0, x, 1.0)) - np.log(F)) ** 2)


_YOUTH_TERMS = [
    _term(
        "youth-step",
        "A risk that arrives in youth and stays",
        "de Beer and Janssen",
        f"−ln p = h/(1 + e^({ONSET} − x))",
        rate=_step,
        parameters=only(YOUTH, "h"),
        start=_level("h", 1),
    ),
    _term(
        "youth-onset",
        "A risk that arrives at a free age and stays",
        "de Beer and Janssen",
        "−ln p = h/(1 + e^(m − x))",
        rate=_step,
        parameters=only(YOUTH, "hm"),
        start=_level("h", 1),
    ),
    _term(
        "youth-fading",
        "A risk that arrives in youth and slowly fades",
        "mortkit, after de Beer and Janssen",
        f"−ln p = h (x/{ONSET})^11/(1 + (x/{ONSET})^12)",
        rate=annual.youth,
        parameters=only(YOUTH, "h"),
        start=_level("h", 1.3),
    ),
    _term(
        "youth-brisk",
        "A risk that arrives more quickly, and fades in the same way",
        "mortkit, after de Beer and Janssen",
        "−ln p = j/(x + e^(20 − x))",
        rate=annual.brisk_youth,
        parameters=annual.BRISK_YOUTH,
        start=_level("j", 23),
    ),
    _term(
        "youth-pulse",
        "A risk that arrives at a free age and fades at a free pace",
        "mortkit, after de Beer and Janssen",
        "−ln p = h (x/m)^(12 − f)/(1 + (x/m)^12)",
        rate=annual.youth,
        parameters=YOUTH,
        start=_level("h", 1.3),
    ),
    _term(
        "youth-hump",
        "A normal hump",
        "Thiele",
        "μ = h exp(−(x − m)²/(2s²))",
        like=_terms.hump.renamed(c="h"),
        start=_level("h", 1.5, {"m": 22, "s": 5}, {"m": 35, "s": 15}),
    ),
    _term(
        "youth-lognormal",
        "A hump that falls more slowly than it rises",
        "Heligman and Pollard",
        "−ln p = D exp(−E ln²(x/F))",
        rate=_lognormal,
        parameters={
            "D": Parameter(1e-3, lower=0, meaning="height of the hump"),
            "E": Parameter(8, lower=0, meaning="narrowness of the hump"),
            "F": _terms.HUMP_AGE,
        },
        start=_level("D", 1.5, {"E": 12, "F": 22}, {"E": 1.5, "F": 40}),
    ),
]


def _rise(x: Value, r: Value, n: Value, v: Value = 7) -> Value:
    return r / (1 + np.exp((n - x) / v))


def _swell(x: Value, r: Value, n: Value, v: Value) -> Value:
    return r * np.exp(-(((x - n) / v) ** 2))


_MIDDLE = {
    "r": Parameter(4e-3, 0, 0.2, meaning="height of the risk of middle life"),
    "n": Parameter(55, 25, 90, log=False, meaning="age at the middle of its rise or hump"),
    "v": Parameter(12, 2, 40, meaning="its spread, in years"),
}
_MIDDLE_TERMS = [
    _term(
        "middle-constant",
        "A hazard that does not vary with age",
        "Makeham",
        _terms.background.formula,
        like=_terms.background,
        start=lambda rates: {"c": rates.rate.min(axis=1, keepdims=True) / 2},
    ),
    _term(
        "middle-rise",
        "A risk that builds up in middle life and stays",
        "mortkit",
        "−ln p = r/(1 + e^((n − x)/7))",
        rate=_rise,
        parameters=only(_MIDDLE, "rn"),
        start=_level("r", 2, {"n": 45}, {"n": 65}, {"n": 28}),
    ),
    _term(
        "middle-logistic",
        "A risk that builds up at a free pace and stays",
        "mortkit",
        "−ln p = r/(1 + e^((n − x)/v))",
        rate=_rise,
        parameters=_MIDDLE,
        start=_level("r", 2, {"n": 40, "v": 4}, {"n": 60, "v": 7}),
    ),
    _term(
        "middle-hump",
        "A normal hump of premature deaths",
        "mortkit, after Pearson",
        "−ln p = r exp(−((x − n)/v)²)",
        rate=_swell,
        parameters=_MIDDLE,
        start=_level("r", 1, {"n": 55, "v": 15}, {"n": 75, "v": 18}, {"n": 35, "v": 10}),
    ),
]


def _logistic(x: Value, a: Value, b: Value, g: Value = 1.0) -> Value:
    return a * np.exp(b * x) / (1 + a / g * np.exp(b * x))


def _logistic_integral(x: Value, a: Value, b: Value, g: Value = 1.0) -> Value:
    return g / b * np.log1p(a / (g + a) * np.expm1(b * x))


_BEND = "−ln p = 1/(1 + exp(−bx − d exp(−((x − u)/{})²))/a)"
_OLD_AGE_TERMS = [
    _term(
        "old-logistic",
        "Geometric ageing that levels off at 1",
        "Kannisto",
        "μ = a e^(bx)/(1 + a e^(bx))",
        hazard=_logistic,
        cumulative_hazard=_logistic_integral,
        parameters=only(AGEING, "ab"),
        start=annual.logistic_start,
    ),
    _term(
        "old-plateau",
        "Geometric ageing that levels off at a free height",
        "Beard",
        "μ = a e^(bx)/(1 + a e^(bx)/g)",
        hazard=_logistic,
        cumulative_hazard=_logistic_integral,
        parameters={
            **only(AGEING, "ab"),
            "g": Parameter(1, 0.6, 2, meaning="hazard at which ageing levels off"),
        },
        start=annual.logistic_start,
    ),
    _term(
        "old-anchored",
        "Bent logistic ageing that nears a rate of a half at 100",
        "mortkit, after Kannisto",
        f"−ln p = 1/(1 + exp(b (100 − x) − d exp(−((x − u)/{BREADTH})²)))",
        rate=annual.anchored_ageing,
        parameters=only(AGEING, "bdu"),
        start=annual.anchored_starts,
    ),
    _term(
        "old-bend",
        "Logistic ageing with a bend of a fixed breadth",
        "mortkit, after Kannisto",
        _BEND.format(BREADTH),
        rate=annual.ageing,
        parameters=only(AGEING, "abdu"),
        start=annual.bend_starts,
    ),
    _term(
        "old-free-bend",
        "Logistic ageing with a bend of a free breadth",
        "mortkit, after Kannisto",
        _BEND.format("w"),
        rate=annual.ageing,
        parameters=AGEING,
        start=annual.free_bend_starts,
    ),
]

LAWS = [*_CHILDHOOD_TERMS, *_YOUTH_TERMS, *_MIDDLE_TERMS, *_OLD_AGE_TERMS]
