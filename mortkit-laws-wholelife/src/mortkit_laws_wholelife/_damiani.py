"""Damiani's law of mortality in proper time."""

from collections.abc import Mapping
from typing import Any

import attrs
import numpy as np

from mortkit import Law, MortkitError, Parameter, Published, Value
from mortkit_laws_wholelife._proper_time import (
    GESTATION,
    Clock,
    Sinusoids,
    WeightTable,
    yearly_weight,
)

# Damiani's tables A2 and A1: kilograms after birth, and with the mother by month of gestation.
_YEARS = [GESTATION + age for age in (*range(20), *range(20, 76, 5))]
_KILOGRAMS = {
    "male": (
        "3.4 10.2 12.7 14.7 16.5 18 20.5 23 25.5 28 30.6 33.4 37.3 42 46.6 50.8 54.2 57.2 "
        "59.5 61.2 62.8 67 69 69.1 69.2 69.2 69.2 68.4 67 65.8 64.3 62.2 ",
        "54 54.002 54.011 54.066 54.22 54.56 55.15 55.8 56.5 57.4 ",
    ),
    "female": (
        "3.2 9.7 12.2 14.2 16 17.8 20.2 22.6 25 27.8 30.4 34.8 39.2 44.2 48 50 51.5 52.5 53 "
        "53.5 54 55.2 56 57 58 58.6 59 59.6 60 59.6 59 57 ",
        "54 54.002 54.011 54.066 54.22 54.56 55.15 55.7 56.32 57.2 ",
    ),
}
_GAMMA = {"male": 1.0, "female": 1.07}
_CONSTANTS = {"c": 12.8942, "lam": 1.130}


def _clock(sex: str, weights: Any) -> Clock:
    if sex not in _GAMMA:
        raise MortkitError(f"The sex of damiani is male or female, not {sex!r}.")
    if isinstance(weights, WeightTable | Sinusoids):
        return weights
    if isinstance(weights, Mapping):
        return WeightTable(**weights) if "kg" in weights else Sinusoids(**weights)
    if weights == "sinusoids":
        return Sinusoids(gamma=_GAMMA[sex])
    if weights == "table":
        return WeightTable(_YEARS, *(column.split() for column in _KILOGRAMS[sex]))
    raise MortkitError(
        f"The weights of damiani are sinusoids, table, a WeightTable or Sinusoids; not {weights!r}."
    )


def damiani(sex: str = "male", weights: Any = "sinusoids", form: str = "q") -> Law:
    clock = _clock(sex, weights)

    def proper_quotient(t: Value, c: Value, lam: Value) -> Value:
        return np.exp(-c * t * np.exp(-lam * clock.proper_time(t)))

    def q(x: Value, c: Value, lam: Value) -> Value:
        return proper_quotient(x + GESTATION, c, lam) / yearly_weight(clock, x + GESTATION)

    def hazard(x: Value, c: Value, lam: Value) -> Value:
        return proper_quotient(x + GESTATION, c, lam) / clock.relative_weight(x + GESTATION)

    forms: dict[str, dict[str, Any]] = {
        "q": {"q": q, "formula": "q (P_t + P_(t+1))/(2P₀) = exp(−c t e^(−lam t₀))"},
        "hazard": {
            "hazard": hazard,
            "origin": -GESTATION,
            "formula": "μ P/P₀ = exp(−c t e^(−lam t₀))",
        },
    }
    if form not in forms:
        raise MortkitError(f"The form of damiani is q or hazard, not {form!r}.")
    forms[form]["formula"] += ", with t = x + 0.75, P body weight and t₀ proper time"
    limit = clock.limit_age if isinstance(clock, Sinusoids) else clock.years[-1] - GESTATION
    source = "Damiani, 1985: France 1966-1970, deaths from disease"
    return Law(
        name="damiani",
        title="Mortality in proper time, which body weight slows",
        author="Damiani",
        year=1985,
        ages=(0, int(limit) - 1),
        parameters={
            "c": Parameter(_CONSTANTS["c"], lower=0, meaning="level: higher means fewer deaths"),
            "lam": Parameter(_CONSTANTS["lam"], lower=0, meaning="wear per unit of proper time"),
        },
        family=damiani,
        # Plain values, so that a saved fit can hold them.
        options={
            "sex": sex,
            "weights": weights if isinstance(weights, str) else _plain(clock),
            "form": form,
        },
        notes="The law ends where the weight vanishes, and says nothing of later ages. The paper "
        "puts that at t₀ = 6.71 (ages 71.69 and 76.76); the formula's root is 6.786 (71.80 and "
        "76.88). It prints θ₂ and θ₃ swapped, and its q at t₀ = 6.5 (11,124 and 9,552 per "
        "100,000) do not follow from the formula (8,400 and 7,324).",
        published={
            f"damiani-{sex}": Published(_CONSTANTS, source, options={"sex": sex}) for sex in _GAMMA
        },
        **forms[form],
    )


def _plain(clock: Clock) -> dict[str, Any]:
    fields = attrs.asdict(clock)
    return {name: list(v) if isinstance(v, tuple) else v for name, v in fields.items()}


LAWS = [damiani()]
