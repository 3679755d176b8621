"""The laws that a search over sums of terms found best for 7, 9 and 12 parameters."""

from collections.abc import Callable, Mapping
from typing import Any

from mortkit import CrudeRates, Law, Parameter, Value
from mortkit_laws_wholelife import _annual_terms as terms
from mortkit_laws_wholelife._annual_terms import (
    AGEING,
    BREADTH,
    BRISK_YOUTH,
    CHILDHOOD,
    ONSET,
    YOUTH,
    AsProbability,
    only,
)
from mortkit_laws_wholelife._stages import old_ages, stages

_Term = tuple[Callable[..., Value], Mapping[str, Parameter]]


def _law(
    childhood: _Term,
    youth: _Term,
    ageing: _Term,
    ageing_starts: Callable[[CrudeRates], list[dict[str, Any]]],
    **facts: Any,
) -> Law:
    parts = {"childhood": childhood, "youth": youth, "senescent": ageing}
    parameters = {name: p for _, own in parts.values() for name, p in own.items()}

    def rate(x: Value, **p: Value) -> Value:
        young, grown, old = (term(x, **{n: p[n] for n in own}) for term, own in parts.values())
        return young + grown + old

    def start(rates: CrudeRates) -> list[dict[str, Any]]:
        hump = stages(rates).hump
        height = {"h": 1.3 * hump} if "h" in parameters else {"j": 23 * hump}
        young = terms.childhood_start(rates) | height
        return [young | old for old in ageing_starts(old_ages(rates))]

    return Law(
        name=f"stages-{len(parameters)}",
        author="mortkit",
        q=AsProbability(rate),
        parameters=parameters,
        components={
            label: Law(name=label, q=AsProbability(term), parameters=own)
            for label, (term, own) in parts.items()
        },
        start=start,
        notes="The childhood term and the step in youth are adapted from de Beer and Janssen's "
        "CoDe, and the logistic is Kannisto's. The fading of the step and the bend in ageing are "
        "ours. Beyond the bend the hazard rises towards 1, and q towards 0.63. The youth term "
        "is 0 at birth.",
        **facts,
    )


seven = _law(
    (terms.childhood, only(CHILDHOOD, "ABC")),
    (terms.brisk_youth, BRISK_YOUTH),
    (terms.anchored_ageing, only(AGEING, "bdu")),
    terms.anchored_starts,
    title="Childhood, youth, and bent ageing that nears a rate of a half at 100",
    formula="−ln p = A/(x + B)^C + j/(x + e^(20 − x)) + G/(1 + G), "
    f"with G = exp(b(x − 100) + d exp(−((x − u)/{BREADTH})²))",
)
nine = _law(
    (terms.childhood, CHILDHOOD),
    (terms.youth, only(YOUTH, "h")),
    (terms.ageing, only(AGEING, "abdu")),
    terms.bend_starts,
    title="Childhood, a fading step in youth, and ageing with a bend",
    formula=f"−ln p = A e^(−kx)/(x + B)^C + h ({ONSET}/x)/(1 + ({ONSET}/x)^12) + G/(1 + G), "
    f"with G = a exp(bx + d exp(−((x − u)/{BREADTH})²))",
)
twelve = _law(
    (terms.childhood, CHILDHOOD),
    (terms.youth, YOUTH),
    (terms.ageing, AGEING),
    terms.free_bend_starts,
    title="The law of nine parameters, with a free shape for youth and for the bend",
    formula="−ln p = A e^(−kx)/(x + B)^C + h (m/x)^f/(1 + (m/x)^12) + G/(1 + G), "
    "with G = a exp(bx + d exp(−((x − u)/w)²))",
    contains=[(nine, lambda **p: {**p, "m": ONSET, "f": 1.0, "w": BREADTH})],
)

LAWS = [seven, nine, twelve]
