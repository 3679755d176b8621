"""The laws that a search over sums of terms found best for 7, 9 and 12 constants."""

from collections.abc import Callable
from typing import Any

from mortkit import CrudeRates, Law, Parameter, Value
from mortkit_laws_wholelife import _annual_terms as terms
from mortkit_laws_wholelife._annual_terms import BREADTH, FADING, ONSET, AsProbability, only
from mortkit_laws_wholelife._stages import old_ages, stages


def _start(rates: CrudeRates) -> list[dict[str, Any]]:
    steady = terms.childhood_start(rates) | terms.logistic_start(old_ages(rates))
    return terms.bend_starts({**steady, "h": 1.7 * stages(rates).hump})


def _law(childhood: str, youth: str, ageing: str, **facts: Any) -> Law:
    """Each of the three strings lists the parameters that its term leaves free."""
    parts: dict[str, tuple[Callable[..., Value], dict[str, Parameter]]] = {
        "childhood": (terms.childhood, only(terms.CHILDHOOD, childhood)),
        "youth": (terms.youth, only(terms.YOUTH, youth)),
        "senescent": (terms.ageing, only(terms.AGEING, ageing)),
    }

    def rate(x: Value, **p: Value) -> Value:
        young, grown, old = (term(x, **{n: p[n] for n in own}) for term, own in parts.values())
        return young + grown + old

    return Law(
        name=f"stages-{len(childhood + youth + ageing)}",
        author="mortkit",
        q=AsProbability(rate),
        parameters={name: p for _, own in parts.values() for name, p in own.items()},
        components={
            label: Law(name=label, q=AsProbability(term), parameters=own)
            for label, (term, own) in parts.items()
        },
        start=_start,
        notes="A/(x + B) and the step in youth are de Beer and Janssen's, and the logistic is "
        "Kannisto's. The fading of the step and the bend in ageing are ours. Beyond the bend "
        "the hazard levels off at 1, and q at 0.63.",
        **facts,
    )


_YOUTH = f"h e^(−x/{FADING})/(1 + e^({ONSET} − x))"
_AGEING = "G/(1 + G), with G = a exp(bx + d exp(−((x − u)/{})²))"
_CHILDHOOD = "A e^(−kx)/(x + B)^C"

seven = _law(
    "AB",
    "h",
    "abdu",
    title="Childhood, a fading step in youth, and ageing with a bend",
    formula=f"−ln p = A/(x + B) + {_YOUTH} + {_AGEING.format(BREADTH)}",
)
nine = _law(
    "ABCk",
    "h",
    "abdu",
    title="The law of seven constants, with a freer childhood",
    formula=f"−ln p = {_CHILDHOOD} + {_YOUTH} + {_AGEING.format(BREADTH)}",
    contains=[(seven, lambda **p: {**p, "C": 1.0, "k": 0.0})],
)
twelve = _law(
    "ABCk",
    "hmf",
    "abduw",
    title="The law of nine constants, with its three fixed numbers set free",
    formula=f"−ln p = {_CHILDHOOD} + h e^(−x/f)/(1 + e^(m − x)) + {_AGEING.format('w')}",
    contains=[(nine, lambda **p: {**p, "m": ONSET, "f": FADING, "w": BREADTH})],
)

LAWS = [seven, nine, twelve]
