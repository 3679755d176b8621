"""A plain law, and the kinds of data on which fitters and diagnostics are checked.

The law is a Gompertz curve of the kit's own, so the checks need no plugin. The deaths are drawn
from it with fixed seeds.
"""

import pickle
from typing import Any

import attrs
import numpy as np

from mortkit._conformance.fault import Fault
from mortkit._model.arrays import Array, Value
from mortkit._model.law import Law
from mortkit._model.observations import Observations
from mortkit._model.parameter import Parameter


def _hazard(x: Value, level: Value, slope: Value) -> Value:
    return level * np.exp(slope * (x - 60))


LAW = Law(
    name="trial",
    hazard=_hazard,
    parameters={"level": Parameter(0.02, lower=0), "slope": Parameter(0.07, lower=0)},
)
CURVE = LAW(level=0.01, slope=0.1)
AGE = np.arange(40.0, 90)
RATE = CURVE.cumulative_hazard(AGE + 1, AGE)


def drawn(seed: int, size: float = 2e4) -> Observations:
    deaths = np.random.default_rng(seed).poisson(size * RATE)
    return Observations(AGE, deaths=deaths, exposure=np.full(AGE.size, size))


def _levelling_hazard(x: Value, level: Value, slope: Value) -> Value:
    rising = _hazard(x, level, slope)
    return rising / (1 + rising)


# Its old age is like that of real people, so no sound diagnostic objects to its tail.
LEVELLING_LAW = attrs.evolve(LAW, hazard=_levelling_hazard)


def levelling(seed: int, size: float = 2e4) -> Observations:
    rate = LEVELLING_LAW(level=0.007, slope=0.125).cumulative_hazard(AGE + 1, AGE)
    deaths = np.random.default_rng(seed).poisson(size * rate)
    return Observations(AGE, deaths=deaths, exposure=np.full(AGE.size, size))


def awkward() -> dict[str, Observations]:
    """Data as people hold them, by what is awkward about each."""
    small = drawn(0, size=30)
    assert small.deaths is not None
    groups: Array = np.arange(0, AGE.size, 5)
    return {
        "a small scheme": small,
        "rates with zeros": Observations(AGE, mx=small.deaths / 30),
        "a missing cell": Observations(AGE, qx=np.where(AGE == 41, np.nan, -np.expm1(-RATE))),
        "groups with an open one": Observations(
            AGE[groups],
            deaths=np.add.reduceat(1e4 * RATE, groups),
            exposure=np.full(groups.size, 5e4),
            width=[5] * (groups.size - 1) + [np.inf],
        ),
        "four cells": drawn(0).select((70, 73)),
        "ages in days": Observations(
            10 * AGE, deaths=2e4 * RATE, exposure=np.full(AGE.size, 2e5), age_unit="days"
        ),
    }


def sent(thing: Any) -> Any:
    """The copy that another process would get."""
    try:
        return pickle.loads(pickle.dumps(thing))
    except (pickle.PicklingError, AttributeError, TypeError) as error:
        raise Fault(
            f"It cannot be sent to another process ({error}). Define its functions with def at "
            "the top of a module, or register it through a plugin."
        ) from None
