"""Thiele's formulas in the square root of age."""

import functools
import itertools
from collections.abc import Callable
from math import log
from typing import Any

import numpy as np

from mortkit import Array, CrudeRates, Law, MortkitError, Parameter, Value
from mortkit_laws_wholelife._separable import best_regression
from mortkit_laws_wholelife._stages import stages

_SCAN = "Read from a poor scan of Fréchet's account, with the eight parameters that he counts."


def _growth(x: Value, rate: Value) -> Value:
    """The integral of e^(rate √x)/√x."""
    return 2 * np.expm1(rate * np.sqrt(x)) / rate


def _rates_of(rates: CrudeRates, integrals: Callable[..., dict[str, Array]]) -> Callable[..., Any]:
    """From each linear constant's term in the cumulative hazard to its term in the rates."""
    start, end = rates.age - rates.width / 2, rates.age + rates.width / 2

    def columns(**nonlinear: Any) -> dict[str, Array]:
        before, after = integrals(start, **nonlinear), integrals(end, **nonlinear)
        return {name: (after[name] - before[name]) / rates.width for name in after}

    return columns


def _male(x: Value, a7: Value, a8: Value, **a: Value) -> Value:
    powers = sum(a[f"a{i}"] * x ** (i / 2 - 1) for i in range(1, 7))
    return powers + a7 * np.exp(a8 * np.sqrt(x)) / np.sqrt(x)


def _male_terms(x: Array, a8: Array) -> dict[str, Array]:
    return {f"a{i}": x ** (i / 2) / (i / 2) for i in range(1, 7)} | {"a7": _growth(x, a8)}


def _male_integral(x: Value, a8: Value, **a: Value) -> Value:
    first, *others = (a[name] * term for name, term in _male_terms(x, a8).items())
    return sum(others, first)


def _male_start(rates: CrudeRates) -> list[dict[str, Any]]:
    columns = _rates_of(rates, _male_terms)
    found = best_regression(rates, columns, [{"a8": a8} for a8 in (0.4, 0.7, 1.0, 1.4, 2.0, 3.0)])
    constant = {f"a{i}": 0.0 for i in range(1, 8)} | {"a2": rates.mean(), "a8": 1.2}
    return [found, constant]


thiele_male = Law(
    name="thiele-male",
    title="Thiele's formula for Scandinavian men",
    author="Thiele",
    formula="μ = a1/√x + a2 + a3 √x + a4 x + a5 x^(3/2) + a6 x² + a7 e^(a8 √x)/√x",
    hazard=_male,
    cumulative_hazard=_male_integral,
    parameters={
        **{
            f"a{i}": Parameter(typical, meaning=f"coefficient of x^({i - 2}/2)")
            for i, typical in enumerate([0.02, -0.012, 0.0022, 1e-5, -1e-6, 1e-7], start=1)
        },
        "a7": Parameter(5e-6, meaning="level of the senescent term"),
        # Near 0 the last term only mimics one more power of √x.
        "a8": Parameter(1.35, 0.1, 10, meaning="rate of ageing, by the root of age"),
    },
    start=_male_start,
    notes=_SCAN,
)


def _female(x: Value, b1: Value, b2: Value, b3: Value, b7: Value, **b: Value) -> Value:
    root = np.sqrt(x)
    wave = b3 * np.exp(b["b4"] * root) * np.cos(b["b5"] + b["b6"] * root)
    return (b1 + wave + b7 * np.exp(b["b8"] * root)) / root + b2


def _wave_integral(x: Value, b4: Value, b5: Any, b6: Value) -> Value:
    def primitive(root: Any) -> Value:
        phase = b5 + b6 * root
        return np.exp(b4 * root) * (b4 * np.cos(phase) + b6 * np.sin(phase))

    return 2 * (primitive(np.sqrt(x)) - primitive(0.0)) / (b4**2 + b6**2)


def _female_integral(x: Value, b1: Value, b2: Value, b3: Value, b7: Value, **b: Value) -> Value:
    wave = b3 * _wave_integral(x, b["b4"], b["b5"], b["b6"])
    return 2 * b1 * np.sqrt(x) + b2 * x + wave + b7 * _growth(x, b["b8"])


def _female_terms(x: Array, b4: Array, b6: Array, b8: Array) -> dict[str, Array]:
    waves = {"cos": _wave_integral(x, b4, 0.0, b6), "sin": _wave_integral(x, b4, np.pi / 2, b6)}
    return {"b1": 2 * np.sqrt(x), "b2": x, "b7": _growth(x, b8), **waves}


