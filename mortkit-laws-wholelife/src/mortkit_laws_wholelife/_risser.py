"""Oltramare's and Risser's formulas for the logarithm of the probability of living a year."""

import functools
from collections.abc import Callable
from math import log
from typing import Any

import numpy as np

from mortkit import Array, CrudeRates, Law, MortkitError, Parameter, Value
from mortkit_laws_wholelife._separable import best_regression

# Near 1 the terms in c only mimic a polynomial, with huge constants that cancel.
_BASE = Parameter(1.08, 1.03, 4, meaning="base of the geometric terms")
_BASES = [1.03, 1.045, 1.07, 1.1, 1.15, 1.25, 1.45, 1.8, 2.5, 4]
_TYPICAL = {"a0": -1e-3, "alpha1": -5e-5, "beta1": -3e-3}


def _by_year(rates: CrudeRates) -> CrudeRates:
    """Each group as its single years, since q must stay positive in every one of them."""
    counts = np.clip(rates.width.round(), 1, 50).astype(int)
    if (counts == 1).all():
        return rates
    cell = np.repeat(np.arange(counts.size), counts)
    width = (rates.width / counts)[cell]
    place = np.concatenate([np.arange(count) - (count - 1) / 2 for count in counts])
    age = rates.age[cell] + place * width
    shares = np.array([np.interp(age, rates.age, row) for row in np.eye(counts.size)])
    rate = np.exp((np.log(rates.rate)[:, :, None] * shares).sum(axis=1))
    return CrudeRates(age, width, rate, (rates.weight / counts)[:, cell])


def _law(degree: int, orders: int, **facts: Any) -> Law:
    """log p = a polynomial + Σ α_j c^(jx) + β_j c^(−jx), for j up to `orders`."""
    if not 0 <= degree <= 6:
        raise MortkitError(f"{facts['name']} has a degree from 0 to 6, not {degree}.")
    multiples = {f"alpha{j}": j for j in range(1, orders + 1)}
    multiples |= {f"beta{j}": -j for j in range(1, orders + 1)}

    def terms(x: Array, c: Array) -> dict[str, Array]:
        powers = {f"a{i}": x**i for i in range(degree + 1)}
        return powers | {name: c ** (j * x) for name, j in multiples.items()}

    def q(x: Value, c: Value, **p: Value) -> Value:
        log_p = sum(p[name] * term for name, term in terms(x, c).items())
        return -np.expm1(log(10) * log_p)

    def start(rates: CrudeRates) -> list[dict[str, Any]]:
        years = _by_year(rates)
        x, log_p = np.maximum(years.age - 0.5, 0), -years.rate / log(10)
        columns, starts = functools.partial(terms, x), []
        for bases in (_BASES[:5], _BASES[5:]):
            found = best_regression(years, columns, [{"c": c} for c in bases], log_p)
            # A regression may pass through q = 0. It is lifted clear, so that it can be used.
            fitted: Any = sum(found[name] * term for name, term in columns(c=found["c"]).items())
            lift = np.maximum((fitted - log_p / 4).max(axis=1, keepdims=True), 0)
            starts.append({**found, "a0": found["a0"] - lift})
        return [*starts, dict.fromkeys(printed, 0.0) | {"a0": -rates.mean() / log(10)}]

    printed = {f"a{i}": ["", " x"][i] if i < 2 else f" x^{i}" for i in range(degree + 1)}
    printed |= {
        name: f" c^({j}x)".replace("1x", "x").replace("-", "−") for name, j in multiples.items()
    }
    parameters = {
        name: Parameter(_TYPICAL.get(name, 0), meaning=f"coefficient of{term or ' 1'}")
        for name, term in printed.items()
    }
    return Law(
        formula="log₁₀ p = " + " + ".join(name + term for name, term in printed.items()),
        q=q,
        parameters={**parameters, "c": _BASE},
        start=start,
        contains=[
            (law, lambda **p: dict.fromkeys(printed, 0.0) | p) for law in facts.pop("smaller", ())
        ],
        **facts,
    )


oltramare = _law(0, 2, name="oltramare", title="Two geometric terms each way", author="Oltramare")


def _member(family: Callable[..., Law], degree: int) -> Law:
    """The usual degree is the registered law itself, so that a comparison fits it only once."""
    return family() if degree == 3 else family(degree)


def _one_degree_lower(family: Callable[..., Law], degree: int) -> list[Law]:
    """Up to the usual degree, the law's own starts do as well."""
    return [_member(family, degree - 1)] if degree > 3 else []


@functools.cache
def risser(degree: int = 3) -> Law:
    return _law(
        degree,
        1,
        name="risser",
        title="A polynomial and one geometric term each way",
        author="Risser",
        family=risser,
        options={"degree": degree},
        smaller=_one_degree_lower(risser, degree),
    )


@functools.cache
def risser_2(degree: int = 3) -> Law:
    return _law(
        degree,
        2,
        name="risser-2",
        title="A polynomial and two geometric terms each way",
        author="Risser",
        family=risser_2,
        options={"degree": degree},
        smaller=[_member(risser, degree), oltramare, *_one_degree_lower(risser_2, degree)],
    )


LAWS = [oltramare, risser(), risser_2()]
