"""Other formulas for the annual probability of dying."""

import functools
from collections.abc import Callable
from math import log
from typing import Any

import numpy as np

from mortkit import CrudeRates, Law, MortkitError, Parameter, Published, Value
from mortkit_laws_wholelife._stages import stages
from mortkit_laws_wholelife._terms import DECLINE, HUMP_AGE, LEVEL, SLOPE


def _uncentred(printed: list[float], centre: float) -> dict[str, float]:
    """Fréchet prints log q + 3 in powers of ξ − centre."""
    powers = np.polyval(printed[::-1], np.poly1d([1, -centre])) - 3
    return {f"c{i}": float(value) for i, value in enumerate(np.asarray(powers)[::-1])}


_SEXTIC = _uncentred([0.15915, 0.25607, 1.93027, -1.93398, -0.90240, 3.92202, 2.30667], 1.096)
_CUBIC = _uncentred([0.163, -0.522, 2.045, 1.866], 1.096)


@functools.cache
def frechet(degree: int = 6, shift: float = 2.0) -> Law:
    if not (1 <= degree <= 12 and shift > 0):
        raise MortkitError(
            f"frechet needs a degree from 1 to 12 and a positive shift, not {degree} and {shift:g}."
        )
    names = [f"c{i}" for i in range(degree + 1)]

    def q(x: Value, **c: Value) -> Value:
        xi = np.log10(x + shift)
        return np.exp(log(10) * sum(c[name] * xi**i for i, name in enumerate(names)))

    def start(rates: CrudeRates) -> list[dict[str, Any]]:
        xi = np.log10(np.maximum(rates.age - 0.5, 0) + shift)
        columns = [log(10) * xi**i for i in range(degree + 1)]
        found, _ = rates.regress(columns, -np.expm1(-rates.rate), log=True)
        # The regression can take q past 1 at the oldest ages; a constant never does.
        constant = dict.fromkeys(names, 0.0) | {"c0": np.log10(-np.expm1(-rates.mean()))}
        return [dict(zip(names, found, strict=True)), constant]

    typical = _CUBIC if degree >= 3 else {"c0": -4.0, "c1": 1.3}
    terms = ["c0", "c1 ξ", *(f"c{i} ξ^{i}" for i in range(2, degree + 1))]
    swiss = "Fréchet, 1947: Swiss popular insurance, 1921-1930"
    return Law(
        name="frechet",
        title="Log q as a polynomial in log age",
        author="Fréchet",
        year=1947,
        formula=f"log₁₀ q = {' + '.join(terms)}, with ξ = log₁₀(x + {shift:g})",
        q=q,
        parameters={
            name: Parameter(typical.get(name, 0), meaning=f"coefficient of ξ^{i}")
            for i, name in enumerate(names)
        },
        start=start,
        family=frechet,
        options={"degree": degree, "shift": float(shift)},
        notes="Fréchet prints log q + 3 in powers of ξ − 1.096; the ready curves are the same "
        "polynomials multiplied out. His curve for French women of 1920-21 is not offered: its "
        "constant is not printed, and with the natural one q passes 1 before age 100.",
        published={
            "frechet-swiss": Published(_SEXTIC, swiss, ages=(0, 82)),
            "frechet-swiss-cubic": Published(_CUBIC, swiss, options={"degree": 3}, ages=(0, 29)),
        },
    )


def _wittstein(x: Value, a: Value, b: Value, m: Value, n: Value) -> Value:
    return a ** -((b * x) ** n) / b + a ** -(np.maximum(m - x, 0) ** n)


def _wittstein_start(rates: CrudeRates) -> list[dict[str, Any]]:
    seen, last = stages(rates), rates.age[-1] + rates.width[-1] / 2
    b, starts = 1 / np.minimum(seen.infant, 0.5), []
    for n, m in ((0.6, max(last + 3, 105)), (1.0, max(last + 10, 115))):
        # a puts the second term through the rate at 70.
        log_q = np.minimum(np.log(seen.level) + 70 * seen.slope, -1)
        starts.append({"a": np.exp(-log_q / (m - 70) ** n), "b": b, "m": m, "n": n})
    return starts


