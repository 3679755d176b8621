"""Pearson's five curves of deaths, from conception."""

from math import inf
from typing import Any

import numpy as np

from mortkit import CrudeRates, Law, Parameter, Value, mixture
from mortkit_laws_wholelife._stages import stages
from mortkit_laws_wholelife._terms import HUMP_AGE, ndtr

_CONCEPTION = -0.75


def _gamma_tail(years: Value, mode: Value, skew: Value, upper: bool = True) -> Value:
    """A gamma curve that begins at 0 and peaks at `mode`; its mean is `skew` years later."""
    from scipy import special

    tail = special.gammaincc if upper else special.gammainc
    return tail(1 + mode / skew, np.maximum(years, 0) / skew)


def _infancy(x: Value, mode1: Value, skew1: Value) -> Value:
    return _gamma_tail(x - _CONCEPTION, mode1 - _CONCEPTION, skew1)


def _childhood(x: Value, mode2: Value, skew2: Value) -> Value:
    return _gamma_tail(x, mode2, skew2)


def _youth(x: Value, mode3: Value, sd3: Value) -> Value:
    return ndtr((mode3 - x) / sd3)


def _adult(x: Value, mode4: Value, sd4: Value) -> Value:
    return ndtr((mode4 - x) / sd4)


def _old_age(x: Value, mode5: Value, skew5: Value, reach5: Value) -> Value:
    # This one leans the other way: it is counted back from the last age.
    return _gamma_tail(mode5 + reach5 - x, reach5, skew5, upper=False)


def _last_age(mode5: Value, skew5: Value, reach5: Value) -> Value:
    return mode5 + reach5


def _curve(survivors: Any, origin: float = 0.0, **parameters: Parameter) -> Law:
    limit = _last_age if survivors is _old_age else None
    return Law(name="curve", survivors=survivors, origin=origin, limit=limit, parameters=parameters)


def _start(rates: CrudeRates) -> list[dict[str, Any]]:
    seen = stages(rates.between(0))
    mode = np.clip(np.log(seen.slope / seen.level) / seen.slope, 60, 92)
    shares = {"w1": 2 * seen.infant, "w2": 4 * seen.child, "w3": 10 * seen.hump}
    base = {name: np.minimum(share, 0.27) for name, share in shares.items()}
    base |= {"w4": np.minimum(25 * seen.youth, 0.15), "mode5": mode, "reach5": 122 - mode}
    usual = {**base, "mode2": 1.0, "skew2": 4.0, "skew5": 3.0, "mode4": 48.0, "sd4": 14.0}
    usual |= {"skew1": 0.4, "mode3": 23.0, "sd3": 6.0}

    # The five curves can share out the deaths in several ways, and each way is an optimum.
    # The two youngest may change places, and so may the two oldest.
    young_swapped = {"w1": base["w2"], "w2": np.minimum(1.1 * seen.infant, 0.2)}
    young_swapped |= {"skew1": 3.5, "mode2": 0.0, "skew2": 0.42}
    old_swapped = {"w4": 0.2, "mode4": mode + 3, "sd4": 7.0, "skew5": 6.0}
    old_swapped |= {"mode5": mode - 8, "reach5": 115 - mode}
    # The last curve may even end in the seventies, and leave the oldest deaths to the normal.
    cut_short = {"w4": 0.5 - 2 * np.minimum(seen.infant, 0.13), "mode4": mode + 2, "sd4": 7.4}
    cut_short |= {"mode5": mode - 13, "skew5": 12.0, "reach5": 14.0}
    cut_short |= {"skew1": 0.18, "mode2": 0.1, "skew2": 3.0}
    # Where many children die, the curve of youth may serve them instead.
    epidemic = {"w1": np.minimum(2.2 * seen.infant, 0.5), "w2": 0.1, "skew1": 0.6, "mode2": 4.2}
    epidemic |= {"skew2": 0.7, "w3": 0.015, "mode3": 13.0, "sd3": 2.3, "mode4": 28.0, "sd4": 17.0}
    school_age = {"skew1": 0.1, "mode2": 0.0, "skew2": 2.2, "w3": 0.008, "mode3": 10.0}
    school_age |= {"sd3": 2.5, "w4": 0.23, "mode4": 39.0, "sd4": 18.0}
    # Where few do, the curve of childhood may be a background, and the adults' a second hump.
    two_humps = {"w2": 0.016, "skew1": 0.18, "mode2": 0.0, "skew2": 45.0, "mode3": 20.0}
    two_humps |= {"sd3": 3.0, "w4": 0.015, "mode4": 30.0, "sd4": 6.0, "skew5": 5.2, "reach5": 30.0}

    def by_era(early: dict[str, Any], late: dict[str, Any]) -> dict[str, Any]:
        one, other = usual | early, usual | late
        return {name: np.where(seen.infant > 0.1, one[name], other[name]) for name in one}

    starts = [
        usual,
        {**base, "w4": 0.15, "mode2": 2.0, "skew5": 1.5, "mode4": 62.0, "sd4": 14.0},
        {**base, "mode2": 1.0, **old_swapped},
        {**usual, **cut_short},
    ]
    if rates.age[0] > 15:  # the others are for data that show childhood
        return starts
    return [
        *starts,
        {**usual, **cut_short, "w4": 0.17, "mode4": mode + 4, "mode5": mode - 10, "reach5": 19.0},
        {**usual, **young_swapped, "w4": 0.22, "sd4": 17.0},
        by_era(epidemic, two_humps),
        by_era(school_age, young_swapped | old_swapped),
    ]


