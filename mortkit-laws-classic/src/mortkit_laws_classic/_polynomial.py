"""Polynomials in age, for the hazard, its logarithm or the survivors.

The coefficients are those of plain powers of age, as printed; the solver does its own centring and
scaling. Starts come from a linear regression on the crude rates, or from a smaller law. A family
such as GM(r, s) is a function that gives the law for its options.
"""

import functools
from collections.abc import Callable
from math import inf
from typing import Any

import numpy as np

from mortkit import Array, CrudeRates, Law, MortkitError, Parameter, Value
from mortkit_laws_classic._gompertz import ADULT, gompertz, makeham
from mortkit_laws_classic._simple import exponential


def _quadratic(x: Value, a: Value, b: Value, c: Value) -> Value:
    return a + b * x + c * x**2


def _quadratic_integral(x: Value, a: Value, b: Value, c: Value) -> Value:
    return a * x + b * x**2 / 2 + c * x**3 / 3


def _quadratic_start(rates: CrudeRates) -> dict[str, Array]:
    return dict(zip("abc", rates.regress([1, rates.age, rates.age**2])[0], strict=True))


quadratic = Law(
    name="quadratic",
    title="Quadratic hazard",
    author="Traditional",
    formula="μ = a + bx + cx²",
    ages=(60, inf),
    hazard=_quadratic,
    cumulative_hazard=_quadratic_integral,
    parameters={
        "a": Parameter(1.1, meaning="constant term"),
        "b": Parameter(-0.035, meaning="linear term"),
        "c": Parameter(2.8e-4, meaning="quadratic term"),
    },
    start=_quadratic_start,
    contains=[(exponential, lambda a: {"a": a, "b": 0.0, "c": 0.0})],
)


def _log_quadratic(x: Value, a: Value, b: Value, c: Value) -> Value:
    return np.exp(a + b * x + c * x**2)


log_quadratic = Law(
    name="log-quadratic",
    title="Quadratic log hazard",
    author="Coale and Kisker",
    year=1990,
    formula="ln μ = a + bx + cx²",
    ages=ADULT,
    hazard=_log_quadratic,
    parameters={
        "a": Parameter(-9, meaning="log hazard at birth"),
        "b": Parameter(0.07, meaning="rate of ageing at birth"),
        "c": Parameter(1e-4, meaning="half the yearly change in the rate of ageing"),
    },
    contains=[(gompertz, lambda a, b: {"a": np.log(a), "b": b, "c": 0.0})],
)


def _van_der_maen(x: Value, a: Value, b: Value, c: Value, i: Value, n: Value) -> Value:
    return a + b * x + c * x**2 + i / (n - x)


def _van_der_maen_integral(x: Value, a: Value, b: Value, c: Value, i: Value, n: Value) -> Value:
    return _quadratic_integral(x, a, b, c) - i * np.log1p(-x / n)


def _pole_starts(powers: str, rates: CrudeRates) -> list[dict[str, Any]]:
    starts = []
    for beyond in (3, 20, 80):
        n = min(rates.age[-1] + rates.width[-1] + beyond, _POLE["n"].upper)
        columns = [rates.age**power for power in range(len(powers))] + [1 / (n - rates.age)]
        starts.append({"n": n, **dict(zip(powers + "i", rates.regress(columns)[0], strict=True))})
    return starts


_POLE = {
    "i": Parameter(20, lower=0, log=False, meaning="strength of the pole"),
    # A farther pole only mimics one more power of x.
    "n": Parameter(140, 1, 300, meaning="the age that nobody passes"),
}

van_der_maen_2 = Law(
    name="van-der-maen-2",
    title="Linear hazard with a pole",
    author="van der Maen",
    year=1943,
    formula="μ = a + bx + i/(n − x)",
    ages=(60, inf),
    hazard=lambda x, **p: _van_der_maen(x, c=np.zeros(1), **p),
    cumulative_hazard=lambda x, **p: _van_der_maen_integral(x, c=np.zeros(1), **p),
    limit=lambda n, **others: n,
    parameters={
        "a": Parameter(-0.12, meaning="constant term"),
        "b": Parameter(-0.002, meaning="linear term"),
        **_POLE,
    },
    start=functools.partial(_pole_starts, "ab"),
    contains=[(exponential, lambda a: {"a": a, "b": 0.0, "i": 0.0, "n": _POLE["n"].upper})],
)

