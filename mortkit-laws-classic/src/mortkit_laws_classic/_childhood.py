"""Laws for infancy and childhood.

Oppermann's law and Risser's have a term in the square root of age, so their hazard is infinite at
birth and falls steeply. Each is written on the scale of its source, as survivors or their
logarithm, and the core derives the rest.
"""

import functools
from typing import Any

import numpy as np

from mortkit import CrudeRates, Law, MortkitError, Parameter, Published, Value

_LN10 = float(np.log(10))


def _oppermann(x: Value, a: Value, b: Value, c: Value) -> Value:
    return _LN10 * (a * np.sqrt(x) + b * x + c * x**1.5)


def _oppermann_start(rates: CrudeRates) -> list[dict[str, Any]]:
    columns = [_LN10 * rates.mean_slope(f) for f in (np.sqrt, np.positive, lambda x: x**1.5)]
    constant = {"a": 0.0, "b": rates.mean() / _LN10, "c": 0.0}
    return [dict(zip("abc", rates.regress(columns)[0], strict=True)), constant]


oppermann = Law(
    name="oppermann",
    title="Childhood, with a hazard that is infinite at birth",
    author="Oppermann",
    year=1870,
    formula="−log₁₀ l = a√x + bx + c x^(3/2)",
    ages=(0, 25),
    cumulative_hazard=_oppermann,
    parameters={
        "a": Parameter(0.035, meaning="infant term"),
        "b": Parameter(-0.011, meaning="constant term"),
        "c": Parameter(0.0016, meaning="term that rises with age"),
    },
    start=_oppermann_start,
    notes="The scan gives the Danish b as −0.1163985, which makes survivors rise. "
    "−0.01163985 is the likely value, and is the one used.",
    published={
        "oppermann-peerage": Published(
            {"a": 0.0353923, "b": -0.0110583, "c": 0.00159406},
            "Oppermann: peerage experience, female",
            ages=(0, 25),
        ),
        "oppermann-danish": Published(
            {"a": 0.0429080, "b": -0.01163985, "c": 0.001339},
            "Oppermann: the Danish state life office",
            ages=(0, 13),
        ),
    },
)


@functools.cache
def oppermann_general(degree: int = 2) -> Law:
    if not 1 <= degree <= 6:
        raise MortkitError(f"oppermann-general has a degree from 1 to 6, not {degree}.")
    powers = range(1, degree + 1)

    def survivors(x: Value, p: Value, q: Value, **a: Value) -> Value:
        return sum((a[f"a{i}"] * x**i for i in powers), np.ones(1)) * np.exp(p * x - q * x**2)

    def start(rates: CrudeRates) -> list[dict[str, Any]]:
        # Each start has a constant hazard to first order: the polynomial is the series of
        # e^(rx), or the like for a root at −1/r, and the exponent cancels it.
        starts = []
        for r in (0.02, -0.3 / (rates.age[-1] + rates.width[-1])):
            a = {f"a{i}": r**i / np.prod(powers[:i]) for i in powers}
            margin = abs(r) * min(1, (abs(r) * rates.age[-1]) ** degree)
            starts.append({**a, "p": -r - rates.mean() - (margin if r < 0 else 0), "q": 0.0})
        # Modern rates may be followed best with a polynomial that bends down towards a root.
        end = rates.age[-1] + rates.width[-1]
        for share in (0.1, 0.4) if degree > 1 else ():
            bend = {"a2": -share / end**2, "p": -rates.mean(), "q": -share / end**2}
            starts.append(dict.fromkeys(starts[0], 0.0) | bend)
        return starts

    smaller = [oppermann_general(degree - 1)] if degree > 1 else []
    polynomial = " + ".join(f"a{i} x" + (f"^{i}" if i > 1 else "") for i in powers)
    return Law(
        name="oppermann-general",
        title="Oppermann's proposal for childhood and adult life",
        author="Oppermann",
        year=1870,
        formula=f"l = (1 + {polynomial}) e^(px − qx²)",
        ages=(1, 60),
        survivors=survivors,
        parameters={
            **{
                f"a{i}": Parameter(0.02**i / np.prod(powers[:i]), meaning=f"coefficient of x^{i}")
                for i in powers
            },
            "p": Parameter(-0.024, meaning="linear term of the exponent"),
            "q": Parameter(1e-5, meaning="quadratic term of the exponent"),
        },
        start=start,
        contains=[(law, lambda **p: {**p, f"a{degree}": 0.0}) for law in smaller],
        family=oppermann_general,
        options={"degree": degree},
        notes="The last exponent is unclear in the scan, and is read as 2.",
    )


def _risser_infant(x: Value, A: Value, A_prime: Value) -> Value:
    months = 12 * x
    return 1000 - A * np.sqrt(months) - A_prime * months


def _risser_infant_start(rates: CrudeRates) -> dict[str, Any]:
    root_months = np.sqrt(12 * (rates.age[-1] + rates.width[-1] / 2))
    lost = -np.expm1(-rates.mean() * rates.width.sum())
    return {"A": 1000 * np.minimum(lost, 0.9) / root_months, "A_prime": 0.0}


risser_infant = Law(
    name="risser-infant",
    title="The first year, month by month",
    author="Risser",
    year=1909,
    formula="l = 1000 − A√n − A_prime n, with n = 12x months",
    ages=(0, 1),
    survivors=_risser_infant,
    parameters={
        "A": Parameter(20, meaning="deaths per 1,000 births by the root of the month"),
        "A_prime": Parameter(1, meaning="deaths per 1,000 births in each month"),
    },
    start=_risser_infant_start,
    notes="Meant for data by month. The scan shows both signs for A′, so its sign is left free.",
)

LAWS = [oppermann, oppermann_general(), risser_infant]