def _female_start(rates: CrudeRates) -> list[dict[str, Any]]:
    # e^(b8 √x)/√x has the slope of old-age mortality at 75.
    b8 = 2 * np.sqrt(75) * (stages(rates).slope + 0.5 / 75)
    columns, starts = _rates_of(rates, _female_terms), []
    for dampings in ((-2.0, -1.0), (-0.4, 0.2)):
        pairs = itertools.product(dampings, (0.4, 0.8, 1.3))
        found = best_regression(rates, columns, [{"b4": d, "b6": f, "b8": b8} for d, f in pairs])
        cos, sin = found.pop("cos"), found.pop("sin")
        starts.append({**found, "b3": np.hypot(cos, sin), "b5": np.arctan2(sin, cos)})
    return [
        *starts,
        {"b1": 0.0, "b2": rates.mean(), "b3": 1e-3 * rates.mean(), "b7": 0.0, "b8": b8},
    ]


thiele_female = Law(
    name="thiele-female",
    title="Thiele's formula for Scandinavian women",
    author="Thiele",
    formula="μ = b1/√x + b2 + b3 e^(b4 √x) cos(b5 + b6 √x)/√x + b7 e^(b8 √x)/√x",
    hazard=_female,
    cumulative_hazard=_female_integral,
    parameters={
        "b1": Parameter(2e-3, meaning="infant term"),
        "b2": Parameter(2e-3, meaning="constant term"),
        "b3": Parameter(0.04, meaning="amplitude of the wave"),
        "b4": Parameter(-1, -10, 3, meaning="growth of the wave; negative if it dies away"),
        "b5": Parameter(-0.3, -10, 10, meaning="phase of the wave"),
        # With a slower wave, amplitude and phase can no longer be told apart.
        "b6": Parameter(0.8, 0.1, 5, meaning="frequency of the wave, by the root of age"),
        "b7": Parameter(1e-7, meaning="level of the senescent term"),
        "b8": Parameter(1.75, 0.1, 10, meaning="rate of ageing, by the root of age"),
    },
    start=_female_start,
    notes=_SCAN,
)

# Bases that met would need huge constants that cancel, so each has a range of its own:
# for old age, for infancy, and for the years between.
_BASES = {"a1": (5.0, 2.0, 1e3), "a2": (0.2, 1e-4, 0.6), "a3": (1.4, 0.7, 1.8)}
_TRIED = {"a1": (3.0, 5.0, 9.0), "a2": (0.05, 0.4), "a3": (0.75, 1.5)}


@functools.cache
def thiele_general(degree: int = 2, terms: int = 3) -> Law:
    if not (0 <= degree <= 6 and 1 <= terms <= 3):
        raise MortkitError(
            f"thiele-general has a degree from 0 to 6 and 1 to 3 terms, not {degree} and {terms}."
        )
    powers, bases = range(1, degree + 1), list(_BASES)[:terms]

    def integrals(x: Array, **a: Array) -> dict[str, Array]:
        roots = {f"c{i}": x ** (i / 2) for i in powers}
        geometric = {f"b{base[1]}": a[base] ** np.sqrt(x) - 1 for base in bases}
        return {name: -log(10) * term for name, term in (roots | geometric).items()}

    def cumulative_hazard(x: Value, **p: Value) -> Value:
        first, *others = (p[name] * term for name, term in integrals(x, **p).items())
        return sum(others, first)

    def start(rates: CrudeRates) -> list[dict[str, Any]]:
        choices = itertools.product(*(_TRIED[base] for base in bases))
        candidates = [dict(zip(bases, choice, strict=True)) for choice in choices]
        return [best_regression(rates, _rates_of(rates, integrals), candidates), {}]

    typical = {"c1": -1e-4, "c2": -6e-4, "b1": -3e-7, "b2": 0.03, "b3": -1e-4}
    parameters = {
        f"c{i}": Parameter(typical.get(f"c{i}", 0), meaning=f"coefficient of x^({i}/2)")
        for i in powers
    }
    for j, base in enumerate(bases, start=1):
        parameters[f"b{j}"] = Parameter(typical[f"b{j}"], meaning=f"level of geometric term {j}")
        parameters[base] = Parameter(*_BASES[base], meaning=f"base of geometric term {j}")
    smaller = [thiele_general(degree, terms - 1)] if terms > 2 else []
    smaller += [thiele_general(degree - 1, terms)] if degree > 2 else []
    without_terms = {name: 0.0 for name in parameters if name not in bases}
    printed = [f"c{i} x^({i}/2)" for i in powers] + [f"b{a[1]} ({a}^√x − 1)" for a in bases]
    return Law(
        name="thiele-general",
        title="Thiele's series, in Risser's account",
        author="Thiele",
        formula="log₁₀ l = " + " + ".join(printed),
        cumulative_hazard=cumulative_hazard,
        parameters=parameters,
        start=start,
        contains=[(law, lambda **p: without_terms | p) for law in smaller],
        family=thiele_general,
        options={"degree": degree, "terms": terms},
        notes="Risser's constant term only sets the radix, so it is chosen to give l = 1 at birth.",
    )


LAWS = [thiele_male, thiele_female, thiele_general()]
