"""Formulas for the curve of deaths by age."""

import functools
from math import inf, pi
from typing import Any

import numpy as np

from mortkit import Array, CrudeRates, Law, MortkitError, Parameter, Value
from mortkit_laws_wholelife._stages import stages
from mortkit_laws_wholelife._terms import ndtr


def _hermite(z: Array, order: int) -> list[Any]:
    """He_0 to He_order, the probabilists' Hermite polynomials."""
    values: list[Any] = [1.0, z]
    for k in range(1, order):
        values.append(z * values[k] - k * values[k - 1])
    return values


def _normal(z: Value) -> Value:
    return np.exp(-(z**2) / 2) / np.sqrt(2 * pi)


@functools.cache
def gram_charlier(order: int = 4) -> Law:
    if not 2 <= order <= 10:
        raise MortkitError(f"gram-charlier has an order from 2 to 10, not {order}.")
    orders = range(3, order + 1)

    def density(x: Value, m: Value, s: Value, **c: Value) -> Value:
        z = (x - m) / s
        He = _hermite(z, order)
        return _normal(z) / s * sum((c[f"c{k}"] * He[k] for k in orders), np.ones(1))

    def survivors(x: Value, m: Value, s: Value, **c: Value) -> Value:
        z = (x - m) / s
        He = _hermite(z, order)
        return ndtr(-z) + _normal(z) * sum(c[f"c{k}"] * He[k - 1] for k in orders)

    def start(rates: CrudeRates) -> list[dict[str, Any]]:
        normal = {f"c{k}": 0.0 for k in orders}
        return [{**normal, "m": m, "s": s} for m, s in ((70, 25), (40, 35))] + [{}]

    smaller = [gram_charlier(order - 1)] if order > 4 else []
    typical = {"c3": -0.1, "c4": 0.06}
    series = " + ".join(["1", *(f"c{k} He{k}(z)" for k in orders)])
    return Law(
        name="gram-charlier",
        title="Deaths as a Gram-Charlier series",
        author="Galbrun",
        formula=f"d ∝ φ(z)({series}), with z = (x − m)/s",
        density=density,
        survivors=survivors,
        parameters={
            "m": Parameter(70, -100, 200, meaning="centre of the normal curve φ"),
            "s": Parameter(20, 1, 200, meaning="its standard deviation"),
            **{
                f"c{k}": Parameter(
                    typical.get(f"c{k}", 0) if order > 3 else 0,
                    meaning=f"coefficient of Hermite's polynomial of degree {k}",
                )
                for k in orders
            },
        },
        start=start,
        contains=[(law, lambda **p: {**p, f"c{order}": 0.0}) for law in smaller],
        family=gram_charlier,
        options={"order": order},
        notes="Galbrun proposed the series and never computed it. It cannot follow infancy.",
    )


def _bell(x: Value, a: Value, b: Value, centre: Value) -> Value:
    return a * np.exp(-b * (x - centre) ** 2)


def _bell_tail(x: Value, a: Value, b: Value, centre: Value) -> Value:
    return a * np.sqrt(pi / b) * ndtr(np.sqrt(2 * b) * (centre - x))


def _one_bell(function: Any, i: int, x: Value, **p: Value) -> Value:
    return function(x, p[f"a{i}"], p[f"b{i}"], p[f"x{i}"])


def _five_bells(function: Any, x: Value, **p: Value) -> Value:
    first, *others = (_one_bell(function, i, x, **p) for i in range(1, 6))
    return sum(others, first)


_GROUPS = {
    "infancy": (2.0, 0.5, 0),
    "youth": (0.08, 0.008, 25),
    "adult": (0.08, 0.008, 45),
    "middle age": (0.15, 0.01, 60),
    "old age": (1.0, 0.005, 75),
}
_BELLS = {
    label: Law(
        name="bell",
        density=functools.partial(_one_bell, _bell, i),
        survivors=functools.partial(_one_bell, _bell_tail, i),
        parameters={
            f"a{i}": Parameter(a, lower=0, fixed=i == 5, meaning=f"height for {label}"),
            f"b{i}": Parameter(b, 1e-5, 100, meaning=f"narrowness for {label}"),
            f"x{i}": Parameter(centre, -20, 120, fixed=True, meaning=f"centre for {label}"),
        },
    )
    for i, (label, (a, b, centre)) in enumerate(_GROUPS.items(), start=1)
}


def _duc_start(rates: CrudeRates) -> list[dict[str, Any]]:
    seen = stages(rates)
    # About 3% of those born die in the modal year, whose height is 1.
    base = {"a1": seen.infant / 0.03, "a2": seen.youth / 0.03, "a3": seen.youth / 0.03}
    broad = {"b2": 1e-3, "a4": 0.01}, {"b1": 0.1, "b2": 0.03, "b3": 5e-4}
    return [base | shape for shape in ({}, *broad, {"b1": 2, "b2": 0.02, "b3": 8e-4, "b4": 3e-3})]


duc = Law(
    name="duc",
    title="Deaths as five normal curves",
    author="Duc",
    formula="d ∝ Σ ai exp(−bi (x − xi)²), for i from 1 to 5",
    ages=(0, inf),
    density=functools.partial(_five_bells, _bell),
    survivors=functools.partial(_five_bells, _bell_tail),
    parameters={name: p for law in _BELLS.values() for name, p in law.parameters.items()},
    components=_BELLS,
    start=_duc_start,
    notes="Rates fix only the ratios of the heights, so a5 is held at 1. The centres are held "
    "at Duc's values unless freed. His first term is unclear in the scan; it is taken as normal, "
    "as Damiani says that all five are.",
)

LAWS = [gram_charlier(), duc]