wittstein = Law(
    name="wittstein",
    title="One term from birth, and its mirror from the last age",
    author="Wittstein",
    year=1883,
    formula="q = a^(−(bx)^n)/b + a^(−(m − x)^n)",
    q=_wittstein,
    parameters={
        "a": Parameter(1.4, lower=1, meaning="base of both terms"),
        "b": Parameter(12, lower=1, meaning="1/b is about q at birth"),
        "m": Parameter(112, lower=0, meaning="the age at which q reaches 1"),
        "n": Parameter(0.65, lower=0, meaning="shape of both terms"),
    },
    start=_wittstein_start,
)


def _infant(x: Value, a1: Value, alpha1: Value) -> Value:
    return a1 * np.exp(-alpha1 * x)


def _double_exponential(x: Value, a2: Value, alpha2: Value, m: Value, lam: Value) -> Value:
    return a2 * np.exp(-alpha2 * (x - m) - np.exp(np.minimum(-lam * (x - m), 50)))


def _senescent(x: Value, a3: Value, alpha3: Value) -> Value:
    return a3 * np.exp(alpha3 * x)


def _constant(x: Value, a0: Value) -> Value:
    return a0


def _rogers_planck(
    x: Value, a0: Value, a1: Value, alpha1: Value, a3: Value, alpha3: Value, **hump: Value
) -> Value:
    return a0 + _infant(x, a1, alpha1) + _double_exponential(x, **hump) + _senescent(x, a3, alpha3)


def _rogers_planck_start(rates: CrudeRates) -> list[dict[str, Any]]:
    seen = stages(rates)
    # q has to stay below 1 to the last age.
    slope = np.minimum(seen.slope, np.log(0.8 / seen.level) / (rates.age[-1] + rates.width[-1]))
    base = {"a0": seen.floor, "a1": np.minimum(seen.infant, 0.5), "alpha1": seen.decline}
    base |= {"a2": 2 * seen.hump, "a3": seen.level, "alpha3": slope}
    shapes = ((0.15, 19, 0.5), (0.02, 18, 0.3), (0.1, 40, 0.1))
    starts = [{**base, "alpha2": alpha2, "m": m, "lam": lam} for alpha2, m, lam in shapes]
    starts.append({**starts[0], "a2": 4 * seen.youth, "alpha2": 1e-3, "m": 48, "lam": 0.15})
    # Where many children die, the third term often does best by peaking at age 2.
    early = {"alpha2": 0.06 * np.exp(0.06 * 48), "m": 50.0, "lam": 0.06}
    height = 0.5 * seen.child / _double_exponential(2.0, 1.0, **early)
    return [*starts, {**base, **early, "a2": height, "alpha1": 1.5 * seen.decline}]


_PARTS: dict[str, tuple[Callable[..., Value], dict[str, Parameter]]] = {
    "background": (_constant, {"a0": Parameter(3e-4, lower=0, log=False, meaning="constant q")}),
    "childhood": (_infant, {"a1": Parameter(0.02, 0, 1, meaning="q at birth"), "alpha1": DECLINE}),
    "hump": (
        _double_exponential,
        {
            "a2": Parameter(2e-3, lower=0, meaning="level of the hump"),
            "alpha2": Parameter(0.12, 0, 5, meaning="rate of the hump's descent"),
            "m": Parameter(20, HUMP_AGE.lower, HUMP_AGE.upper, meaning="position of the hump"),
            "lam": Parameter(0.4, 0, 5, meaning="rate of the hump's ascent"),
        },
    ),
    "senescent": (_senescent, {"a3": LEVEL, "alpha3": SLOPE}),
}
_COMPONENTS = {label: Law(name=label, q=q, parameters=p) for label, (q, p) in _PARTS.items()}

rogers_planck = Law(
    name="rogers-planck",
    title="A multi-exponential schedule",
    author="Rogers and Planck",
    year=1983,
    formula="q = a0 + a1 e^(−alpha1 x) + a2 exp(−alpha2 (x − m) − e^(−lam (x − m))) "
    "+ a3 e^(alpha3 x)",
    q=_rogers_planck,
    parameters={name: p for law in _COMPONENTS.values() for name, p in law.parameters.items()},
    components=_COMPONENTS,
    start=_rogers_planck_start,
    notes="Where many children die, the best fit often spends the hump on early childhood, with m "
    "on its bound. A lower bound on lam, such as 0.15, keeps it in youth.",
)

LAWS = [frechet(), wittstein, rogers_planck]