van_der_maen = Law(
    name="van-der-maen",
    title="Quadratic hazard with a pole",
    author="van der Maen",
    year=1943,
    formula="μ = a + bx + cx² + i/(n − x)",
    ages=(60, inf),
    hazard=_van_der_maen,
    cumulative_hazard=_van_der_maen_integral,
    limit=lambda n, **others: n,
    parameters={
        "a": Parameter(0.2, meaning="constant term"),
        "b": Parameter(-0.012, meaning="linear term"),
        "c": Parameter(8e-5, meaning="quadratic term"),
        **_POLE,
    },
    start=functools.partial(_pole_starts, "abc"),
    contains=[
        (quadratic, lambda **p: {**p, "i": 0.0, "n": _POLE["n"].upper}),
        (van_der_maen_2, lambda **p: {**p, "c": 0.0}),
    ],
)


def _terms(letter: str, powers: range) -> str:
    plain = {0: "", 1: " x"}
    return " + ".join(f"{letter}{i}" + plain.get(i, f" x^{i}") for i in powers)


def _gompertz_makeham(name: str, r: int, s: int, family: Callable[..., Law]) -> dict[str, Any]:
    """What GM(r, s) and LGM(r, s) share, with the formula itself under "function"."""
    if not (0 <= r <= 6 and 0 <= s <= 8 and r + s > 0) or (r > 0 and s == 1):
        raise MortkitError(
            f"{name} needs r from 0 to 6 and s from 0 to 8, not both 0; and with r > 0, s cannot "
            f"be 1, as that gives two constant terms. Got r={r}, s={s}."
        )

    def function(x: Value, **p: Value) -> Value:
        growth = np.exp(sum(p[f"b{j}"] * x**j for j in range(s))) if s else np.zeros(1)
        return sum((p[f"a{i}"] * x**i for i in range(r)), growth)

    def start(rates: CrudeRates) -> dict[str, Any]:
        found = rates.regress([rates.age**j for j in range(s)], log=True)[0] if s else []
        a = {f"a{i}": 0.0 if s or i else rates.mean() for i in range(r)}
        return {**a, **{f"b{j}": value for j, value in enumerate(found)}}

    typical = {"a0": 5e-4, "b0": -9.9 if s > 1 else -4.0, "b1": 0.09}
    meanings = {f"a{i}": f"coefficient of x^{i} in the polynomial" for i in range(r)}
    meanings |= {f"b{j}": f"coefficient of x^{j} in the exponent" for j in range(s)}
    # With no exponential, the last term of the polynomial cannot be dropped.
    least_r = 1 if s == 0 else 0
    smaller = [(r - 1, s)] if r > least_r else []
    smaller += [(r, s - 1)] if s > 2 else []
    parts = [_terms("a", range(r)), f"exp({_terms('b', range(s))})" if s else ""]
    return {
        "name": name,
        "author": "Forfar, McCutcheon and Wilkie",
        "year": 1988,
        "formula": " + ".join(filter(None, parts)),
        "ages": ADULT,
        "function": function,
        "parameters": {n: Parameter(typical.get(n, 0), meaning=m) for n, m in meanings.items()},
        "start": start,
        "contains": [(family(*o), lambda **p: dict.fromkeys(meanings, 0.0) | p) for o in smaller],
        "family": family,
        "options": {"r": r, "s": s},
    }


@functools.cache
def gm(r: int = 2, s: int = 2) -> Law:
    facts = _gompertz_makeham("gm", r, s, gm)
    if (r, s) == (1, 2):
        facts["contains"].append((makeham, lambda a, b, c: {"a0": c, "b0": np.log(a), "b1": b}))
    facts["formula"], facts["hazard"] = f"μ = {facts['formula']}", facts.pop("function")
    return Law(title="GM(r, s) of the Continuous Mortality Investigation", **facts)


