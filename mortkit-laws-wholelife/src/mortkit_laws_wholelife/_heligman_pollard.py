"""Heligman and Pollard's law and its variants."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from mortkit import Array, CrudeRates, Law, Parameter, Value
from mortkit_laws_wholelife._stages import stages
from mortkit_laws_wholelife._terms import HUMP_AGE, LEVEL

_CHILDHOOD = {
    "A": Parameter(2e-3, 0, 1, meaning="level of childhood mortality, about q at age 1"),
    "B": Parameter(0.05, lower=0, meaning="shift that sets infant mortality apart"),
    "C": Parameter(0.12, lower=0, meaning="rate at which childhood mortality falls"),
}
_HEIGHT = Parameter(1e-3, lower=0, meaning="height of the hump")
_HUMP = {"D": _HEIGHT, "E": Parameter(8, lower=0, meaning="narrowness of the hump"), "F": HUMP_AGE}
_SENESCENT = {"G": LEVEL, "H": Parameter(1.1, lower=1, meaning="yearly ratio of senescent odds")}


def _childhood(x: Value, A: Value, B: Value, C: Value) -> Value:
    return A ** ((x + B) ** C)


def _hump(x: Value, D: Value, E: Value, F: Value) -> Value:
    # The hump is 0 at birth, where ln x has no value.
    log_age = np.log(np.where(x > 0, x, 1.0))
    return D * (x > 0) * np.exp(-E * (log_age - np.log(F)) ** 2)


def _senescent(x: Value, G: Value, H: Value) -> Value:
    return G * H**x


def _probability(odds: Value) -> Value:
    return odds / (1 + odds)


def _start(rates: CrudeRates) -> list[dict[str, Any]]:
    seen = stages(rates)

    def childhood(level: Array, C: Any) -> dict[str, Any]:
        # At ages 1 and 0 the first term is about A and A^(B^C).
        A = np.minimum(level, 0.3)
        B = np.clip(np.log(np.minimum(seen.infant, 0.6)) / np.log(A), 0.05, 0.98) ** (1 / C)
        return {"A": A, "B": B, "C": C}

    falling = childhood(1.3 * seen.child, np.clip(0.1 + 3 * seen.child, 0.1, 0.35))
    slope = 1.04 * seen.slope  # odds rise a little faster than the hazard
    base = {"D": seen.hump, "G": seen.level * np.exp(-2 * seen.slope), "H": np.exp(slope)}
    return [
        {**base, **falling, "E": 15, "F": 21},
        {**base, **falling, "E": 1.5, "F": 40},
        # For modern women the first term may do best as a constant, with the hump in middle age.
        {**base, **childhood(seen.youth, 0.015), "D": 2 * seen.youth, "E": 18, "F": 49},
    ]


def _law(
    q: Callable[..., Value],
    terms: Mapping[str, tuple[Callable[..., Value], Mapping[str, Parameter]]],
    as_q: Callable[[Value], Value],
    **facts: Any,
) -> Law:
    """`as_q` turns one term alone into the q of that component."""
    components = {
        label: Law(name=label, q=_Alone(term, as_q), parameters=parameters)
        for label, (term, parameters) in terms.items()
    }
    parameters = {name: p for _, group in terms.values() for name, p in group.items()}
    facts = {"author": "Heligman and Pollard", "year": 1980, "start": _start, **facts}
    return Law(q=q, parameters=parameters, components=components, **facts)


class _Alone:
    def __init__(self, term: Callable[..., Value], as_q: Callable[[Value], Value]) -> None:
        self._term, self._as_q = term, as_q

    def __call__(self, x: Value, **values: Value) -> Value:
        return self._as_q(self._term(x, **values))


_YOUNG = {"childhood": (_childhood, _CHILDHOOD), "hump": (_hump, _HUMP)}
_YOUNG_FORMULA = "A^((x + B)^C) + D exp(−E ln²(x/F))"


def _young(x: Value, A: Value, B: Value, C: Value, D: Value, E: Value, F: Value) -> Value:
    return _childhood(x, A, B, C) + _hump(x, D, E, F)


def _first(x: Value, G: Value, H: Value, **young: Value) -> Value:
    return _probability(_young(x, **young) + G * H**x)


heligman_pollard = _law(
    _first,
    {**_YOUNG, "senescent": (_senescent, _SENESCENT)},
    _probability,
    name="heligman-pollard",
    title="Childhood, a lognormal hump and ageing, on the odds",
    formula=f"q/(1 − q) = {_YOUNG_FORMULA} + G H^x",
    notes="The hump is 0 at age 0.",
)


def _logistic(x: Value, G: Value, H: Value) -> Value:
    return _probability(G * H**x)


def _levelled(x: Value, G: Value, H: Value, K: Value) -> Value:
    return G * H**x / (1 + K * G * H**x)


def _curved(x: Value, G: Value, H: Value, K: Value) -> Value:
    return _probability(G * H ** (x**K))


def _curved_start(rates: CrudeRates) -> list[dict[str, Any]]:
    straight, *_ = starts = _start(rates)
    # The same odds and slope at 80, reached by a steeper bend.
    K, log_H = 1.4, np.log(straight["H"])
    G, H = straight["G"] * np.exp(80 * log_H * (1 - 1 / K)), np.exp(log_H * 80 ** (1 - K) / K)
    return [*starts[:2], {**straight, "G": G, "H": H, "K": K}]


def _variant(
    number: int, senescent: Callable[..., Value], formula: str, title: str, **facts: Any
) -> Law:
    old = _SENESCENT | facts.pop("extra", {})

    def q(x: Value, **p: Value) -> Value:
        ageing = senescent(x, **{name: p.pop(name) for name in old})
        return _young(x, **p) + ageing

    return _law(
        q,
        {**_YOUNG, "senescent": (senescent, old)},
        np.positive,
        name=f"heligman-pollard-{number}",
        title=title,
        formula=f"q = {_YOUNG_FORMULA} + {formula}",
        **facts,
    )


second = _variant(2, _logistic, "G H^x/(1 + G H^x)", "Heligman and Pollard's terms added as q")
third = _variant(
    3,
    _levelled,
    "G H^x/(1 + K G H^x)",
    "The second law, with a free plateau",
    extra={"K": Parameter(1, meaning="q levels off at 1/K; below 0 it rises ever faster")},
    contains=[(second, lambda **p: {**p, "K": 1.0})],
)
fourth = _variant(
    4,
    _curved,
    "G H^(x^K)/(1 + G H^(x^K))",
    "The second law, with a bend in ageing",
    extra={"K": Parameter(1, 0.1, 10, meaning="ageing speeds up if K > 1, and slows if K < 1")},
    start=_curved_start,
    contains=[(second, lambda **p: {**p, "K": 1.0})],
)


def _skewed_hump(x: Value, D: Value, E1: Value, E2: Value, F: Value) -> Value:
    return _hump(x, D, np.where(x <= F, E1, E2), F)


def _kostaki(x: Value, A: Value, B: Value, C: Value, G: Value, H: Value, **hump: Value) -> Value:
    return _probability(_childhood(x, A, B, C) + _skewed_hump(x, **hump) + G * H**x)


def _kostaki_start(rates: CrudeRates) -> list[dict[str, Any]]:
    base = {name: value for name, value in _start(rates)[0].items() if name != "E"}
    return [{**base, "E1": E1, "E2": E2, "F": F} for E1, E2, F in ((30, 1, 20), (5, 5, 30))]


_SKEWED = {
    "D": _HEIGHT,
    "E1": Parameter(20, lower=0, meaning="narrowness of the hump up to F"),
    "E2": Parameter(4, lower=0, meaning="narrowness of the hump after F"),
    "F": HUMP_AGE,
}

kostaki = _law(
    _kostaki,
    {**_YOUNG, "hump": (_skewed_hump, _SKEWED), "senescent": (_senescent, _SENESCENT)},
    _probability,
    name="kostaki",
    title="Heligman and Pollard's law with a skew hump",
    author="Kostaki",
    year=1992,
    formula=f"q/(1 − q) = {_YOUNG_FORMULA} + G H^x, with E = E1 up to F and E2 after",
    start=_kostaki_start,
    contains=[(heligman_pollard, lambda E, **p: {**p, "E1": E, "E2": E})],
)

LAWS = [heligman_pollard, second, third, fourth, kostaki]
