"""How a curve ends: its rates from old age to the end of life."""

import functools
import math

import attrs
import numpy as np

from mortkit._model.age_limits import IMPLAUSIBLE_AGE, OLD_AGE
from mortkit._model.arrays import Array
from mortkit._model.calculus.age_grid import AgeGrid, running_total
from mortkit._model.curve import Curve

# Human lives are followed to this age; others to twice the end of the data, in so many steps.
_HUMAN_END, _STEPS = 122.0, 80
# No people has had this rate before 65, even in a famine.
_INHUMAN_RATE, _INHUMAN_BEFORE = 0.13, 65.0
# Cumulative hazards that leave a tenth alive, one in ten thousand, and nobody.
_OLD, _FEW, _NOBODY = math.log(10), math.log(1e4), 30.0
# Data that end before this age say nothing of how people grow old.
YOUNGEST_END = 45.0
_ROUNDING = 1e-7


def is_human(age: Array, rate: Array, age_unit: str) -> bool:
    """Whether these central rates could be those of people. Tables of animals often come with no
    unit, so the rates have a say."""
    if age_unit != "years":
        return False
    many_left = np.nansum(rate[:-1] * np.diff(age)) < _FEW
    if age[-1] > (_HUMAN_END if many_left else IMPLAUSIBLE_AGE):
        return False
    young = (age >= 1) & (age < _INHUMAN_BEFORE) & ~np.isnan(rate)
    if not young.any():
        return True
    older = young & (age >= 0.8 * age[young].max())
    return bool(rate[older].mean() < _INHUMAN_RATE)


@attrs.frozen(eq=False)
class Tail:
    """The mean hazard from each age to the next. `fault` says why no table could end so, as a
    clause such as 'its rate falls after age 103'; it is empty if there is none."""

    age: Array
    rate: Array
    fault: str

    @classmethod
    def of(cls, curve: Curve, first: float, end: float, human: bool) -> "Tail":
        """For data from age `first` up to `end`."""
        edges, grid = _steps(first, end, human)
        with np.errstate(all="ignore"):
            try:
                steps = np.ravel(curve.law._scale.increments(grid, curve._values))
            except Exception:  # a plugin's formula that holds only at the data's ages
                steps = np.full(grid.widths.size, np.nan)
            steps = np.add.reduceat(steps, np.searchsorted(grid.edges, edges[:-1]))
            totals = running_total(steps)[:-1]
        old = (edges[:-1] >= OLD_AGE) if human else (totals > _OLD)
        start = int(np.argmax(old | (edges[1:] >= end)))
        age, rate = edges[start:-1], (steps / np.diff(edges))[start:]
        if human and end < YOUNGEST_END:
            return cls(age, rate, f"the data end at age {end:.4g}, long before old age")
        with np.errstate(invalid="ignore"):
            return cls(age, rate, _fault(age, rate, totals[start:] - totals[start], human))


@functools.lru_cache(maxsize=16)
def _steps(first: float, end: float, human: bool) -> tuple[Array, AgeGrid]:
    if human:
        edges = np.arange(math.ceil(first), max(_HUMAN_END, end + 1) + 1)
    else:
        edges = np.linspace(first, 2 * end, _STEPS + 1)
    edges.flags.writeable = False
    return edges, AgeGrid.through(edges)


def _fault(age: Array, rate: Array, totals: Array, human: bool) -> str:
    alive = totals < (_NOBODY if human else _FEW)
    if (lacking := alive & ~(rate >= 0)).any():
        return f"it gives no rate from age {age[np.argmax(lacking)]:.4g}"
    if (sudden := (totals < _FEW) & np.isinf(rate)).any():
        return f"it leaves nobody alive after age {age[np.argmax(sudden)]:.4g}"
    if (falls := alive[1:] & (rate[1:] < rate[:-1] * (1 - _ROUNDING))).any():
        return f"its rate falls after age {age[np.argmax(falls)]:.4g}"
    return ""