@functools.cache
def lgm(r: int = 2, s: int = 2) -> Law:
    facts = _gompertz_makeham("lgm", r, s, lgm)
    odds, facts["formula"] = facts.pop("function"), f"q/(1 − q) = {facts['formula']}"

    def q(x: Value, **p: Value) -> Value:
        value: Array = odds(x, **p)
        # Odds below −1 would turn q positive again.
        return value / (1 + np.abs(value))

    return Law(title="LGM(r, s): GM(r, s) for the odds of dying", q=q, **facts)


@functools.cache
def survivor_polynomial(degree: int = 6) -> Law:
    if not 1 <= degree <= 10:
        raise MortkitError(f"survivor-polynomial has a degree from 1 to 10, not {degree}.")
    powers = range(1, degree + 1)

    def survivors(x: Value, **p: Value) -> Value:
        return sum((p[f"c{i}"] * x**i for i in powers), np.ones(1))

    def start(rates: CrudeRates) -> list[dict[str, Any]]:
        lost = np.where(rates.weight > 0, rates.rate, 0.0) * rates.width
        deaths = rates.rate * np.exp(lost / 2 - np.cumsum(lost, axis=1))
        slopes = rates.regress([-i * rates.age ** (i - 1) for i in powers], deaths)[0]
        straight = {f"c{i}": 0.0 for i in powers} | {
            "c1": -1 / (1 / rates.mean() + rates.age[-1] + rates.width[-1])
        }
        return [{f"c{i}": value for i, value in zip(powers, slopes, strict=True)}, straight]

    return Law(
        name="survivor-polynomial",
        title="Polynomial survivors, as in the French AF table",
        author="Comité des compagnies d'assurances",
        year=1895,
        formula=f"l = 1 + {_terms('c', powers)}",
        ages=(1, 25),
        survivors=survivors,
        parameters={
            f"c{i}": Parameter(-0.004 if i == 1 else 0, meaning=f"coefficient of x^{i}")
            for i in powers
        },
        start=start,
        family=survivor_polynomial,
        options={"degree": degree},
    )


@functools.cache
def hermite(x0: float = 50.0, x1: float = 110.0) -> Law:
    if not 0 <= x0 < x1:
        raise MortkitError(f"hermite needs 0 ≤ x0 < x1, not x0 = {x0:g} and x1 = {x1:g}.")

    def splines(x: Value) -> list[Value]:
        t = np.minimum(np.maximum((x - x0) / (x1 - x0), 0.0), 1.0)
        return [2 * t**3 - 3 * t**2 + 1, 3 * t**2 - 2 * t**3, t**3 - 2 * t**2 + t, t**3 - t**2]

    def hazard(x: Value, alpha: Value, omega: Value, m0: Value, m1: Value) -> Value:
        first, last, leaving, arriving = splines(x)
        return np.exp(alpha * first + omega * last + m0 * leaving + m1 * arriving)

    def start(rates: CrudeRates) -> dict[str, Array]:
        found = rates.regress(splines(rates.age)[:3], log=True)[0]
        return dict(zip(("alpha", "omega", "m0"), found, strict=True))

    return Law(
        name="hermite",
        title="A cubic for the log hazard, level before x0 and after x1",
        author="Richards",
        year=2020,
        formula="ln μ = alpha (2t³ − 3t² + 1) + omega (3t² − 2t³) + m0 (t³ − 2t² + t) "
        f"+ m1 (t³ − t²), with t = (x − {x0:g})/{x1 - x0:g} held within 0 and 1",
        ages=(x0, inf),
        hazard=hazard,
        parameters={
            "alpha": Parameter(-5.5, meaning="log hazard at x0 and before"),
            "omega": Parameter(-0.3, meaning="log hazard at x1 and after"),
            "m0": Parameter(3, meaning="slope of the log hazard in t as it leaves x0"),
            "m1": Parameter(0, fixed=True, meaning="slope of the log hazard in t as it nears x1"),
        },
        start=start,
        family=hermite,
        options={"x0": x0, "x1": x1},
        notes="This is Richards's Hermite II. Hold m0 at 0 for his Hermite I, and free m1 for "
        "his Hermite IV. The form was checked against his firm's account of it (Longevitas); the "
        "paper and its year were not.",
    )


LAWS = [
    quadratic,
    log_quadratic,
    van_der_maen,
    van_der_maen_2,
    gm(),
    lgm(),
    survivor_polynomial(),
    hermite(),
]