pearson = mixture(
    {
        "infancy": _curve(
            _infancy,
            _CONCEPTION,
            mode1=Parameter(-1 / 12, -0.7, 1, fixed=True, meaning="modal age of infant deaths"),
            skew1=Parameter(0.4, 0.02, 10, meaning="their mean less their mode"),
        ),
        "childhood": _curve(
            _childhood,
            mode2=Parameter(3, 0, 15, log=False, meaning="modal age of deaths in childhood"),
            skew2=Parameter(3, 0.1, 50, meaning="their mean less their mode"),
        ),
        "youth": _curve(
            _youth,
            _CONCEPTION,
            mode3=HUMP_AGE,
            sd3=Parameter(6, 0.5, 50, meaning="standard deviation of deaths in youth"),
        ),
        "adult": _curve(
            _adult,
            _CONCEPTION,
            mode4=Parameter(42, 25, 90, meaning="modal age of adult deaths"),
            sd4=Parameter(13, 1, 50, meaning="their standard deviation"),
        ),
        "old age": _curve(
            _old_age,
            _CONCEPTION,
            mode5=Parameter(72, 50, 110, meaning="modal age of deaths in old age"),
            skew5=Parameter(5, 0.2, 20, meaning="their mode less their mean"),
            reach5=Parameter(40, 5, 500, meaning="years from their mode to the last of them"),
        ),
    },
    weights={"w1": 0.15, "w2": 0.05, "w3": 0.04, "w4": 0.15},
    name="pearson",
    title="Deaths as five curves, from conception",
    author="Pearson",
    year=1897,
    formula="d = w1 gamma from conception + w2 gamma from birth + w3 normal + w4 normal "
    "+ (1 − Σw) gamma reversed from mode5 + reach5",
    ages=(_CONCEPTION, inf),
    start=_start,
    notes="The skew curves are taken as gamma curves, and each curve is cut at conception. The "
    "rough values hold Pearson's modes and means for English men of 1871-1880; the source gives "
    "no shares or spreads. Shares are of conceptions; survivors are counted from birth by default. "
    "So many parameters give several fits that are nearly as good; start= can reach another.",
)

LAWS = [pearson]
